import numpy as np

from benchmarks.threads import judged


def test_only_rounds_with_a_second_core_count():
    arithmetic = np.array([2.0, 1.1, 1.9, 1.0, 1.2, 1.95, 1.3])
    ours = np.array([1.8, 1.0, 1.7, 0.9, 1.1, 1.9, 1.2])
    figure = judged("step", ours, arithmetic, 1.6)
    assert (figure.value, figure.verdict) == (1.8, "pass")


def test_a_poor_gain_on_two_real_cores_fails():
    assert judged("step", np.full(9, 1.5), np.full(9, 1.85), 1.6).verdict == "FAIL"


def test_a_host_without_a_second_core_neither_passes_nor_fails():
    arithmetic = np.array([2.0] * 4 + [1.2] * 17)
    for gain in (1.1, 1.9):
        assert judged("step", np.full(21, gain), arithmetic, 1.6).verdict == "not measurable"
