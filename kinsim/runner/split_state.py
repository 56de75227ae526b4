"""Pass a state that is split over ranks through rank 0, a piece at a time.

The checkpoint is then that of a lone process, so any number of ranks can resume it, and only rank
0 needs the file system. A split array is one-dimensional, in the shares of `Ranks.share`.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kinsim.numerics.ranks import current_ranks
from kinsim.protocol import Solver, State
from kinsim.results.checkpoint import Streamed, Unread
from kinsim.runner.mpi import MpiRanks

PIECE = 2**20


def is_split(solver: Solver[Any], name: str) -> bool:
    return current_ranks().size > 1 and name.rpartition("/")[2] in solver.split_arrays


def gathered(solver: Solver[Any], state: State) -> dict[str, Any]:
    """What rank 0 saves. The other ranks send their parts as it does so, and get nothing."""
    ranks = current_ranks()
    if not isinstance(ranks, MpiRanks):
        return dict(state)
    names = [name for name in state if is_split(solver, name)]
    lengths = np.array([len(state[name]) for name in names], float)
    ranks.add_up(lengths)
    if not ranks.leads:
        for piece in (piece for name in names for piece in _cut(state[name])):
            ranks.world.Ssend(piece, 0)  # a plain send might pile up on rank 0
        return {}
    whole = {
        name: Streamed(length, state[name].dtype, _received(ranks, state[name], length))
        for name, length in zip(names, map(int, lengths), strict=True)
    }
    return {**state, **whole}


def scattered(state: dict[str, Any]) -> State:
    """This rank's part of each array that was left unread."""
    ranks = current_ranks()
    if not isinstance(ranks, MpiRanks):
        return state
    return {n: _own_part(ranks, a) if isinstance(a, Unread) else a for n, a in state.items()}


def _cut(array: NDArray[Any]) -> list[NDArray[Any]]:
    return [array[start : start + PIECE] for start in range(0, len(array), PIECE)]


def _others(ranks: MpiRanks, length: int) -> Iterator[tuple[int, int]]:
    """The rank and the size of each piece that rank 0 does not hold."""
    for rank in range(1, ranks.size):
        count = len(ranks.share(length, rank))
        yield from ((rank, min(PIECE, count - start)) for start in range(0, count, PIECE))


def _received(ranks: MpiRanks, own: NDArray[Any], length: int) -> Iterator[NDArray[Any]]:
    yield own
    for rank, size in _others(ranks, length):
        ranks.world.Recv(piece := np.empty(size, own.dtype), rank)
        yield piece


def _own_part(ranks: MpiRanks, stored: Unread) -> NDArray[Any]:
    own = np.empty(len(ranks.share(stored.length)), stored.dtype)
    if not ranks.leads:
        for piece in _cut(own):
            ranks.world.Recv(piece, 0)
        return own
    with stored.reading() as read:
        for piece in _cut(own):
            piece[...] = read(len(piece))
        for rank, size in _others(ranks, stored.length):
            ranks.world.Ssend(read(size), rank)
    return own
