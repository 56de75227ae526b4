"""The streams of random numbers that a species draws from (see `numerics.random`).

All species share the stream of positions, so that a neutral plasma starts neutral at every point.
"""

from typing import NamedTuple

from kinsim.numerics.random import VELOCITY_STREAM


class Streams(NamedTuple):
    velocity: int
    transverse: int
    collisions: int
    inflow: int


def streams_of(species: int) -> Streams:
    first = VELOCITY_STREAM + (species << 16)
    return Streams(*range(first, first + len(Streams._fields)))
