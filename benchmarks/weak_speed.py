"""A whole solve of `meshless-weak` on a Halton square, against SciPy's sparse tools."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from benchmarks.harness import CONFIGS, Figure, race, require_agreement
from benchmarks.weak_baseline import solve_square
from kinsim.case.deck import Deck
from kinsim.runner.machine import using_threads
from kinsim.runner.plan import prepare
from kinsim.solvers.meshless.sph.quadrature import quadrature_of


def measure() -> Iterator[Figure]:
    yield _whole_solve(316**2, rounds=3)
    yield replace(_whole_solve(129**2, rounds=5), at_least=-math.inf)  # the bundled case


def _whole_solve(count: int, rounds: int) -> Figure:
    """The baseline is given the volumes, which kinsim's time includes."""
    deck = Deck.open(CONFIGS / "meshless/halton_compatibility.toml", {"cloud.count": count})
    solver: Any = prepare(deck).solver
    rule, answers = quadrature_of(solver.cloud, solver.region), []
    with using_threads(1):
        solver.start()
        timing = race(solver.start, lambda: answers.append(solve_square(rule)), rounds)
    require_agreement("the weak form's u", solver.final_fields()["u"], answers[-1], 1e-8)
    name = f"weak form, a whole solve on {count:,} nodes / SciPy's sparse tools"
    detail = f"{timing.ours:.3g} against {timing.baseline:.3g} s"
    return Figure(name, timing.ratio, at_least=3, detail=detail)
