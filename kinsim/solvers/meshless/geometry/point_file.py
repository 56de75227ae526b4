"""A user's table of points and outward normals."""

import math
import re
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from kinsim.case.text import read_with_encoding
from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.geometry.cloud import Cloud
from kinsim.solvers.meshless.geometry.point_faces import faces_of, facing_inward
from kinsim.solvers.meshless.geometry.points import lengths

MAX_BYTES = 256_000_000
_WHOLE_RIM = 4
_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?])")  # a spreadsheet's #REF! is a bad cell
_WORD = re.compile(r'[^\s,;"#]+')


def read_points(path: Path) -> Cloud:
    table, lines = _table(read_with_encoding(path, MAX_BYTES)[0])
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


def _table(text: str) -> tuple[Array, list[int]]:
    """Coordinates, then normals, and the line of each row."""
    rows = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;"')]
    header, start = _preamble([line for _, line in rows])
    body = [row for row in rows[start:] if not _COMMENT.match(row[1])]
    sample = "\n".join(line.strip() for _, line in body[:200])
    mark = next((mark for mark in ";\t" if mark in sample), None)
    if mark is None and "," in sample and not re.search(r"\d +[-+\d]", sample):
        mark = ","
    split = [line.replace('"', "").rstrip(" \t,;").split(mark) for _, line in body]
    width = max(map(len, split))
    order = _columns(header, width)
    table, problems = np.zeros((len(body), max(width, max(order) + 1))), []
    for row, (number, _), words in zip(table, body, split, strict=True):
        for place, column in enumerate(order):
            word = words[column].strip() if column < len(words) else ""
            if word or place < len(order) // 2:
                row[column] = value = _number(word)
                if not abs(value) < 1e100:
                    what = f"has '{word[:20]}'" if word else "lacks a coordinate"
                    problems.append(f"line {number} {what}; write a finite number")
        if len(problems) >= 10:
            break
    if problems:
        raise CaseError(*problems)
    return table[:, order], [number for number, _ in body]


def _preamble(lines: list[str]) -> tuple[list[str], int]:
    """The names in the header, and where the data start. A row with a bad cell is no title."""
    header: list[str] = []
    for index, line in enumerate(lines):
        words = _WORD.findall(re.sub(r"\[.*?\]|\(.*?\)|_", "", line.casefold()))
        numeric = [not math.isnan(_number(word)) for word in words]
        if any(numeric) and not _COMMENT.match(line):
            if header or 2 * sum(numeric) > len(words) or ",," in line or ";;" in line:
                return header, index
        elif "x" in words and ("nx" in words or set(words) <= set("xyz")):
            header = words
    raise CaseError("holds no row of numbers; write x, y, nx, ny on a line for each point")


def _number(word: str) -> float:
    try:
        return float(word.replace(",", ".").replace("−", "-"))
    except ValueError:
        return math.nan


def _columns(names: list[str], width: int) -> list[int]:
    if names:
        axes = "xyz"[: 3 if "z" in names else 2 if "y" in names else 1]
        wanted = [*axes, *(f"n{axis}" for axis in axes)]
        if missing := [name for name in wanted if name not in names]:
            raise CaseError(f"the header lacks {', '.join(missing)}; add these columns")
        if width > len(names):
            raise CaseError(f"has {width} columns and {len(names)} names; name every column")
        return [names.index(name) for name in wanted]
    if width not in (2, 4, 6):
        raise CaseError(f"has {width} columns; give 2, 4 or 6, or a header such as x, y, nx, ny")
    return list(range(width))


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
