"""The points, cells and groups of a file that meshio reads."""

import io
import itertools
import tempfile
import threading
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import meshio
import numpy as np

from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.geometry.mesh_file import abaqus, gmsh

MAX_GROUPS = 10_000
# The cell data in which formats keep the number of a cell's group.
_TAGS = ("gmsh:physical", "CellEntityIds", "cell_tags", "medit:ref", "nastran:ref", "su2:tag")
_MOST_TAGS = 1000  # An array with more values numbers the cells, not their groups.
# Readers that would wait for ever for the rest of a short file, and the mode that they read in.
_ENDLESS = {"mdpa": "rb", "nastran": "r", "off": "r", "ply": "rb", "tecplot": "r"}
_AGAIN = "export the mesh again, best in Gmsh's format 4.1"

Member = tuple[str, int, Indices]  # a group's name, a block, and its cells in that block


@dataclass(frozen=True)
class Block:
    kind: str  # meshio's name, such as triangle6
    dimension: int
    nodes: Indices  # by (cell, node)


@dataclass(frozen=True)
class Contents:
    points: Array
    blocks: list[Block]
    cell_groups: dict[str, list[Block]]
    point_groups: dict[str, Indices]


# Threads that swapped the standard streams at once would put the wrong ones back.
_QUIET = threading.Lock()


def format_of(path: Path, data: bytes) -> str | None:
    """meshio's name for it. Gmsh's files are known by their start, and others by their ending."""
    if data.lstrip().startswith((b"$MeshFormat", b"$Comments")):
        return "gmsh"
    names = meshio.extension_to_filetypes.get(path.suffix.lower(), [None])
    return "gmsh" if "gmsh" in names else names[0]


def read_contents(path: Path, data: bytes, kind: str) -> Contents:
    said = io.StringIO()
    try:
        with (
            _QUIET,
            redirect_stdout(said),
            redirect_stderr(io.StringIO()),
            warnings.catch_warnings(),
        ):
            warnings.simplefilter("ignore")
            return _contents(path, data, kind)
    except CaseError:
        raise
    except ImportError as error:
        raise CaseError(f"this format needs the package {error.name}; install it") from None
    except (Exception, SystemExit) as error:  # meshio prints its own refusals, and exits.
        cause = " ".join(said.getvalue().split())[:100]
        if isinstance(error, OSError):
            cause = "a file that it refers to is missing or unreadable"
        raise CaseError(
            f"is damaged, cut short or not in the format '{kind}'"
            f"{f' ({cause})' if cause else ''}; {_AGAIN}"
        ) from None


def _contents(path: Path, data: bytes, kind: str) -> Contents:
    if kind == "gmsh":
        mesh = _read_copy(gmsh.geometry(data), kind)
        names, members = gmsh.groups(data, mesh)
    elif kind == "abaqus":
        mesh = _read_copy(abaqus.plain(data), kind)
        names, members = abaqus.groups(mesh)
    else:
        mesh = _read_to_the_end(path, kind) if kind in _ENDLESS else meshio.read(path, kind)
        names, members = [], [*_sets(mesh), *_tagged(mesh)]
    if (count := len({*names, *mesh.point_sets, *(member[0] for member in members)})) > MAX_GROUPS:
        raise CaseError(f"has {count:,} groups and the limit is {MAX_GROUPS:,}; merge or drop some")
    points = np.asarray(mesh.points, float)
    blocks = [_block(cells, len(points)) for cells in mesh.cells]
    groups: dict[str, list[Block]] = defaultdict(list, {name: [] for name in names})
    for name, index, chosen in members:
        block = blocks[index]
        if len(nodes := block.nodes[chosen]):
            groups[name].append(Block(block.kind, block.dimension, nodes))
    point_groups = {name: np.arange(len(points))[at] for name, at in mesh.point_sets.items()}
    return Contents(points, [b for b in blocks if b.nodes.size], dict(groups), point_groups)


def _read_copy(data: bytes, kind: str) -> meshio.Mesh:
    with ExitStack() as stack:
        try:
            path = Path(stack.enter_context(tempfile.TemporaryDirectory()), "mesh")
            path.write_bytes(data)
        except OSError as error:
            raise CaseError(
                f"cannot be copied to the temporary folder to be read ({error.strerror}); "
                "make room there, or set TMPDIR to another"
            ) from None
        return meshio.read(path, kind)


def _read_to_the_end(path: Path, kind: str) -> meshio.Mesh:
    with path.open(_ENDLESS[kind]) as stream:
        readline, past_the_end = stream.readline, itertools.count()

        def next_line() -> Any:
            if not (line := readline()) and next(past_the_end) > 100:
                raise EOFError
            return line

        vars(stream)["readline"] = next_line
        return meshio.read(stream, kind)


def _block(cells: meshio.CellBlock, points: int) -> Block:
    if cells.type.startswith("polyhedron"):
        return Block(cells.type, 3, np.array([faces[0][:1] for faces in cells.data], np.intp))
    nodes = np.asarray(cells.data, np.intp)
    if nodes.size and not 0 <= nodes.min() <= nodes.max() < points:
        raise CaseError(f"a cell of type {cells.type} has a node that the file lacks; {_AGAIN}")
    return Block(cells.type, cells.dim, nodes)


def _sets(mesh: meshio.Mesh) -> Iterator[Member]:
    for name, by_block in mesh.cell_sets.items():
        for index, chosen in enumerate(by_block):
            if chosen is not None and not name.startswith("gmsh:"):
                yield name, index, np.asarray(chosen, np.intp)


def _tagged(mesh: meshio.Mesh) -> Iterator[Member]:
    """Groups from a whole number on each cell. One that the file gives no name goes by number."""
    whole = [
        key
        for key, by_block in mesh.cell_data.items()
        if all(tags.dtype.kind in "iu" and tags.size == len(tags) for tags in by_block)
    ]
    keys = [key for key in _TAGS if key in mesh.cell_data] or (whole if len(whole) == 1 else [])
    if not keys or len(np.unique(np.concatenate(mesh.cell_data[keys[0]]))) > _MOST_TAGS:
        return
    named = {tuple(v): [name] for name, v in mesh.field_data.items() if np.shape(v) == (2,)}
    families = getattr(mesh, "cell_tags", {})  # MED's names
    for index, tags in enumerate(mesh.cell_data[keys[0]]):
        for tag in map(int, np.unique(tags)):
            number = [str(tag)] if tag >= 0 else []
            for name in named.get((tag, mesh.cells[index].dim)) or families.get(tag, number):
                yield name, index, np.flatnonzero(tags == tag)
