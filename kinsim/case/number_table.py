"""A table of numbers in a text file, as people, pandas, ParaView and spreadsheets write one."""

import csv
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from kinsim.case.text import read_with_encoding
from kinsim.errors import CaseError

MAX_BYTES = 256_000_000
_MOST_PROBLEMS = 10
_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?])")  # a spreadsheet's #REF! is a bad cell
_UNIT = re.compile(r"\[[^][]*\]|\([^()]*\)")
_WORD = re.compile(r'[^\s,;"#]+')
_QUOTED_OR_BARE = re.compile(r'"[^"]*"|[^\s"]+')
_GROUPED = re.compile(r"\s*[-+−]?[1-9]\d{0,2}([,.])\d{3}\s*")  # 1,200 may be 1200 or 1.2
# Between spaces, a line with one of these words is a title, though it has a word for each column.
_PROSE = {"an", "the", "of", "with", "for", "from", "in", "on", "by", "and", "my"}


@dataclass(frozen=True)
class NumberTable:
    """`names` is None without a header. `lines` has each row's line in the file."""

    names: list[str] | None
    rows: list[list[str]]
    lines: list[int]
    width: int
    delimiter: str | None

    def places(self, wanted: Sequence[str]) -> list[int]:
        """Of names that the header has."""
        assert self.names is not None
        if twice := [name for name in wanted if self.names.count(name) > 1]:
            raise CaseError(f"the header has {twice[0]} twice; rename or remove one column")
        if self.width > len(self.names):
            counts = f"has {self.width} columns and {len(self.names)} names"
            raise CaseError(f"{counts}; name every column")
        return [self.names.index(name) for name in wanted]

    def numbers(self, places: Sequence[int], needed: Sequence[str]) -> NDArray[np.float64]:
        """These columns. The first hold what is `needed`, and in the rest an empty cell is 0."""
        table, problems = np.zeros((len(self.rows), len(places))), []
        decimal = self._decimal_marks(places)
        for row, line, words in zip(table, self.lines, self.rows, strict=True):
            for index, place in enumerate(places):
                word = words[place].strip() if place < len(words) else ""
                if word or index < len(needed):
                    row[index] = value = _number(word)
                    if not abs(value) < 1e100:
                        what = f"has '{word[:20]}'" if word else f"lacks {needed[index]}"
                        problems.append(f"line {line} {what}; write a finite number")
                    elif (grouped := _GROUPED.fullmatch(word)) and grouped[1] not in decimal:
                        problems.append(
                            f"line {line} has '{word}', where '{grouped[1]}' may mark thousands or "
                            f"decimals; write {word.replace(grouped[1], '')} or {word}0"
                        )
            if len(problems) >= _MOST_PROBLEMS:
                break
        if problems:
            raise CaseError(*problems)
        return table

    def _decimal_marks(self, places: Sequence[int]) -> list[str]:
        """Those that a cell shows to be decimal, or else the one that goes with the delimiter."""

        def is_shown(mark: str) -> bool:
            cells = (row[place] for row in self.rows for place in places if place < len(row))
            return any(mark in cell and not _GROUPED.fullmatch(cell) for cell in cells)

        return list(filter(is_shown, ",.")) or ["," if self.delimiter == ";" else "."]


def read_table(path: Path, known: Mapping[str, str], example: str) -> NumberTable:
    """`known` turns each spelling of a column, in lower case and without _, into its name."""
    text = read_with_encoding(path, MAX_BYTES)[0]
    filled = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;"')]
    start = _first_row([line for _, line in filled], known)
    if start is None:
        raise CaseError(f"holds no row of numbers; write {example} on a line for each point")
    body = [row for row in filled[start:] if not _COMMENT.match(row[1])]
    mark = _delimiter([line for _, line in body[:200]])
    rows, lines = [_cells(line, mark) for _, line in body], [number for number, _ in body]
    width = max(map(len, rows))
    names = _header([line for _, line in filled[:start]], mark, width, known)
    unnamed = [str(column) for column in range(width)]
    if names is None and width > 2 and rows[0] in (unnamed, ["", *unnamed[:-1]]):
        names, rows, lines = rows[0], rows[1:], lines[1:]  # as pandas numbers its columns
    if names and width == len(names) + 1 and _counts_rows(rows):
        names = ["", *names]
    return NumberTable(names, rows, lines, width, mark)


def _first_row(lines: list[str], known: Mapping[str, str]) -> int | None:
    """A row with a bad cell is no title."""
    after_header = False
    for index, line in enumerate(lines):
        words = _WORD.findall(_UNIT.sub("", line))
        numbers = sum(not math.isnan(_number(word)) for word in words)
        is_header = sum(_plain(word) in known for word in words) > 1
        if numbers and not (is_header or _COMMENT.match(line)):
            has_gaps = re.search(r"[^,;](,,|;;)", line) and not math.isnan(_number(words[0]))
            if after_header or 2 * numbers > len(words) or has_gaps:
                return index
        after_header |= is_header
    return None


def _delimiter(lines: list[str]) -> str | None:
    """None for spaces."""
    sample = re.sub(r'"[^"\n]*"', "q", "\n".join(line.strip() for line in lines))
    if mark := next((mark for mark in ";\t" if mark in sample), None):
        return mark
    return "," if "," in sample and not re.search(r"(^|[\s,])[-+.\d]*\d +[-+\d]", sample) else None


def _cells(line: str, mark: str | None) -> list[str]:
    line = line.rstrip(" \t,;")
    if '"' not in line:
        return line.split(mark)
    if mark is None:
        return [word.strip('"') for word in _QUOTED_OR_BARE.findall(line)]
    try:
        cells = next(csv.reader([line], delimiter=mark, skipinitialspace=True))
    except csv.Error:
        cells = line.split(mark)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _header(
    preamble: list[str], mark: str | None, width: int, known: Mapping[str, str]
) -> list[str] | None:
    """The line that names most columns, or else one that has a cell for each. Others are titles."""
    best, best_score = None, 0.0
    for line in preamble:
        bare = _UNIT.sub("", re.sub(r"^ *#+", "", line))
        # The header of NumPy's savetxt need not have the delimiter of the rows.
        own = mark if mark and mark in bare else next((m for m in ";,\t" if m in bare), None)
        cells = _cells(bare, own)
        names = [known.get(_plain(cell), cell.strip()) for cell in cells]
        score: float = sum(_plain(cell) in known for cell in cells)
        if own is None and not _PROSE.isdisjoint(bare.casefold().split()):
            continue
        fits = width - 1 <= sum(map(bool, names)) and width <= len(names) and len(names) > 1
        if own is None or _COMMENT.match(line):
            fits = fits and len(names) == width and own == mark
        if _COMMENT.match(line):
            fits = fits and (score > 0 or all(len(name) < 4 for name in names))
        if fits or (score > 1 and 2 * score >= len(names)) or score == len(names) > 0:
            score += 0.5
            if score >= best_score:
                best, best_score = names, score
    return best


def _plain(name: str) -> str:
    """Without its unit, as in "x / m"."""
    return re.sub(r"/.*|[\s_:.'\"-]", "", name.casefold())


def _counts_rows(rows: list[list[str]]) -> bool:
    """Whether the first column is an index, which R and pandas may leave without a name."""
    firsts = [_number(row[0]) if row else math.nan for row in rows]
    return bool(firsts) and firsts[0] in (0, 1) and bool((np.diff(firsts) == 1).all())


def _number(word: str) -> float:
    try:
        return float(word.replace(",", ".").replace("−", "-"))
    except ValueError:
        return math.nan
