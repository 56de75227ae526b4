"""A step of fourth order: the six-stage splitting of Blanes and Moan.

It takes seven flights along x with six kicks between them. Time passes in the flights, and stays
within the step. Some stages go backward, which neither collisions nor open walls can do.
"""

from itertools import accumulate
from typing import NamedTuple


class Stage(NamedTuple):
    """A kick and then a flight, and the time that is reached. All are shares of the step."""

    kick: float
    flight: float
    reached: float


_A = (0.0792036964311957, 0.353172906049774, -0.0420650803577195)
_B = (0.209515106613362, -0.143851773179818)
_FLIGHTS = (*_A, 1 - 2 * sum(_A), *_A[::-1])
_KICKS = (0.0, *_B, 0.5 - sum(_B), 0.5 - sum(_B), *_B[::-1])

# It leaves the other half of the kick to the next step.
SECOND_ORDER = (Stage(0.5, 1.0, 1.0),)
FOURTH_ORDER = tuple(map(Stage, _KICKS, _FLIGHTS, accumulate(_FLIGHTS)))
