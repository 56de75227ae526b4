"""Whether a species' velocity cells suit what flows in."""

import math

from kinsim.case.expression import Formula
from kinsim.errors import CaseError
from kinsim.kinetic.phase_grid.space import PhaseSpace
from kinsim.solvers.plasma.inflow import Inflow, mean_inward_speed
from kinsim.solvers.plasma.schema import PlasmaCase
from kinsim.solvers.plasma.species import Species

_TOLERATED_CUT = 1e-4  # Of the flux. A Maxwellian at rest has that much beyond 4.3 thermal speeds.
_WIDEST_AT_JUMP = 0.15  # In thermal speeds. Langmuir's diode then errs by 1.1%.
_REACH = 6  # in thermal speeds


def require_most_enters(species: Species, v_max: float) -> None:
    for inflow in species.inflows:
        if (share := share_faster(inflow, v_max)) > 0.5:
            raise CaseError(_cut(inflow, v_max, share, gain=0))


def inflow_warnings(case: PlasmaCase, species: Species, space: PhaseSpace) -> list[str]:
    v_max, found = space.grid.v_max, []
    for inflow in species.inflows:
        gain = _gain(case, species, inflow)
        share = share_faster(inflow, math.sqrt(max(v_max**2 - gain, 0)))
        if share > _TOLERATED_CUT:
            found.append(_cut(inflow, v_max, share, gain))
        density, _, variance = inflow.history
        speed = math.sqrt(variance[density > 1e-6 * density.max()].min(initial=math.inf))
        if space.dv > speed / 2:
            found.append(
                f"grid.v_cells: cells of width {space.dv:.3g} are too coarse for the thermal speed "
                f"{speed:.3g} of {inflow.key}, which they smear; take at least "
                f"{math.ceil(6 * v_max / speed)}"
            )
        elif case.field.enabled and space.dv > _WIDEST_AT_JUMP * (speed := _speed_at_rest(inflow)):
            found.append(
                f"grid.v_cells: f jumps at v = 0 where {inflow.key} enters, and cells of width "
                f"{space.dv:.3g} can then put the potential off by over 1%; take at least "
                f"{2 * math.ceil(v_max / (_WIDEST_AT_JUMP * speed))}"
            )
    return found


def _speed_at_rest(inflow: Inflow) -> float:
    """Its least thermal speed, at the times when it is not a beam that has nothing at v = 0."""
    density, drift, variance = inflow.history
    counts = (density > 1e-6 * density.max()) & (inflow.inward * drift < 2 * variance**0.5)
    return math.sqrt(variance[counts].min(initial=math.inf))


def share_faster(inflow: Inflow, speed: float) -> float:
    """Of all that enters in the run."""
    faster = total = 0.0
    for density, drift, variance in inflow.history.T.tolist():
        excess = inflow.inward * drift - speed
        beyond = math.erfc(-excess / math.sqrt(2 * variance)) / 2
        faster += density * (mean_inward_speed(excess, variance) + speed * beyond)
        total += density * mean_inward_speed(inflow.inward * drift, variance)
    return faster / total if total else 0.0


def fastest(inflow: Inflow) -> float:
    _, drift, variance = inflow.history
    return float(((inflow.inward * drift).clip(0) + _REACH * variance**0.5).max())


def top_speed(case: PlasmaCase, species: Species) -> float:
    """Of its initial gas, and of its inflows once the walls have accelerated them."""
    initial = species.initial.velocity_range() if species.initial else (0.0,)
    inflows = [math.sqrt(fastest(own) ** 2 + _gain(case, species, own)) for own in species.inflows]
    return max([*map(abs, initial), *inflows])


def _gain(case: PlasmaCase, species: Species, inflow: Inflow) -> float:
    """What a steady bias adds to v² by the end. What other fields add, the run shows."""
    biases = [wall.potential for wall in case.wall.both]
    steady = [float(b(t=0.0)) for b in biases if isinstance(b, Formula) and not b.uses("t")]
    if len(steady) < 2:
        return 0.0
    length, end = case.domain.length, case.time.end
    pull = max(inflow.inward * (steady[0] - steady[1]) / length * species.charge / species.mass, 0)
    return 2 * pull * min(length, fastest(inflow) * end + pull * end**2 / 2)


def _cut(inflow: Inflow, v_max: float, share: float, gain: float) -> str:
    return (
        f"grid.v_max: {v_max:g} cuts off {float(f'{100 * share:.2g}'):g}% of the flux of "
        f"{inflow.key}{', once the walls have accelerated it' if gain else ''}; take at least "
        f"{math.sqrt(fastest(inflow) ** 2 + gain):.3g}"
    )
