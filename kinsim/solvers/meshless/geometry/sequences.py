"""Points that fill the unit cube evenly."""

import numpy as np

from kinsim.numerics.arrays import Array


def halton(count: int, dimension: int) -> Array:
    """The unscrambled sequence, from its first point, the origin."""
    columns = []
    for base in (2, 3, 5)[:dimension]:
        column, digit = np.zeros(1), 1.0
        while len(column) < count:
            digit /= base
            column = np.add.outer(digit * np.arange(base), column).ravel()
        columns.append(column[:count])
    return np.column_stack(columns)


def fibonacci(count: int, extent: Array) -> Array:
    """Even steps along the longest side, and turns by the golden or plastic ratio on the others."""
    k = np.arange(count) + 0.5
    ratio = 1.618033988749895 if len(extent) == 2 else 1.324717957244746
    columns = [k / ratio**power % 1 for power in range(1, len(extent))]
    columns.insert(int(extent.round(6).argmax()), k / max(count, 1))
    return np.column_stack(columns)
