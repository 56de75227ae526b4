"""Seeded cases of every solver whose true values are known another way, to calibrate the audit.

A truth is that of the continuum problem, with each measure taken on a continuous time axis.
Nothing here imports kinsim.
"""

from zlib import crc32

import numpy as np

from calibration import fluid, laws, membrane, plasma, poisson, solids
from calibration.draws import Draw, Known

__all__ = ["Known", "cases"]


def cases(seed):
    """Each case has its own stream of random numbers, so adding one changes no other."""
    known = []
    for module in (plasma, fluid, membrane, poisson, solids, laws):
        for family, solver, count in module.FAMILIES:
            for index in range(count):
                name = f"{solver}/{family.__name__}/{index}"
                draw = Draw(np.random.default_rng([seed, crc32(name.encode())]), index, count)
                case, truth = family(draw, solver)
                case = {"solver": solver, "seed": draw.integer(0, 999)} | case
                truth = {key: float(value) for key, value in truth.items()}
                known.append(Known(name, family.__name__, case, truth))
    return known
