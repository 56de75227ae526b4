import numpy as np
import pytest

from kinsim.compiled.jit import kernel
from kinsim.compiled.tickets import new_tickets, next_block


@kernel
def dealt(turns, threads, blocks):
    tickets, taken = new_tickets(threads), np.empty_like(turns)
    for turn, thread in enumerate(turns):
        taken[turn] = next_block(tickets, thread, blocks)
    return taken


@pytest.mark.parametrize("threads", [1, 2, 3, 4, 7, 64])
@pytest.mark.parametrize("blocks", [0, 1, 2, 8, 27])
def test_any_number_of_threads_takes_each_block_once(threads, blocks):
    turns = np.random.default_rng(2).permutation(list(range(threads)) * (blocks + 1))
    taken = dealt(turns, threads, blocks)
    assert sorted(taken[taken < blocks]) == list(range(blocks))


def test_two_threads_start_from_opposite_ends_and_one_can_do_all():
    assert list(dealt(np.array([0, 1, 1, 0, 1, 0]), 2, 5)) == [0, 4, 3, 1, 2, 5]
    assert list(dealt(np.ones(4, int), 2, 3)) == [2, 1, 0, 3]
