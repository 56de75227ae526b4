import numba
import numpy as np
import pytest
from scipy.interpolate import BSpline

from kinsim.solvers.plasma.particles.blocks import block_size
from kinsim.solvers.plasma.particles.push import push
from kinsim.solvers.plasma.particles.snapshot import Lead, VelocityBins, tally
from kinsim.solvers.plasma.particles.splines import SPLINES

WIDTHS = {"nearest": 1, "linear": 2, "cubic": 4}


def spline_weights(name, x, nodes, cells):
    """Each particle's weight at each node, from SciPy's B-splines summed over periodic images."""
    width = WIDTHS[name]
    spline = BSpline.basis_element(np.arange(width + 1) - width / 2, extrapolate=False)
    distance = x[:, None] % cells - nodes
    return sum(np.nan_to_num(spline(distance + image * cells)) for image in range(-3, 4))


def particles(count, cells):
    random = np.random.default_rng(count)
    return cells * random.random(count), 5 * random.normal(size=count), random.normal(size=cells)


@pytest.mark.parametrize(("count", "cells"), [(1, 8), (64, 1), (203, 2), (20_011, 13)])
@pytest.mark.parametrize("name", SPLINES)
def test_a_pass_matches_scipy_splines(name, count, cells):
    shape, (x, v, field) = SPLINES[name], particles(count, cells)
    nodes = np.arange(cells) + shape.node_offset
    force = spline_weights(name, x, nodes, cells) @ field
    between, last = v + 0.3 * force, v + 0.5 * force
    arrived = (x + 1.7 * last) % cells
    sums = push(x, v, shape.to_polynomials(field), before=0.3, after=0.2, drift=1.7)
    assert v == pytest.approx(last, abs=1e-12)
    assert x == pytest.approx(arrived, abs=1e-12)
    assert sums.velocity == pytest.approx([between.sum(), between @ between])
    deposited = spline_weights(name, arrived, nodes, cells).sum(axis=0)
    assert shape.to_nodes(sums.powers) == pytest.approx(deposited, abs=1e-9)


@pytest.mark.parametrize("count", [5, 40_003])
@pytest.mark.parametrize("name", SPLINES)
def test_a_tally_sees_the_particles_before_the_pass(name, count):
    shape, (x, v, field) = SPLINES[name], particles(count, 7)
    centres, bins = np.arange(7) + 0.5, VelocityBins(-4.0, 1.5, 6)
    moments = [(v - 0.4) ** p @ spline_weights(name, x, centres, 7) for p in range(3)]
    along_v = np.maximum(1 - np.abs(v[:, None] - bins.centres()) / bins.spacing, 0)
    histogram = spline_weights("linear", x, centres, 7).T @ along_v
    table, lead = shape.to_polynomials(field), Lead(after=0.2, drift=1.7)
    push(x, v, table, 0.0, *lead)
    sums, counts = tally(x, v, table, lead, shape, bins, mean=0.4)
    assert sums == pytest.approx(np.array(moments), abs=1e-7)
    assert counts == pytest.approx(histogram, abs=1e-8)


@pytest.mark.parametrize("count", [3, 64])
@pytest.mark.parametrize("edge", [-1e-17, -1e-15, 0.0, 49.0, np.nextafter(49, 0), 49e6])
@pytest.mark.parametrize("name", ["linear", "cubic"])
def test_particles_on_the_seam_land_on_the_first_node(name, edge, count):
    shape = SPLINES[name]
    sums = push(np.full(count, edge), np.zeros(count), shape.to_polynomials(np.zeros(49)))
    expected = count * spline_weights(name, np.zeros(1), np.arange(49), 49)[0]
    assert shape.to_nodes(sums.powers) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("index", [5, 130], ids=["in a chunk", "in the tail"])
@pytest.mark.parametrize("speed", [np.nan, np.inf, -np.inf, 1e18, -1e100, 1e300])
@pytest.mark.parametrize("name", SPLINES)
def test_a_runaway_stays_inside_the_tables_and_is_reported(name, speed, index):
    shape, (x, v, field) = SPLINES[name], particles(131, 49)
    table, v[index] = shape.to_polynomials(field), speed
    for _ in range(3):
        sums = push(x, v, table, 0.1, 0.1, 1.0)
        assert np.isnan(sums.velocity).all()
        assert sums.powers[:, 0].sum() == 131
        with np.errstate(all="ignore"):
            tally(x, v, table, Lead(0.1, 1.0), shape, VelocityBins(-1.0, 1.0, 2), mean=0.0)


def test_many_cores_have_blocks_to_share():
    assert 2**20 / block_size(2**20, 65 * 4) >= 64
    assert 10**9 / block_size(10**9, 65 * 4) < 1100


@pytest.mark.skipif(numba.config.NUMBA_NUM_THREADS < 2, reason="needs two threads")
@pytest.mark.parametrize("name", SPLINES)
def test_threads_change_no_bit(name):
    from kinsim.runner.machine import using_threads

    def outcome(threads):
        shape, (x, v, field) = SPLINES[name], particles(100_003, 16)
        table = shape.to_polynomials(field)
        with using_threads(threads):
            sums = push(x, v, table, 0.1, 0.1, 1.0)
            snapshot = tally(x, v, table, Lead(0.1, 1.0), shape, VelocityBins(-8.0, 1.0, 16), 0.0)
        return [array.tobytes() for array in (x, v, *sums, *snapshot)]

    assert outcome(1) == outcome(2)
