"""Deal the particles out, so that each rank's share is a fair sample of the whole plasma.

They are loaded in order of position. A rank that held one slab would later have, in any cell, only
the velocities that lead there from its slab, and might hold no partner of another species. The
order does not depend on the number of ranks, so a checkpoint serves any number.
"""

import math
from collections.abc import Callable
from itertools import count as counting

import numpy as np

from kinsim.numerics.arrays import Array
from kinsim.numerics.ranks import current_ranks

_PIECES, _SMALLEST_PIECE = 32, 2**14
# Its multiples spread evenly, and have no pattern in common with those of the quiet start.
_STRIDE = math.e - 2


def dealt(load: Callable[[range], tuple[Array, ...]], count: int) -> tuple[Array, ...]:
    """This rank's share of x, v_x, v_y and v_z. Particles move in twos, so odd ones stay odd."""
    own, twos = current_ranks().share(count), max(count // 2, 1)
    stride = next(n for n in counting(round(_STRIDE * twos)) if math.gcd(n, twos) == 1)
    arrays = tuple(np.empty(len(own)) for _ in range(4))
    size = max(count // _PIECES + 1, _SMALLEST_PIECE)
    for first in range(0, count, size):
        piece = range(first, min(first + size, count))
        numbers = np.arange(piece.start, piece.stop)
        places = np.where(
            numbers < 2 * twos, numbers // 2 * stride % twos * 2 + numbers % 2, numbers
        )
        mine = (places >= own.start) & (places < own.stop)
        for array, loaded in zip(arrays, load(piece), strict=True):
            array[places[mine] - own.start] = loaded[mine]
    return arrays
