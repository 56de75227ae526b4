"""Names for the array types that annotations use, and arrays that suit vector instructions."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Complex: TypeAlias = NDArray[np.complex128]
Indices: TypeAlias = NDArray[np.integer]

PER_LINE = 8  # doubles in a cache line


def aligned_empty(*shape: int) -> Array:
    """It starts on a cache line. NumPy's own need not, and a vector across two lines is slow."""
    size = math.prod(shape)
    room = np.empty(size + PER_LINE)
    start = -(room.ctypes.data // 8) % PER_LINE
    return room[start : start + size].reshape(shape)


def aligned(array: Array) -> Array:
    """The same numbers, contiguous, writable and starting on a cache line. A copy if need be."""
    fits = array.dtype == np.float64 and array.flags.carray
    if fits and not (array.size and array.ctypes.data % (8 * PER_LINE)):
        return array
    copy = aligned_empty(*array.shape)
    copy[...] = array
    return copy
