"""Pass a state that is split over ranks through rank 0, a piece at a time.

The checkpoint is then that of a lone process, so any number of ranks can resume it, and only rank
0 needs the file system. A split array is one-dimensional. Where its parts are not the shares of
`Ranks.share`, their lengths are stored too, and as many ranks get the same parts back.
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
_PARTS = "{}.parts"


def is_split(solver: Solver[Any], name: str) -> bool:
    return current_ranks().size > 1 and name.rpartition("/")[2] in solver.split_arrays


def gathered(solver: Solver[Any], state: State) -> dict[str, Any]:
    """What rank 0 saves. The other ranks send their parts as it does so, and get nothing."""
    ranks = current_ranks()
    if not isinstance(ranks, MpiRanks):
        return dict(state)
    names = [name for name in state if is_split(solver, name)]
    lengths = np.zeros((len(names), ranks.size))
    lengths[:, ranks.rank] = [len(state[name]) for name in names]
    ranks.add_up(lengths)
    if not ranks.leads:
        for piece in (piece for name in names for piece in _cut(state[name])):
            ranks.world.Ssend(piece, 0)  # a plain send might pile up on rank 0
        return {}
    whole: dict[str, Any] = dict(state)
    for name, parts in zip(names, lengths.astype(int).tolist(), strict=True):
        whole[name] = Streamed(sum(parts), state[name].dtype, _received(ranks, state[name], parts))
        if parts != _shares(ranks, sum(parts)):
            whole[_PARTS.format(name)] = np.array(parts)
    return whole


def scattered(state: dict[str, Any]) -> State:
    """This rank's part of each array that was left unread."""
    ranks = current_ranks()
    if not isinstance(ranks, MpiRanks):
        return state
    own = dict(state)
    for name, stored in state.items():
        if isinstance(stored, Unread):
            parts = list(map(int, state.get(_PARTS.format(name), ())))
            parts = parts if len(parts) == ranks.size else _shares(ranks, stored.length)
            own[name] = _own_part(ranks, stored, parts)
    return own


def _shares(ranks: MpiRanks, length: int) -> list[int]:
    return [len(ranks.share(length, rank)) for rank in range(ranks.size)]


def _cut(array: NDArray[Any]) -> list[NDArray[Any]]:
    return [array[start : start + PIECE] for start in range(0, len(array), PIECE)]


def _others(parts: list[int]) -> Iterator[tuple[int, int]]:
    """The rank and the size of each piece that rank 0 does not hold."""
    for rank, count in enumerate(parts[1:], 1):
        yield from ((rank, min(PIECE, count - start)) for start in range(0, count, PIECE))


def _received(ranks: MpiRanks, own: NDArray[Any], parts: list[int]) -> Iterator[NDArray[Any]]:
    yield own
    for rank, size in _others(parts):
        ranks.world.Recv(piece := np.empty(size, own.dtype), rank)
        yield piece


def _own_part(ranks: MpiRanks, stored: Unread, parts: list[int]) -> NDArray[Any]:
    own = np.empty(parts[ranks.rank], stored.dtype)
    if not ranks.leads:
        for piece in _cut(own):
            ranks.world.Recv(piece, 0)
        return own
    with stored.reading() as read:
        for piece in _cut(own):
            piece[...] = read(len(piece))
        for rank, size in _others(parts):
            ranks.world.Ssend(read(size), rank)
    return own
