"""Wendland's C2 kernel in the plane: W(r), and F = −W′/r, so that ∇_i W = F (x_j − x_i).

With the support R and q = r/R, they are these functions of q over R² and over R⁴.
"""

import math

import numpy as np

from kinsim.numerics.arrays import Array

VALUE, SLOPE = 7 / math.pi, 140 / math.pi


def value(q: Array) -> Array:
    return VALUE * np.square(np.maximum(1 - q, 0) ** 2) * (1 + 4 * q)


def slope(q: Array) -> Array:
    gap = np.maximum(1 - q, 0)
    return SLOPE * gap * gap * gap
