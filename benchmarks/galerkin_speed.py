"""`meshless-galerkin` against scikit-fem, from the case to an answer of the same error.

The peer runs on the two regular meshes whose errors lie on either side of ours, and its time is
interpolated between them. It takes whichever of its linear solvers is the fastest there.
"""

import importlib.util
import itertools
import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from pathlib import Path

import numpy as np
import tomli_w

from benchmarks.harness import Figure, WrongAnswerError, peak_bytes, race, seconds
from kinsim.case.deck import Deck
from kinsim.runner.machine import using_threads
from kinsim.runner.plan import prepare
from kinsim.solvers.meshless.elements import simplex

POISSON = {
    "shape": [{"box": {"low": [0, 0], "high": [1, 1]}}],
    "poisson": {"laplacian": "-2*pi^2*sin(pi*x)*sin(pi*y)"},
    "boundary": [{"dirichlet": 0}],
}
COOK = {
    "shape": [{"polygon": {"points": [[0, 0], [48, 44], [48, 60], [0, 44]]}}],
    "elasticity": {"young": 1, "poisson_ratio": "1/3", "plane": "stress"},
    "boundary": [
        {"where": "x == 0", "displacement": [0, 0]},
        {"where": "x == 48", "traction": [0, "1/16"]},
        {"traction": [0, 0]},
    ],
}
BLOCK = {
    "shape": [{"box": {"low": [0, 0, 0], "high": [5, 1, 1]}}],
    "elasticity": {"young": 1, "poisson_ratio": 0.45},
    "boundary": [
        {"where": "x == 0", "displacement": [0, 0, 0]},
        {"where": "x == 5", "traction": [0, 0, 1]},
        {"traction": [0, 0, 0]},
    ],
}
# By Richardson extrapolation of fine runs. The ratios hardly depend on the last digit.
COOK_LIMIT, BLOCK_LIMIT = 23.9677, 501.2
_SEEDS = itertools.count()


def case_of(tables: dict, count: int) -> dict:
    """The seed changes no node, but keeps the cloud and its cells from being reused."""
    return {
        "solver": "meshless-galerkin",
        "seed": next(_SEEDS),
        "cloud": {"count": count},
        **tables,
    }


def solved(tables: dict, count: int):
    solver = prepare(Deck.open(case_of(tables, count))).solver
    solver.start()
    solver.final_fields(), solver.summary()
    return solver


def wave(x, y):
    return np.sin(np.pi * x) * np.sin(np.pi * y)


def poisson_error(solver) -> float:
    cells, (at, weights) = solver.space.cells, simplex.gauss_rule(2, 6)
    every = np.arange(len(cells.points))
    error = solver.values[cells.points, 0] @ simplex.quadratics(at).T
    error -= wave(*np.moveaxis(cells.places(every, at[None]), 2, 0))
    return float(np.sqrt((error**2 * weights * cells.sizes(every, at[None])).sum()))


def deflection(solver, tip: Sequence[float]) -> float:
    return float((solver.space.weights_at(np.array(tip, float)) @ solver.values)[-1])


def same_error(
    name: str,
    ours: Callable[[], object],
    error: float,
    peer: Callable[[int, Callable], object],
    peer_error: Callable[[object], float],
    meshes: Sequence[int],
    solvers: Sequence[Callable],
    at_least: float,
) -> Figure:
    best = min(solvers, key=lambda solve: seconds(lambda: peer(meshes[0], solve)))
    error_on = cache(lambda cells: peer_error(peer(cells, best)))
    around = (pair for pair in itertools.pairwise(meshes) if error_on(pair[1]) <= error)
    if (pair := next(around, None)) is None or error_on(pair[0]) < error:
        raise WrongAnswerError(f"the error of {name}, {error:.2g}, is not among the peer's")
    best = min(solvers, key=lambda solve: seconds(lambda: peer(pair[0], solve)))
    races = [race(ours, lambda cells=cells: peer(cells, best), rounds=3) for cells in pair]
    errors = [-np.log(error_on(cells)) for cells in pair]
    ratio = float(np.exp(np.interp(-np.log(error), errors, np.log([r.ratio for r in races]))))
    detail = f"{races[0].ours:.3g} s to an error of {error:.2g}; peer {best.__name__}"
    return Figure(f"{name}, against scikit-fem", ratio, at_least, detail=detail)


def against_peer() -> Iterator[Figure]:
    from benchmarks import element_peer as peer

    yield same_error(
        "Galerkin Poisson",
        lambda: solved(POISSON, 257**2),
        poisson_error(solved(POISSON, 257**2)),
        lambda cells, solve: peer.poisson(cells, lambda x, y: 2 * np.pi**2 * wave(x, y), solve),
        lambda answer: peer.poisson_error(*answer, wave),
        (200, 260),
        (peer.by_classical_multigrid, peer.by_aggregation),
        at_least=2,
    )
    yield same_error(
        "Cook's panel",
        lambda: solved(COOK, 2000),
        1 - deflection(solved(COOK, 2000), [48, 52]) / COOK_LIMIT,
        peer.cook,
        lambda answer: 1 - answer / COOK_LIMIT,
        (32, 40, 48, 56, 64, 80),
        (peer.by_superlu, peer.by_aggregation),
        at_least=2,
    )
    yield same_error(
        "the clamped block",
        lambda: solved(BLOCK, 3000),
        1 - deflection(solved(BLOCK, 3000), [5, 0.5, 0.5]) / BLOCK_LIMIT,
        peer.block,
        lambda answer: 1 - answer / BLOCK_LIMIT,
        (4, 6, 8),
        (peer.by_superlu, peer.by_aggregation),
        at_least=4,
    )


def scaling() -> Iterator[Figure]:
    for name, tables in (("Poisson", POISSON), ("Cook's panel", COOK), ("block", BLOCK)):
        solved(tables, 10_000)
        found = race(
            lambda t=tables: solved(t, 10_000),
            lambda t=tables: solved(t, 100_000),
            1 if tables is BLOCK else 3,
        )
        detail = f"{found.baseline:.3g} against {found.ours:.3g} s"
        yield Figure(f"Galerkin {name}, 1e5 nodes over 1e4", found.ratio, at_most=15, detail=detail)
    with tempfile.TemporaryDirectory() as folder:
        (case := Path(folder, "block.toml")).write_text(tomli_w.dumps(case_of(BLOCK, 100_000)))
        peak = peak_bytes("run", case, "-o", Path(folder, "block.h5"), "--threads", 1)
    yield Figure("GB for elasticity on 1e5 nodes in 3D", peak / 1e9, at_most=4)


def measure() -> Iterator[Figure]:
    with using_threads(1):
        if importlib.util.find_spec("skfem"):
            yield from against_peer()
        else:
            yield Figure("meshless-galerkin against scikit-fem", None, detail="not installed")
        yield from scaling()
