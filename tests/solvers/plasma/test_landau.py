"""Whole particle runs against the dispersion root of each case."""

import pytest

import kinsim
from plasma_cases import plasma_document

RIPPLE = "(1 + 0.01*cos(k*x))"
PEAKS = {"of": "field_norm", "window": [4, 15]}


def summary(folder, entries, k, count, end, **measures):
    tables = {"time": {"step": 0.1, "end": end}, "particles": {"count": count}, "measure": measures}
    return kinsim.run(plasma_document(*entries, k=k, **tables), output=folder / "run.h5").summary


@pytest.mark.parametrize(
    ("entries", "k", "count"),
    [
        ([{"density": RIPPLE}], 0.3, 300_007),
        ([{"density": RIPPLE}], 0.4, 3 * 2**17),
        ([{"density": RIPPLE}], 0.6, 777_777),
        ([{"density": RIPPLE, "temperature": 2}], 0.3, 400_002),
        ([{"density": f"2*{RIPPLE}"}], 0.6, 500_000),
        ([{"density": RIPPLE, "drift": 1.5}], 0.5, 555_555),
        ([{"drift": "0.02*sin(k*x)"}], 0.4, 400_000),
        ([{"density": "1 + 0.01*cos(2*k*x)"}], 0.2, 600_001),
        ([{"density": f"0.3*{RIPPLE}", "temperature": 1.5}, {"density": 0.7}], 0.35, 500_001),
    ],
    ids=["weak", "moderate", "strong", "hot", "dense", "drifting", "kicked", "harmonic", "mixed"],
)
def test_damping_and_frequency(tmp_path, entries, k, count):
    rate, frequency = PEAKS | {"by": "peak-rate"}, PEAKS | {"by": "peak-frequency"}
    values = summary(tmp_path, entries, k, count, 16, rate=rate, frequency=frequency)
    assert values["rate"] == pytest.approx(values["theory_rate"], rel=0.02)
    assert values["frequency"] == pytest.approx(values["theory_frequency"], rel=0.01)


@pytest.mark.parametrize("count", [2**17, 100_003])
def test_two_streams_grow(tmp_path, count):
    streams = [{"density": "(1 + 0.005*cos(k*x)) / 2", "drift": u} for u in (2.4, -2.4)]
    rate = {"of": "field_norm", "by": "rate", "window": [15, 25]}
    values = summary(tmp_path, streams, 0.2, count, 25, rate=rate)
    assert values["rate"] == pytest.approx(values["theory_rate"], rel=0.03)


def test_a_bump_on_the_tail_grows(tmp_path):
    bump = {"density": 0.1, "drift": 4.5, "temperature": 0.25}
    rate = {"of": "field_norm", "by": "rate", "window": [20, 28]}
    entries = [{"density": "0.9 + 2e-4*cos(k*x)"}, bump]
    values = summary(tmp_path, entries, 0.3, 300_000, 28, rate=rate)
    assert values["rate"] == pytest.approx(values["theory_rate"], rel=0.03)
