import numpy as np
import pytest

from kinsim.compiled.jit import kernel
from kinsim.compiled.lanewise import LARGEST, LEAST, SUM, lanewise, running_sum, sqrt, where


@lanewise(SUM, LARGEST, LEAST)
def _body(i, first, given, factor, out):
    a, b = given[:2, first + i]
    out[:2, i] = running_sum(a), where((a > 0) & (b < 0), 1 - factor * a, 2 / sqrt(abs(b)))
    return a, a, b


@kernel
def loop(count, first, given, factor, out):
    return _body(count, first, given, factor, out)


@pytest.mark.parametrize("count", [0, 1, 3, 8, 21])
def test_a_loop_matches_numpy_and_stays_within_its_count(count):
    given, out = np.random.default_rng(0).normal(size=(2, 30)), np.zeros((2, 25))
    folded = loop(count, 2, given, 0.5, out)
    a, b = given[:, 2 : 2 + count]
    expected = [np.cumsum(a), np.where((a > 0) & (b < 0), 1 - a / 2, 2 / np.sqrt(abs(b)))]
    assert out[:, :count] == pytest.approx(np.array(expected), abs=1e-14)
    assert not out[:, count:].any()
    assert folded == pytest.approx((a.sum(), a.max(initial=-np.inf), b.min(initial=np.inf)))


def test_a_branch_on_a_number_is_refused():
    branching = lanewise()(lambda i, rows: rows[0, i] > 0 and None)
    with pytest.raises(TypeError, match="use `where`"):
        kernel(lambda rows: branching(1, rows))(np.ones((1, 1)))


def test_a_loop_has_a_new_fingerprint_when_a_constant_of_its_module_changes(monkeypatch):
    def body(i, rows):
        pass

    before = lanewise()(body).source_fingerprint
    assert lanewise()(body).source_fingerprint == before
    monkeypatch.setitem(globals(), "GHOSTS", 4)
    assert lanewise()(body).source_fingerprint != before
