"""A whole solve of `meshless-galerkin` in 3D, from the case to its summary, on two threads."""

from collections.abc import Iterator

from benchmarks.galerkin_speed import BLOCK, BLOCK_LIMIT, deflection, solved
from benchmarks.harness import Figure, require_agreement
from benchmarks.threads import two_threads

NODES = 20_000
REQUIRED = 1.5


def measure(rounds: int = 7) -> Iterator[Figure]:
    answers = []

    def solve() -> None:
        answers[:] = *answers[-1:], solved(BLOCK, NODES)

    solve()  # compiles
    figure = two_threads("the Galerkin block", solve, solve, rounds, bound=REQUIRED)
    require_agreement("the deflection", deflection(answers[0], [5, 0.5, 0.5]), BLOCK_LIMIT, 3e-3)
    require_agreement("two threads' solution", answers[-1].values, answers[0].values, rtol=0)
    yield figure
