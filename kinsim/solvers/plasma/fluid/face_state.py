"""The state at a face between two gases, by the exact solution of their Riemann problem.

It is `Riemann.sample` at x / t = 0, made quick enough for every stage. States are ρ, U and p.
"""

import math

from kinsim.compiled.jit import inner_kernel
from kinsim.solvers.plasma.fluid.fluxes import Triple


@inner_kernel
def face_state(left: Triple, beyond: Triple, gamma: float) -> Triple:
    right = beyond[0], -beyond[1], beyond[2]  # Mirrored, its wave is a left one too.
    p, cl, cr = 0.0, sound_speed(left, gamma), sound_speed(right, gamma)
    closing, power = left[1] + right[1], (gamma - 1) / (2 * gamma)
    room = cl + cr + (gamma - 1) / 2 * closing
    if room > 0:
        # Newton's method, from the pressure between two rarefactions.
        p = (room / (cl / left[2] ** power + cr / right[2] ** power)) ** (1 / power)
        p = min(p, left[2] + right[2] + gamma * (left[0] + right[0]) * closing**2)
        for _ in range(100 if p > 0 else 0):
            (a, da), (b, db) = _loss(left, p, gamma), _loss(right, p, gamma)
            change = (closing - a - b) / (da + db)
            p = max(p + change, p / 10)
            if abs(change) < 1e-8 * p:
                break
    if left[1] > _loss(left, p, gamma)[0]:
        return _in_wave(left, p, gamma)
    n, v, p = _in_wave(right, p, gamma)
    return n, -v, p


@inner_kernel
def sound_speed(side: Triple, gamma: float) -> float:
    return math.sqrt(gamma * side[2] / side[0])


@inner_kernel
def _loss(side: Triple, p: float, gamma: float) -> tuple[float, float]:
    """The velocity that a left wave takes in bringing `side` to the pressure p, and its slope."""
    if p > side[2]:
        mean = ((gamma + 1) * p + (gamma - 1) * side[2]) / 2
        root = 1 / (math.sqrt(side[0]) * math.sqrt(mean))
        return (p - side[2]) * root, root * (1 - (gamma + 1) * (p - side[2]) / (4 * mean))
    sound = sound_speed(side, gamma)
    behind = sound * (p / side[2]) ** ((gamma - 1) / (2 * gamma))
    return 2 * (behind - sound) / (gamma - 1), behind / (gamma * p)


@inner_kernel
def _in_wave(side: Triple, p: float, gamma: float) -> Triple:
    """The state at the face, if that lies left of the contact."""
    n, v, ratio, sound = side[0], side[1], p / side[2], sound_speed(side, gamma)
    if v >= sound * math.sqrt(((gamma + 1) * max(ratio, 1.0) + gamma - 1) / (2 * gamma)):
        return side
    if ratio > 1:
        n *= ((gamma + 1) * ratio + gamma - 1) / ((gamma - 1) * ratio + gamma + 1)
    else:
        sonic = max((2 + (gamma - 1) * v / sound) / (gamma + 1), 0.0)
        ratio = max(ratio, sonic ** (2 * gamma / (gamma - 1)))
        n, p = n * ratio ** (1 / gamma), side[2] * ratio
    return n, v - _loss(side, p, gamma)[0], p
