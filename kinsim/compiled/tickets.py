"""Share numbered blocks of work among the threads of a kernel.

    tickets = new_tickets(thread_count())
    for thread in prange(len(tickets)):
        block = next_block(tickets, thread, blocks)
        while block < blocks:
            ...
            block = next_block(tickets, thread, blocks)

Two threads work on a range from opposite ends until they meet. So from pass to pass each finds its
blocks in its own cache, and makes up for the other if that wakes late or runs slowly.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from kinsim.compiled.jit import inner_kernel

# In a thread's row: the tickets that its pair has taken, if it is the first; and its own.
_OF_PAIR, _OWN = 0, 1
_ROW = 8  # numbers, which fill a cache line


@inner_kernel(owns_arrays=True)
def new_tickets(threads: int) -> np.ndarray:
    tickets = np.empty((threads, _ROW), np.int64)
    for thread in range(threads):
        tickets[thread, _OF_PAIR] = tickets[thread, _OWN] = 0
    return tickets


@inner_kernel
def next_block(tickets: np.ndarray, thread: int, blocks: int) -> int:
    """The block for this thread to do now, or `blocks` if none is left."""
    threads, first, done = len(tickets), thread - thread % 2, tickets[thread, _OWN]
    start, stop = first * blocks // threads, min(first + 2, threads) * blocks // threads
    if _take(tickets, first * _ROW + _OF_PAIR) >= stop - start:
        return blocks
    tickets[thread, _OWN] += 1
    return start + done if thread == first else stop - 1 - done


@intrinsic
def _take(typing: Any, counters: Any, index: Any) -> Any:
    """The counter at this flat index, which then grows by one. No two threads get one number."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        target = builder.gep(context.make_array(counters)(context, builder, args[0]).data, args[1:])
        return builder.atomic_rmw("add", target, ir.IntType(64)(1), "monotonic")

    return (types.int64(counters, types.intp), emit) if counters.dtype == types.int64 else None
