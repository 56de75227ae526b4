"""One knob's share of a value's error, from the value at several levels of that knob.

Level 0 is the case itself, and each level is `knob.ratio` times finer than the one before. The
error is the distance to the finest run, plus what further levels would add: a geometric series,
with the ratio that the last changes show, but never a better one than the method's order allows.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

from kinsim.protocol import Knob

_UNSEEN_ORDER = 1.5  # what is assumed of a knob that has only two levels
_SLOWEST_ORDER = 0.3  # Changes that shrink more slowly do not count as converging.
_CLEAR_FALL = 3  # The changes of a value that grows without bound do not fall by so much.
_DEVIATIONS = 2.0  # of the noise that is left in the finest run


@dataclass(frozen=True)
class Share:
    error: float
    order: float  # at which it falls
    is_sure: bool  # Another level would add little.
    converges: bool = True
    is_one_way: bool = False  # The last levels all move the value in the same direction.


def share_of(knob: Knob, values: Mapping[int, float]) -> Share:
    """`values` has two levels or more, without a gap."""
    if knob.noisy:
        return _of_noise(knob, values)
    top, best = max(values), knob.ratio**knob.order
    changes = [values[b] - values[a] for a, b in pairwise(sorted(values))]
    distance, last = (
        max(abs(values[level] - values[0]) for level in range(top + 1)),
        abs(changes[-1]),
    )
    if not any(changes[-2:]):
        return Share(distance, knob.order, is_sure=top > 0)
    if len(changes) == 1:
        order = min(knob.order, _UNSEEN_ORDER)
        return Share(distance + last / (knob.ratio**order - 1), order, is_sure=False)
    is_one_way = all(a * b > 0 for a, b in pairwise(changes[-3:]))
    seen = abs(changes[-2]) / last if last else math.inf
    is_regular = changes[-1] * changes[-2] > 0 and knob.ratio**0.8 <= seen <= 2 * best
    if len(changes) > 2:  # The change before the last may be small by chance.
        fall = abs(changes[-3]) / max(last, abs(changes[-2]))
        seen = max(seen, math.sqrt(fall)) if fall > _CLEAR_FALL or not is_one_way else seen
    if seen <= knob.ratio**_SLOWEST_ORDER:
        scatter = max(abs(value - values[0]) for value in values.values())
        return Share(2 * scatter, _SLOWEST_ORDER, False, converges=False, is_one_way=is_one_way)
    shrink = min(seen, best)
    last = max(last, abs(changes[-2]) / (2 * best))
    rest = last / (shrink - 1) if is_regular else last * max(1, 1 / (shrink - 1))
    return Share(distance + rest, math.log(shrink, knob.ratio), is_regular or top > 1)


def _of_noise(knob: Knob, values: Mapping[int, float]) -> Share:
    """Every other run samples the noise. Noise can also bias a value, as it does a maximum."""
    size = {level: knob.ratio ** (-knob.order * level) for level in values}
    squares = [(values[k] - values[0]) ** 2 / (1 + size[k] ** 2) for k in values if k]
    deviation, top = math.sqrt(sum(squares) / len(squares)), max(values)
    distance = abs(values[top] - values[0])
    biased = distance / (1 - size[top]) if top else 0.0
    error = max(biased, distance + _DEVIATIONS * deviation * size[top])
    return Share(error, knob.order, is_sure=top > 1)
