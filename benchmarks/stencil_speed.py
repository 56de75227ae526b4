"""Stencil weights and whole Poisson solves on a disk of 1e5 nodes, beside the PyPI peers."""

from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np

from benchmarks.harness import CONFIGS, Figure, Race, race, require_agreement
from benchmarks.stencil_peers import rbf_weights, solve_disk, wlsqm_weights
from benchmarks.threads import two_threads
from kinsim.case.deck import Deck
from kinsim.runner.machine import using_threads
from kinsim.runner.plan import prepare
from kinsim.solvers.meshless.stencils.basis import Basis
from kinsim.solvers.meshless.stencils.matrices import stencil_weights
from kinsim.solvers.meshless.stencils.neighbours import nearest
from kinsim.solvers.meshless.stencils.schema import Stencil

COUNT, SIZE, ROUNDS = 100_000, 31, 3
SPLINE = {"basis": "polyharmonic", "degree": 4, "size": SIZE}
UNIFORM = {"basis": "monomial", "degree": 4, "size": SIZE, "weight_width": 1e9}
CENTRED = {"basis": "monomial", "degree": 4, "size": SIZE}  # each side with its own weight


def measure() -> Iterator[Figure]:
    with using_threads(1):
        cloud = _disk(SPLINE).cloud
        figures = [
            _weights("rbf", cloud, SPLINE, rbf_weights),
            _weights("wlsqm", cloud, UNIFORM, wlsqm_weights),
            _solve("rbf", SPLINE, rbf_weights, 1e-6),
            _solve("wlsqm", CENTRED, partial(wlsqm_weights, centred=True), 1e-6),
        ]
    yield from figures
    yield _two_threads(cloud)


def _disk(stencil: dict[str, Any]) -> Any:
    overrides = {"stencil": stencil, "cloud.count": COUNT, "cloud.relax": 0}
    return prepare(Deck.open(CONFIGS / "poisson_disk.toml", overrides)).solver


def _prepared(cloud: Any, stencil: dict[str, Any]) -> tuple[Any, Callable[[], Any]]:
    points, centres = np.ascontiguousarray(cloud.position), np.flatnonzero(~cloud.on_boundary)
    table = nearest(points, centres, SIZE)
    basis = Basis.of(Stencil(**stencil), 2, [{(2, 0): 1, (0, 2): 1}], cloud.spacing)
    return table, lambda: stencil_weights(points, centres, table, basis, cloud.spacing)[0]


def _weights(peer: str, cloud: Any, stencil: dict[str, Any], weights: Callable[..., Any]) -> Figure:
    name = f"degree 4 weights against {peer}"
    if find_spec(peer) is None:
        return Figure(name, None, at_least=4, detail="install the bench extra")
    table, ours = _prepared(cloud, stencil)
    centres, neighbours = cloud.position[~cloud.on_boundary], cloud.position[table]
    require_agreement(
        name, ours()[::20], weights(centres[::20].copy(), neighbours[::20].copy()), 1e-6
    )
    timing = race(ours, lambda: weights(centres, neighbours), ROUNDS)
    return Figure(name, timing.ratio, at_least=4, detail=_detail(timing))


def _solve(peer: str, stencil: dict[str, Any], weights: Callable[..., Any], rtol: float) -> Figure:
    name = f"degree {stencil['degree']} neighbours, weights and solve against {peer}"
    if find_spec(peer) is None:
        return Figure(name, None, at_least=4, detail="install the bench extra")
    solver, answers = _disk(stencil), []
    problem = (solver.cloud.position, ~solver.cloud.on_boundary, stencil["size"], weights)
    solver.start()
    timing = race(solver.start, lambda: answers.append(solve_disk(*problem)), ROUNDS)
    require_agreement(name, solver.final_fields()["u"], answers[-1], rtol)
    return Figure(name, timing.ratio, at_least=4, detail=_detail(timing))


def _two_threads(cloud: Any) -> Figure:
    weights = _prepared(cloud, SPLINE)[1]
    with using_threads(1):
        alone = weights()
    with using_threads(2):
        require_agreement("the weights on two threads", weights(), alone, 0)
    return two_threads("degree 4 weights", weights, weights, rounds=21)


def _detail(timing: Race) -> str:
    return f"{timing.ours:.3g} against {timing.baseline:.3g} s"
