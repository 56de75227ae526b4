"""The grid instability, by which slow and cold particles heat themselves in wide cells.

With speeds in units of ω dx, for the plasma frequency ω of a beam, a cold beam that drifts more
slowly than a limit gains a spread of speeds. At rest it stays cold. The figures are measured.
"""

import math
from collections.abc import Sequence

import numpy as np

from kinsim.solvers.plasma.crowd import screened, stiffness, streams
from kinsim.solvers.plasma.schema import PlasmaCase
from kinsim.solvers.plasma.species import BoltzmannSpecies, Species

# By shape: the limit, the spread, and the ω t from which it shows.
_INSTABILITY = {"nearest": (1.0, 0.5, 10), "linear": (0.35, 0.25, 40), "cubic": (0.2, 0.1, 150)}
_AT_REST = 0.01


def heating_warnings(
    case: PlasmaCase, species: Sequence[Species], followers: Sequence[BoltzmannSpecies]
) -> list[str]:
    """For the entries whose Debye length is not checked: cold ones, and all beside `followers`."""
    limit, spread, onset = _INSTABILITY[case.particles.shape]
    dx = case.domain.dx
    for own in species if case.field.enabled else ():
        for density, drift, variance in streams(case, own):
            frequency = screened(math.sqrt(stiffness(own) * density.max()), 1 / dx, followers)
            flow, heat = (float(np.average(row, weights=density)) for row in (drift, variance))
            speed, unit = math.sqrt(flow**2 + heat), frequency * dx
            is_cold = heat < (spread * unit / 2) ** 2 if followers else not variance.all()
            is_slow = _AT_REST * unit < speed < limit * unit
            if is_cold and is_slow and frequency * case.time.end > onset:
                smoother = ', or particles.shape = "cubic"' * (case.particles.shape != "cubic")
                return [
                    f"domain.cells: cold particles{own.name and f' of species.{own.name}'} at the "
                    f"speed {speed:.3g} are unstable in cells of width {dx:.3g}, and may gain a "
                    f"spread of {spread * unit:.2g} from about t = {onset / frequency:.3g}; take "
                    f"more cells{smoother}"
                ]
    return []
