"""A second solution of the case, which tells whether that of another method is right.

Collocation can be far off with a tiny residual, and its error need not fall with more nodes.
Nodal integration misses a load that falls between the nodes.
`meshless-galerkin` conserves force and finds narrow loads, so even a coarse cloud of it can judge.
That cloud is refined only while the verdict is in doubt.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from kinsim.errors import CaseError, RunError
from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.formulas import EXACT, place
from kinsim.solvers.meshless.galerkin.solver import GalerkinSolver
from kinsim.solvers.meshless.geometry.schema import DEFAULT_COUNT
from kinsim.solvers.meshless.schema import MeshlessCase
from kinsim.solvers.meshless.schema.methods import LinearSolverTable

# Below 2%, since the second solution has an error of its own.
TOLERATED = 0.015
_CLEAR = 2  # A difference this many times above or below that needs no finer cloud.
_GROWTH = 4


@dataclass(frozen=True)
class Answer:
    """What the other method found."""

    position: Array
    values: Array  # u or the displacement, by (node, component)
    forces: Mapping[str, float]  # through the named parts
    least_force: float  # Errors in smaller forces are measured against this one.
    floating: list[Indices]  # the bodies on which u is known only up to a constant


def doubts(case: MeshlessCase, answer: Answer, exact: Array | None) -> list[str]:
    known = exact if _all_derived(case) and not answer.forces else None
    if known is not None and _difference(answer.values, known.reshape(len(known), -1)) < TOLERATED:
        return []
    verdict, before = [], None
    for other in _second_cases(case, len(answer.position)):
        try:
            solver = GalerkinSolver(other)
            solver.start()
        except (CaseError, RunError) as failure:
            verdict = [_unchecked(failure)] if before is None else verdict
            continue
        values = _values_at(solver, answer.position)
        for body in answer.floating:
            values[body] += (answer.values - values)[body].mean()
        error, subject = max(_errors(answer, values, solver))
        verdict = [_off(subject, error)] if error > TOLERATED else []
        is_as_fine = other.cloud.count >= len(answer.position) / _CLEAR
        has_settled = before is not None and _difference(before, values) < abs(error - TOLERATED)
        if error < TOLERATED / _CLEAR or has_settled or (is_as_fine and error > _CLEAR * TOLERATED):
            break
        before = values
    return verdict


def _all_derived(case: MeshlessCase) -> bool:
    """Then `exact` is the solution, whatever else the case says."""
    data = [entry.datum for entry in case.boundary]
    if case.poisson:
        data.append(case.poisson.laplacian or EXACT)
    elif case.elasticity:
        data.append(case.elasticity.body_force or EXACT)
    return all(datum in (EXACT, [EXACT], [EXACT] * case.dimension) for datum in data)


def _second_cases(case: MeshlessCase, nodes: int) -> Iterator[MeshlessCase]:
    case = case.model_copy(update={"linear_solver": LinearSolverTable()})
    if case.cloud.file:
        yield case
        return
    counts, most = [DEFAULT_COUNT], max(nodes, _GROWTH * DEFAULT_COUNT)
    while _CLEAR * counts[-1] < most:
        counts.append(min(_GROWTH * counts[-1], most))
    for count in counts:
        cloud = case.cloud.model_copy(update={"count": count, "layout": None, "relax": None})
        yield case.model_copy(update={"cloud": cloud})


def _values_at(solver: GalerkinSolver, points: Array) -> Array:
    """By Taylor's formula of degree 2 about the nearest node."""
    space = solver.space
    u = solver.solved["u" if solver.case.poisson else "displacement"].reshape(space.count, -1)
    slope = space.gradient(u)
    near = KDTree(space.mesh.position).query(points)[1]
    way = points - space.mesh.position[near]
    midway = slope[near] + np.einsum("ncij,nj->nci", space.gradient(slope)[near], way) / 2
    return np.asarray(u[near] + np.einsum("nci,ni->nc", midway, way))


def _errors(answer: Answer, values: Array, solver: GalerkinSolver) -> Iterator[tuple[float, str]]:
    worst = answer.position[np.linalg.norm(answer.values - values, axis=1).argmax()]
    name = "u" if solver.case.poisson else "the displacement"
    yield _difference(answer.values, values), f"{name} near {place(worst)}"
    if answer.forces:
        theirs = solver.summary()
        scale = max(answer.least_force, *(abs(theirs[name]) for name in answer.forces))
        for name, force in answer.forces.items():
            yield abs(force - theirs[name]) / scale if scale else 0.0, name


def _difference(values: Array, right: Array) -> float:
    """The greater of the relative errors in the maximum norm and the L2 norm.

    A constant added to u, such as that of a temperature scale, does not hide an error.
    """
    if not (size := np.abs(right).max()):
        return float(values.any())
    miss, length = (np.linalg.norm(v / size, axis=1) for v in (values - right, right))
    spread = np.linalg.norm(np.ptp(right / size, axis=0))
    largest = miss.max() / np.clip(spread, 1e-4, length.max())
    return float(max(largest, np.linalg.norm(miss) / np.linalg.norm(length)))


def _off(subject: str, error: float) -> str:
    return (
        f"solver: {subject} is off by about {float(f'{100 * error:.2g}'):g}%, to judge by a second "
        'method; use solver = "meshless-galerkin", since more nodes may not cure this'
    )


def _unchecked(failure: Exception) -> str:
    return (
        "solver: the result could not be checked and may be far off, since meshless-galerkin "
        f"cannot solve this case ({str(failure).splitlines()[0]})"
    )
