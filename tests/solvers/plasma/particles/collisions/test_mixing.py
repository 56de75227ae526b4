import numpy as np
import pytest
from scipy import stats

from kinsim.numerics.random import stream_key
from kinsim.solvers.plasma.particles.collisions import mixing
from kinsim.solvers.plasma.particles.collisions.draws import PER_LOT, draw_vectors
from kinsim.solvers.plasma.particles.collisions.mixing_sums import kick_and_sum_vectors
from kinsim.solvers.plasma.particles.collisions.restoring import conserve
from kinsim.solvers.plasma.particles.phase import Particles
from kinsim.solvers.plasma.particles.push import ABSENT

CELLS, PARTS = 5, 2
FIELD = np.zeros((CELLS + 1, 2))


def counter(step=0, first=0):
    return stream_key(0, 3, step), first, 2**40


def draws(step, count, axes=3):
    out = np.empty(count, np.int32), *np.zeros((3, count), np.float32)
    draw_vectors(out, counter(step), 0, True, axes)
    return np.array([PER_LOT * out[0], *out[1:]])


def particles_of(x, v):
    v, w, z = (*v.copy(), ABSENT, ABSENT)[:3]
    return Particles(x, v, w, ABSENT, z)


def test_vectors_are_normal_and_uncorrelated():
    now, later = draws(0, 2**19), draws(1, 2**19)
    for values, law in zip(now, ("uniform", "norm", "norm", "norm"), strict=True):
        assert stats.kstest(values, law).pvalue > 1e-3
    assert np.corrcoef(np.vstack([now, later])) == pytest.approx(np.eye(8), abs=0.01)


@pytest.mark.parametrize("cut", [0, 601])
@pytest.mark.parametrize(("axes", "picks"), [(1, False), (3, False), (3, True)])
def test_each_cell_is_mixed_as_plain_numpy_would_in_one_set_or_two(axes, picks, cut):
    count, random = 20_011, np.random.default_rng(0)
    x, v = CELLS * random.random(count), random.random((axes, count))
    rule, memory = np.zeros((CELLS * PARTS + 1, mixing.RULE_COLUMNS)), random.random(11)
    rule[:, mixing.PROBABILITY] = chance = random.uniform(0.1, 1, 11) if picks else np.ones(11)
    drawn, expected = draws(0, count, axes), v.copy()
    for cell in range(CELLS * PARTS):
        own = ((PARTS * x).astype(int) == cell) & (chance[cell] + drawn[0] >= 1)
        mean, xi = v[:, own].mean(axis=1, keepdims=True), drawn[1 : 1 + axes, own]
        old, xi = v[:, own] - mean, xi - xi.mean(axis=1, keepdims=True)
        size, a = np.linalg.norm(old), memory[cell]
        new = a * old / size + np.sqrt(1 - a**2) * xi / np.linalg.norm(xi)
        expected[:, own] = mean + size * new / np.linalg.norm(new)
    ranges = [slice(0, cut), slice(cut, count)]
    sets = [(particles_of(x[own], v[:, own]), counter(0, own.start)) for own in ranges]
    passes = [kick_and_sum_vectors(own, axes, FIELD, (0, 0), rule, key, picks) for own, key in sets]
    sums, totals = (sum(parts) for parts in zip(*passes, strict=True))
    assert totals == pytest.approx([v[0].sum(), (v**2).sum()], rel=1e-13)
    conserve(rule, sums, memory, CELLS * PARTS)
    for own, key in sets:
        mixing.mix(own, CELLS, rule, key, picks)
    found = [np.hstack([getattr(own, name) for own, _ in sets]) for name in "vwz"[:axes]]
    assert np.array(found) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("axes", [1, 3])
def test_groups_of_unlike_cells_keep_their_momentum_and_energy(axes):
    random = np.random.default_rng(0)
    x = np.append(random.uniform(0, 3, 5000), [3.7, 4.2, 4.3])
    v = random.normal(3 * x, x * (x > 0.5), (axes, x.size))
    own, rule = particles_of(x, v), np.zeros((CELLS * PARTS + 1, mixing.RULE_COLUMNS))
    sums, _ = kick_and_sum_vectors(own, axes, FIELD, (0, 0), rule, counter(), False)
    conserve(rule, sums, random.random(len(rule)), 2)
    mixing.mix(own, CELLS, rule, counter(), False)
    new = np.array([own.v, own.w, own.z][:axes])
    for group in (x < 2.5, x >= 2.5):
        assert new[:, group].sum(axis=1) == pytest.approx(v[:, group].sum(axis=1), rel=1e-13)
        assert np.sum(new[:, group] ** 2) == pytest.approx(np.sum(v[:, group] ** 2), rel=1e-13)
    assert np.std(new - v) > 0.5


@pytest.mark.parametrize(("axes", "terms", "parts"), [(1, 2, 1), (3, 2, 3), (1, 4, 3), (3, 4, 16)])
def test_a_kick_in_the_same_pass_adds_each_cells_polynomial(axes, terms, parts):
    random = np.random.default_rng(0)
    x = np.concatenate([[0, CELLS], random.uniform(0, CELLS, 1000), [0, CELLS]])
    v, kick = random.random((axes, x.size)), random.normal(size=(CELLS + 1, terms))
    rule = random.random((CELLS * parts + 1, mixing.RULE_COLUMNS))
    plain, kicked = particles_of(x, v), particles_of(x, v)
    mixing.mix(plain, CELLS, rule, counter(), False)
    mixing.mix(kicked, CELLS, rule, counter(), False, kick, 0.3)
    expected = np.polynomial.polynomial.polyval(x % 1, kick[x.astype(int)].T, tensor=False)
    assert kicked.v - plain.v == pytest.approx(0.3 * expected, abs=1e-13)
    assert np.array_equal([kicked.w, kicked.z], [plain.w, plain.z])
