"""Profiles in x that are no formulas: the columns of `initial.file`, and `initial.noise`."""

import difflib
import math
from functools import lru_cache
from pathlib import Path

import numpy as np

from kinsim.case.number_table import NumberTable, read_table
from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array

COLUMNS = ("density", "drift", "temperature")
MOST_ROWS = 1_000_000
_SPELLINGS = {name: name for name in ("x", *COLUMNS)} | {"points0": "x", "velocity": "drift"}
# They may mean something else, so they are not read. Nor may they be passed over in silence.
_SYMBOLS = {"density": {"n", "rho", "ρ"}, "drift": {"u", "v"}, "temperature": {"t", "temp"}}
_ROUNDED_END = 1e-4  # of the domain, so that 6.283 reaches 2π
_MOST_WAVES, _CELLS_A_WAVE, _FLAT_WAVES = 512, 8, 4


class ProfileTable:
    """`columns` by name, at the rising positions `x`. Two rows at one position make a jump."""

    def __init__(self, path: Path, key: str, interval: tuple[float, float]) -> None:
        try:
            version = path.stat().st_mtime_ns if path.is_file() else 0
            self.x, self.columns, self._unread = _read(path, version)
        except CaseError as error:
            problems = (text.partition("; `kinsim")[0] for text in error.problems)
            raise CaseError(*(f"{key}: {path.name}: {text}" for text in problems)) from None
        self._key, slack = key, _ROUNDED_END * (interval[1] - interval[0])
        if self.x[0] > interval[0] + slack or self.x[-1] < interval[1] - slack:
            raise CaseError(
                f"{key}: {path.name} runs from x = {self.x[0]:g} to {self.x[-1]:g}, and does not "
                f"cover domain.x = [{interval[0]:g}, {interval[1]:g}]; add rows out to both ends"
            )

    def require_one_source(self, written: set[str]) -> None:
        """`written` are the keys that the entry itself gives."""
        if both := sorted(written & self.columns.keys()):
            raise CaseError(
                f"{self._key}: has a column {both[0]}, and the entry has that key too; remove one"
            )
        for name in sorted(set(COLUMNS) - written - self.columns.keys()):
            for other in self._unread:
                word = other.casefold()
                if (
                    word in _SYMBOLS[name]
                    or name in word
                    or difflib.get_close_matches(word, [name])
                ):
                    raise CaseError(
                        f"{self._key}: the column '{other}' is not read; did you mean '{name}'? "
                        f"Rename it, or give the entry a {name} of its own"
                    )

    def at(self, name: str, x: Array) -> Array:
        return np.interp(x, self.x, self.columns[name])


@lru_cache(maxsize=8)
def _read(path: Path, version: int) -> tuple[Array, dict[str, Array], list[str]]:
    """Each node of an uncertain case asks for the same file."""
    table = read_table(path, _SPELLINGS, "x and density")
    if not 2 <= len(table.rows) <= MOST_ROWS:
        raise CaseError(f"has {len(table.rows):,} rows; give from 2 to {MOST_ROWS:,}")
    names, places = _layout(table)
    x, *values = table.numbers(places, [f"its {name}" for name in names]).T
    columns = dict(zip(names[1:], values, strict=True))
    for name in columns.keys() - {"drift"}:
        if columns[name].min() < 0:
            line = table.lines[columns[name].argmin()]
            raise CaseError(f"line {line} has a {name} below zero; correct it")
    steps = np.diff(x)
    order = np.arange(x.size)[::-1] if (steps <= 0).all() else np.argsort(x, kind="stable")
    repeated = np.diff(x[order]) == 0
    if (repeated[1:] & repeated[:-1]).any() or (repeated.any() and steps.min() < 0 < steps.max()):
        raise CaseError(
            f"has several rows at x = {x[order][repeated.argmax()]:g}; keep one, or for a jump two "
            "in the order of x"
        )
    unread = [name for name in table.names or () if name not in names]
    return x[order], {name: column[order] for name, column in columns.items()}, unread


def _layout(table: NumberTable) -> tuple[list[str], list[int]]:
    accepted = "x, and any of " + ", ".join(COLUMNS)
    if table.names is None:
        if table.width not in (2, 4):
            raise CaseError(f"has {table.width} columns and no header; name them: {accepted}")
        return ["x", *COLUMNS][: table.width], list(range(table.width))
    names = [name for name in ("x", *COLUMNS) if name in table.names]
    if len(names) < 2 or names[0] != "x":
        found = ", ".join(filter(None, table.names))[:200]
        raise CaseError(f"the header has {found}; name the columns {accepted}")
    return names, table.places(names)


class Ripple:
    """1 + size r(x), where r is a sum of the box's waves with random phases.

    Wave m has an amplitude in proportion to 1/√(m² + 16), and all together have a mean square of 1.
    Those under eight cells are left out, so more cells add short waves and change no long one.
    """

    def __init__(
        self, size: float, key: str, interval: tuple[float, float], cells: int, seed: list[int]
    ) -> None:
        self._start, self._k = interval[0], 2 * math.pi / (interval[1] - interval[0])
        waves = np.arange(1, min(max(cells // _CELLS_A_WAVE, 1), _MOST_WAVES) + 1)
        total = math.pi / (2 * _FLAT_WAVES) - 1 / (2 * _FLAT_WAVES**2)
        amplitudes = size * np.sqrt(2 / total / (waves**2 + _FLAT_WAVES**2))
        phases = np.exp(2j * math.pi * np.random.default_rng(seed).random(waves.size))
        self._series = np.append(1, amplitudes * phases)
        if (lowest := self(np.linspace(*interval, 16 * waves.size)).min()) <= 0.01:
            largest = 0.9 * size / (1 - lowest)
            raise CaseError(f"{key}: {size:g} takes the density to zero; take under {largest:.2g}")

    def __call__(self, x: Array) -> Array:
        turn = np.exp(1j * self._k * (x - self._start))
        return np.asarray(np.polynomial.polynomial.polyval(turn, self._series).real)
