"""Cases stepped as the runner steps them, with the series of every step."""

from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.harness import CONFIGS, Race, require_agreement
from kinsim.case.deck import Deck
from kinsim.runner.assembly import build_solver

COUNT = 2**20


class Series:
    """Something that takes a `step`, and keeps the series of each in `rows`."""

    rows: list[dict[str, float]]
    step: Callable[[], None]

    def steps(self, count: int) -> None:
        for _ in range(count):
            self.step()

    def column(self, name: str) -> np.ndarray:
        return np.array([row[name] for row in self.rows])

    def require_same(self, other: "Series", rtol: float) -> None:
        """In every series of `other`, over the steps that both have taken."""
        both = min(len(self.rows), len(other.rows))
        for name in other.rows[0]:
            require_agreement(name, self.column(name)[:both], other.column(name)[:both], rtol)


class Run(Series):
    def __init__(self, deck: Deck) -> None:
        self.solver = build_solver(deck)[0]
        self.case = self.solver.case
        self.start()

    def start(self) -> None:
        self.solver.start()
        self.rows = [self.solver.series()]

    def step(self) -> None:
        self.solver.advance(len(self.rows) - 1)
        self.rows.append(self.solver.series())

    def leaps(self, count: int) -> None:
        """As many steps, in leaps where the solver takes them."""
        last = len(self.rows) + count
        while len(self.rows) < last:
            if rows := self.solver.leap(len(self.rows) - 1, last - len(self.rows)):
                table = np.transpose([*rows.values()]).tolist()[:-1]
                self.rows += [dict(zip(rows, row, strict=True)) for row in table]
                self.rows.append(self.solver.series())
            else:
                self.step()


def landau(overrides: dict[str, Any]) -> Run:
    settings = {"particles.count": COUNT, "particles.shape": "linear"} | overrides
    return Run(Deck.open(CONFIGS / "landau.toml", settings))


def per_particle(timing: Race, updates: int) -> str:
    """Both sides of a timing, which has `updates` = steps × particles."""
    ours, baseline = (1e9 * seconds / updates for seconds in (timing.ours, timing.baseline))
    return f"{ours:.3g} against {baseline:.3g} ns a particle"
