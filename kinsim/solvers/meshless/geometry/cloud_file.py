"""`cloud.file`: a table of points or a mesh, read once for as long as it does not change."""

import functools
from contextlib import suppress
from pathlib import Path

from kinsim.case.number_table import MAX_BYTES
from kinsim.case.text import read_bytes, with_companions
from kinsim.errors import CaseError, suggestion
from kinsim.solvers.meshless.geometry.cloud import Cloud, OwnCells
from kinsim.solvers.meshless.geometry.point_file import read_points

_TABLES = (".csv", ".tsv", ".dat")  # To meshio, .dat would be Tecplot's.
_MOST_LISTED = 40


def read_cloud(path: Path) -> Cloud:
    try:
        stats = [file.stat() for file in with_companions(path)]
    except OSError:
        stats = []
    try:
        return _read(path, tuple((stat.st_mtime_ns, stat.st_size) for stat in stats))
    except CaseError as error:
        problems = (problem.partition("; `kinsim")[0] for problem in error.problems)
        raise CaseError(*(f"cloud.file: {path.name}: {p}" for p in problems)) from None


def why_no_side(name: str, mesh: OwnCells) -> str | None:
    """The cause and the fix, if the mesh has no side of this name."""
    if name in mesh.sides:
        return None
    names = [f"'{side}'" for side in list(mesh.sides)[:_MOST_LISTED]]
    listed = f"its sides are {', '.join(names)}{', ...' * (len(mesh.sides) > _MOST_LISTED)}"
    if not names:
        listed = "it names no sides, so use `where`, or in Gmsh add a Physical Curve or Surface"
    if name in mesh.other_groups:
        return f"'{name}' is no side of the mesh: it {mesh.other_groups[name]}; {listed}"
    guess = suggestion(name, mesh.sides)
    hint = f" ({guess})" if guess.endswith("?") else ""
    return f"the mesh has no side called '{name}'{hint}; {listed}"


@functools.lru_cache(maxsize=1)
def _read(path: Path, stamp: tuple[tuple[int, int], ...]) -> Cloud:
    if path.suffix.lower() in _TABLES:
        return read_points(path)
    # meshio is slow to import, and most cases do without it.
    from kinsim.solvers.meshless.geometry.mesh_file.cloud import cloud_of
    from kinsim.solvers.meshless.geometry.mesh_file.formats import format_of, read_contents

    data = read_bytes(path, MAX_BYTES)
    if not data or not (kind := format_of(path, data)):
        return read_points(path)
    try:
        return cloud_of(read_contents(path, data, kind))
    except CaseError:
        with suppress(CaseError):  # A table of points may have any ending.
            return read_points(path)
        raise
