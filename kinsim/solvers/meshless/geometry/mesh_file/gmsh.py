"""The physical groups of a Gmsh file.

meshio reads the nodes and elements. Of format 4.1 it would lose a curve or surface that is reversed
in its group or is in two numbered groups, and it fails on elements that are in no group.
"""

import io
import re
import struct
from collections.abc import Callable, Iterator

import meshio
import numpy as np

from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array, Indices

MAX_NODE_NUMBER = 100_000_000  # meshio fills an array as long as the highest.
_NAME = re.compile(r'^\s*(\d)\s+(\d+)\s+"(.*)"', re.MULTILINE)


def geometry(data: bytes) -> bytes:
    """The file with nothing but its format, nodes and elements."""
    version, _, _ = _header(data)
    if not version.startswith("2") and version != "4.1":
        raise CaseError(f"has Gmsh's format {version[:8]}; save it in format 4.1 or 2.2")
    if _section(data, "PartitionedEntities"):
        raise CaseError("is partitioned; save the mesh in one piece")
    parts = []
    for name in ("MeshFormat", "Nodes", "Elements"):
        if not (body := _section(data, name)):
            raise CaseError(f"is cut short or holds no mesh: it lacks $End{name}; export it again")
        parts += [f"${name}\n".encode(), body, f"$End{name}\n".encode()]
    _check_node_numbers(data)
    return b"".join(parts)


def groups(data: bytes, mesh: meshio.Mesh) -> tuple[list[str], list[tuple[str, int, Indices]]]:
    """The names, and each group's cells in each block. A group without a name goes by number."""
    listed = _NAME.findall(_section(data, "PhysicalNames").decode(errors="replace"))
    names = {(int(dimension), int(tag)): name for dimension, tag, name in listed}
    by_entity = _header(data)[0] == "4.1"
    physical = dict(_entities(data)) if by_entity else {}
    members: list[tuple[str, int, Indices]] = []
    key = "gmsh:geometrical" if by_entity else "gmsh:physical"
    for index, numbers in enumerate(mesh.cell_data.get(key, [])):
        dimension = mesh.cells[index].dim
        order = np.argsort(numbers, kind="stable")
        distinct, starts = np.unique(numbers[order], return_index=True)
        for number, cells in zip(distinct.tolist(), np.split(order, starts)[1:], strict=True):
            tags = physical.get((dimension, number), []) if by_entity else [number]
            for tag in filter(None, map(abs, tags)):
                name = names.get((dimension, tag)) or str(tag)
                members.append((name, index, cells))
    return list(filter(None, names.values())), members


def _check_node_numbers(data: bytes) -> None:
    """meshio trusts them, and would take one node for another."""
    count, numbers = _node_numbers(data)
    if count != len(numbers):
        raise CaseError(f"announces {count:,} nodes and holds {len(numbers):,}; export it again")
    if len(odd := numbers[~((numbers >= 1) & (numbers <= MAX_NODE_NUMBER))]):
        raise CaseError(
            f"has a node number {odd[0]:.0f}, outside 1 to {MAX_NODE_NUMBER:,}; "
            "renumber the nodes (in Gmsh, RenumberMeshNodes)"
        )
    numbers = np.sort(numbers)
    if len(twice := numbers[1:][np.diff(numbers) == 0]):
        raise CaseError(f"has two nodes with the number {twice[0]:.0f}; export it again")


def _node_numbers(data: bytes) -> tuple[int, Array]:
    """The count that the file announces, and the numbers of the nodes that it holds."""
    (version, binary, size), body = _header(data), _section(data, "Nodes")
    if version != "4.1":
        first, _, rest = body.partition(b"\n")
        if binary:
            return int(first), np.frombuffer(rest, "i4,3f8", len(rest) // 28)["f0"].astype(float)
        return int(first), np.fromstring(rest, sep=" ")[::4]
    values, at = np.empty(0) if binary else np.fromstring(body, sep=" "), 0

    def take(kind: str, count: float) -> Array:
        nonlocal at
        if count < 0:
            raise ValueError
        taken = np.frombuffer(body, kind, int(count), at) if binary else values[at:][: int(count)]
        at += taken.nbytes if binary else len(taken)
        return taken.astype(float)

    blocks, announced, _, _ = take(f"u{size}", 4)
    numbers = []
    for _ in range(int(blocks)):
        _, _, is_parametric = take("i4", 3)
        if is_parametric:
            raise CaseError("has parametric coordinates; save it with Mesh.SaveParametric = 0")
        [count] = take(f"u{size}", 1)
        numbers.append(take(f"u{size}", count))
        take("f8", 3 * count)
    return int(announced), np.concatenate(numbers)


def _section(data: bytes, name: str) -> bytes:
    start = re.search(rf"\${name}[ \r]*\n".encode(), data)
    end = data.find(f"$End{name}".encode(), start.end()) if start else -1
    return data[start.end() : end] if start and end >= 0 else b""


def _header(data: bytes) -> tuple[str, bool, int]:
    """The version, whether the file is binary, and the bytes of a count."""
    version, binary, size = _section(data, "MeshFormat").split()[:3]
    return version.decode(), binary == b"1", int(size)


def _entities(data: bytes) -> Iterator[tuple[tuple[int, int], list[int]]]:
    """The dimension and number of each point, curve, surface and volume, and its groups' tags."""
    if not (body := _section(data, "Entities")):
        return
    _, binary, size = _header(data)
    take, count = _reader(body, binary), "Q" if size == 8 else "I"
    for dimension, entities in enumerate(take(count, 4)):
        for _ in range(entities):
            [number] = take("i", 1)
            take("d", 6 if dimension else 3)  # its place
            yield (dimension, number), take("i", *take(count, 1))
            if dimension:
                take("i", *take(count, 1))  # what bounds it


def _reader(body: bytes, binary: bool) -> Callable[..., list[int]]:
    stream, words = io.BytesIO(body), iter(body.split())

    def take(code: str, count: int) -> list[int]:
        if binary:
            layout = struct.Struct(f"={count}{code}")
            return list(layout.unpack(stream.read(min(layout.size, len(body)))))
        taken = [next(words) for _ in range(count)]
        return [] if code == "d" else [int(word) for word in taken]

    return take
