"""Call the kernels that a run needs besides its first passes, on a few particles, to compile them.

They come in the order in which the run will ask for them. Collisions are half of all that there is
to compile, so with them the run is left to compile its loading and its snapshots itself.
"""

import numpy as np

from kinsim.kinetic.particles.loading import invert_normal
from kinsim.numerics.random import stream_key
from kinsim.solvers.plasma.field import poisson_for
from kinsim.solvers.plasma.particles.collisions.bgk import (
    complete_rule,
    normal_shares,
    selection_rule,
)
from kinsim.solvers.plasma.particles.collisions.replacement import replace
from kinsim.solvers.plasma.particles.collisions.sums import kick_and_sum
from kinsim.solvers.plasma.particles.push import ABSENT
from kinsim.solvers.plasma.particles.snapshot import NO_LEAD, VelocityBins, tally
from kinsim.solvers.plasma.particles.splines import SPLINES
from kinsim.solvers.plasma.schema import PlasmaCase

_CELLS = 8


def call_late_kernels(case: PlasmaCase) -> None:
    x, v, spline = np.arange(0.5, _CELLS), np.full(_CELLS, 0.5), SPLINES[case.particles.shape]
    field, poisson = np.zeros((_CELLS + 1, spline.columns)), poisson_for(case, _CELLS, 0.0)
    if case.collisions.frequency and case.collisions.operator == "bgk" and not case.has_directions:
        rule = selection_rule(np.ones(_CELLS + 1), 1.0, 1)
        counter = stream_key(0, 0, 0), 0, _CELLS
        complete_rule(rule, kick_and_sum((x, v, ABSENT), field, 0, 0, rule, counter)[0])
        poisson.field_and_norm(v)
        normal_shares(v, v, np.empty((_CELLS, 2)))
        replace((x, v, ABSENT), rule, counter)
    else:
        invert_normal(v)
        field = spline.to_polynomials(np.zeros(_CELLS))
        poisson.field_and_norm(spline.to_nodes(field))
        tally(x, v, field, NO_LEAD, spline, VelocityBins(-1.0, 1.0, 2), 0.0)
