"""Paths that leave the domain, folded back into it and unfolded again.

Unfolded, a particle moves through copies of the domain, numbered by `image`. Between walls every
odd copy is mirrored, so the unfolded motion has the period 2L and an odd field. The unfolded path
is the one that depends smoothly on a parameter.
"""

import numpy as np

from kinsim.compiled.lanes import LANES, Lanes, flag_above, floor, load, repeat, store_indices
from kinsim.compiled.vectors import store
from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.plasma.particles.transfers import CHUNK, inlined


def orientation(images: Array, walls: bool) -> Array | float:
    """The factor between a velocity and its unfolded value."""
    return 1 - 2 * (images - 2 * np.floor(images / 2)) if walls else 1.0


def unfolded_positions(x: Array, images: Array, cells: int, walls: bool) -> Array:
    return cells * (images + 0.5) + orientation(images, walls) * (x - cells / 2)


@inlined
def _parity(whole: Lanes) -> Lanes:
    return whole - repeat(2.0) * floor(repeat(0.5) * whole)


@inlined
def drift_between_walls(
    x: Array, v: Array, drift: Lanes, chunk: int, cells: int, columns: int, cell: Indices
) -> None:
    """Move a chunk, with any number of bounces, and note its cells."""
    for i in range(0, CHUNK, LANES):
        free = load(x, chunk + i) + drift * load(v, chunk + i)
        crossed = floor(free * repeat(1 / cells))
        odd = _parity(crossed)
        sign = repeat(1.0) - repeat(2.0) * odd
        position = odd * repeat(cells) + sign * (free - repeat(cells) * crossed)
        store(x, chunk + i, position)
        store(v, chunk + i, sign * load(v, chunk + i))
        store_indices(cell, i, position, cells, columns)


@inlined
def drift_freely(
    x: Array, v: Array, drift: Lanes, chunk: int, cells: int, columns: int, cell: Indices
) -> np.uint64:
    """Move a chunk through the walls. Those outside get the extra row, and a bit in the result."""
    for i in range(0, CHUNK, LANES):
        position = load(x, chunk + i) + drift * load(v, chunk + i)
        store(x, chunk + i, position)
        store_indices(cell, i, floor(position), cells, columns)
    return flag_above(cell, 0, columns * (cells - 1))


@inlined
def count_crossings(
    x: Array, v: Array, drift: Lanes, images: Array, walls: bool, chunk: int, cells: int
) -> None:
    """Move the images of a chunk that is about to drift."""
    for i in range(chunk, chunk + CHUNK, LANES):
        free = load(x, i) + drift * load(v, i)
        image, crossed = load(images, i), floor(free * repeat(1 / cells))
        store(images, i, image + crossed - repeat(2.0 * walls) * _parity(image) * crossed)
