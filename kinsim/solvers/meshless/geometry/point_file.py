"""A user's table of points and outward normals."""

from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from kinsim.case.number_table import NumberTable, read_table
from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.geometry.cloud import Cloud
from kinsim.solvers.meshless.geometry.point_faces import faces_of, facing_inward
from kinsim.solvers.meshless.geometry.points import lengths

_WHOLE_RIM = 4
_SPELLINGS = {
    spelling.format(axis=axis, index=index): prefix + axis
    for index, axis in enumerate("xyz")
    for prefix, spellings in (
        ("", ("{axis}", "points{index}", "points{axis}")),
        ("n", ("n{axis}", "normal{axis}", "normals{axis}", "normal{index}", "normals{index}")),
    )
    for spelling in spellings
}


def read_points(path: Path) -> Cloud:
    read = read_table(path, _SPELLINGS, "x, y, nx, ny")
    table, lines = _coordinates_and_normals(read), read.lines
    position, normal = (np.ascontiguousarray(half) for half in np.hsplit(table, 2))
    spacing = _checked_spacing(position, lines)
    node = np.flatnonzero(normal.any(axis=1))
    if not len(node):
        raise CaseError("no point has a normal; give each boundary point its outward normal")
    if len(node) == len(position) or (position.shape[1] == 1 and 2 * len(node) > len(position) + 1):
        raise CaseError("too many points have a normal; leave it empty or zero inside the domain")
    if not normal.any(axis=0).all():
        raise CaseError("one column of the normals is all zero or empty; fill it in")
    normal[node] /= np.abs(normal[node]).max(axis=1, keepdims=True)
    normal[node] /= lengths(normal[node])[:, None]
    # A lone one may have inner nodes across a narrow gap, but not a whole rim.
    if len(inward := facing_inward(position, normal)) >= min(_WHOLE_RIM, len(node) / 2):
        some = ", ".join(str(lines[k]) for k in inward[:5])
        raise CaseError(
            f"{len(inward)} normals point into the domain, as on line {some}; reverse their signs, "
            "so that on a hole they point into the hole"
        )
    return Cloud(position, normal, faces_of(position, normal), spacing)


def _coordinates_and_normals(table: NumberTable) -> Array:
    if (names := table.names) is None:
        if table.width not in (2, 4, 6):
            raise CaseError(
                f"has {table.width} columns; give 2, 4 or 6, or a header such as x, y, nx, ny"
            )
        return table.numbers(range(table.width), ["a coordinate"] * (table.width // 2))
    axes = "xyz"[: 3 if "z" in names else 2 if "y" in names else 1]
    wanted = [*axes, *(f"n{axis}" for axis in axes)]
    if missing := [name for name in wanted if name not in names]:
        raise CaseError(
            f"the header lacks {', '.join(missing)}; name the columns x, y, z and nx, ny, nz, as "
            "far as there are dimensions, or normal_x and so on, or Points:0 and Normals:0 and so "
            "on. If that line is a title, put # before it"
        )
    numbers = table.numbers(table.places(wanted), ["a coordinate"] * len(axes))
    is_plane = axes == "xyz" and not numbers[:, [2, 5]].any()  # as ParaView writes one
    return numbers[:, [0, 1, 3, 4]] if is_plane else numbers


def _checked_spacing(position: Array, lines: list[int]) -> float:
    count, dimension = position.shape
    if count < dimension + 2:
        raise CaseError(f"has only {count} points; give a cloud that fills the domain")
    spread = np.linalg.svd(position - position.mean(axis=0), compute_uv=False)
    distance, neighbour = KDTree(position).query(position, min(count, 2 * dimension + 1))
    twins = np.flatnonzero(distance[:, 1] <= 1e-8 * np.median(distance[:, -1]))
    pairs = sorted({tuple(sorted(neighbour[k, :2])) for k in twins})[:10]
    if pairs:
        same = (f"lines {lines[a]} and {lines[b]} are duplicate points" for a, b in pairs)
        raise CaseError(*(f"{pair}; remove one" for pair in same))
    if spread[-1] <= 1e-7 * spread[0]:
        kind = "collinear" if spread[1] <= 1e-7 * spread[0] else "coplanar"
        raise CaseError(
            f"the points of lines {lines[0]} to {lines[-1]} are {kind}; fill the domain, "
            "or drop a coordinate"
        )
    return float(np.median(distance[:, 1:].mean(axis=1)))
