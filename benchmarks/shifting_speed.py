"""One shifting move on a Halton square, against the same move by cKDTree pairs and NumPy."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import cKDTree

from benchmarks.harness import CONFIGS, Figure, race, require_agreement
from benchmarks.threads import two_threads
from kinsim.case.deck import Deck
from kinsim.numerics.arrays import Array
from kinsim.runner.machine import using_threads
from kinsim.solvers.meshless.geometry.cloud_builder import build_cloud
from kinsim.solvers.meshless.geometry.region import Region
from kinsim.solvers.meshless.schema import MeshlessCase
from kinsim.solvers.meshless.sph.quadrature import Quadrature, quadrature_of
from kinsim.solvers.meshless.weak.shifter import Shifter


def numpy_move(position: Array, rule: Quadrature) -> Array:
    """Each pair is visited once, and serves both its nodes."""
    h, volume, count = rule.spacing, rule.volume, len(position)
    i, j = cKDTree(position).query_pairs(radius := 2.5 * h, output_type="ndarray").T
    x, y = position.T.copy()
    dx, dy = x[j] - x[i], y[j] - y[i]
    gap = 1 - np.sqrt(dx * dx + dy * dy) / radius
    f = 140 / (np.pi * radius**4) * gap * gap * gap
    to_i, to_j = f * volume[j], f * volume[i]

    def total(term: Array, sign: int) -> Array:
        return np.bincount(i, to_i * term, count) + sign * np.bincount(j, to_j * term, count)

    xx, xy, yy = total(dx * dx, 1), total(dx * dy, 1), total(dy * dy, 1)
    a, b, c = ((m := entry / (xx * yy - xy * xy))[i] + m[j] for entry in (yy, -xy, xx))
    defect = np.column_stack([total(a * dx + b * dy, -1), total(b * dx + c * dy, -1)])
    step = -0.2 * h**2 * defect * rule.inner[:, None]
    step *= 0.2 * h / np.maximum(np.hypot(*step.T), 0.2 * h)[:, None]
    return np.where(rule.inner[:, None], np.clip(position + step, h / 20, 1 - h / 20), position)


def _shifter(side: int) -> tuple[Shifter, Quadrature]:
    deck = Deck.open(CONFIGS / "meshless/halton_shifted.toml", {"cloud.count": (side + 1) ** 2})
    case = deck.validate(MeshlessCase)
    assert isinstance(case, MeshlessCase)
    region = Region(case.shape)
    rule = quadrature_of(build_cloud(case.shape, case.cloud, 0), region).for_shifting()
    shifter = Shifter(rule, region, support=2.5, inertia=0)
    shifter.run(target=0, most_moves=10)
    return shifter, rule


def measure() -> Iterator[Figure]:
    (small, rule), (large, _) = _shifter(316), _shifter(1000)
    before = small.position
    small.move()
    require_agreement("a move", small.position - before, numpy_move(before, rule) - before, 1e-8)
    with using_threads(1):
        timed = race(small.move, lambda: numpy_move(before, rule), rounds=9)
        detail = f"{1e3 * timed.ours:.1f} ms against {1e3 * timed.baseline:.0f} ms"
        yield Figure("shifting move, 1e5 nodes / cKDTree and NumPy", timed.ratio, 5, detail=detail)
        growth = race(small.move, large.move, rounds=9).ratio
        yield Figure("shifting move, cost of 1e6 nodes / 1e5", growth, at_most=13)

    def moves() -> None:
        for _ in range(5):
            small.move()

    yield two_threads("shifting move", moves, moves, rounds=21, required=False)
