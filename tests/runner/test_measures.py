import numpy as np
import pytest

from kinsim.case.tables import Measure
from kinsim.runner.measures import take_measures

t = np.arange(201) * 0.1
WAVE = np.exp(-0.15 * t) * np.cos(1.4 * t + 0.3)


def measured(y, by, window=None):
    warnings = []
    measure = Measure(of="y", by=by, window=window)
    return take_measures({"m": measure}, {"t": t, "y": y}.get, warnings.append).get("m"), warnings


@pytest.mark.parametrize(
    ("y", "by", "window", "value"),
    [
        (3 * np.exp(0.2 * t), "rate", (5, 6), 0.2),
        (WAVE, "peak-rate", (4, 15), -0.15),
        (WAVE, "peak-frequency", (4, 15), 1.4),
        (t, "final", None, 20),
        (t, "final", (0, 0.3), 0.3),
        (t, "mean", (0.3, 0.7), 0.5),
        (1 - t, "max", None, 19),
        (t * (20 - t) - 50, "drift", None, 2),
    ],
)
def test_against_closed_forms(y, by, window, value):
    assert measured(y, by, window) == (pytest.approx(value, rel=2e-4), [])


@pytest.mark.parametrize(
    ("y", "by", "window"),
    [(WAVE, "peak-rate", (4, 5)), (t, "mean", (30, 40)), (WAVE, "rate", None), (t, "drift", None)],
)
def test_a_value_is_missing_rather_than_invented(y, by, window):
    value, [warning] = measured(y, by, window)
    assert value is None
    assert warning.startswith("measure.m: has no value")


def test_a_blip_in_a_trough_is_no_peak():
    noisy = np.abs(WAVE)
    trough = 70 + noisy[70:90].argmin()
    noisy[trough] = 1.01 * max(noisy[trough - 1], noisy[trough + 1])
    noisy[[trough - 1, trough + 1]] *= 0.5
    noisy[trough] *= 0.55
    assert measured(noisy, "peak-rate", (4, 15)) == (pytest.approx(-0.15, rel=2e-4), [])


def test_a_cut_window_and_uneven_peaks_are_doubted():
    assert "inside the window" in measured(t, "mean", (10, 30))[1][0]
    assert "noise" in measured(np.cos(t**2 / 20), "peak-frequency")[1][0]
