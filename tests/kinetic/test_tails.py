import numpy as np
import pytest

import kinsim
from kinsim.case.deck import Deck
from kinsim.case.expression import Formula
from kinsim.errors import CaseError
from kinsim.kinetic.initial import joint_edges
from kinsim.kinetic.tails import cut_warnings, shares_beyond
from kinsim.studies.audit.subject import subject_of
from plasma_cases import initial_state, plasma_document

LORENTZIAN = {"distribution": "(1 + 0.01*cos(k*x)) * 0.2/pi / (v^2 + 0.04)"}


def lorentzian(solver, v_max=20):
    return plasma_document(
        LORENTZIAN,
        solver=solver,
        domain={"x": [0, "2*pi/k"], "cells": 32},
        field={"background": 1},
        grid={"v_max": v_max, "v_cells": 1024},
        particles={"count": 2**18},
        measure={"rate": {"of": "field_norm", "by": "peak-rate", "window": [2, 20]}},
    )


@pytest.mark.parametrize("solver", ["plasma-grid", "plasma-particles"])
def test_a_lorentzian_damps_at_k_times_its_width(solver, tmp_path):
    result = kinsim.run(lorentzian(solver), output=tmp_path / "run.h5")
    assert result.summary["rate"] == pytest.approx(-0.1, rel=0.02)
    assert result["mass"] == pytest.approx(4 * np.pi, rel=1e-8)
    (warning,) = result.warnings
    assert "cuts off 0.64% of the initial mass and tails of infinite energy" in warning


def test_the_audit_states_what_the_cut_does_to_a_lorentzian():
    streaming = lorentzian("plasma-grid") | {
        "domain": {"x": [0, "2*pi/k"], "cells": 16},
        "field": {"enabled": False},
        "time": {"step": 0.25, "end": 1},
        "probe": {"wave": {"of": "density", "mode": 1}},
        "measure": {},
    }
    with pytest.warns(kinsim.KinsimWarning, match="infinite energy"):
        wave = kinsim.audit(streaming).values["wave"]
    assert wave.limited_by == "grid.v_max"
    assert 1 < wave.error / abs(wave.value - 0.01 * np.exp(-0.1)) < 5
    particles = subject_of(Deck.open(lorentzian("plasma-particles")), ())
    assert "grid.v_max" in particles.knobs({})


@pytest.mark.parametrize(
    ("solver", "cause"),
    [("plasma-fluid", "infinite energy"), ("plasma-particles", "cuts off 70%")],
)
def test_what_cannot_hold_a_lorentzian_refuses_it(solver, cause, tmp_path):
    with pytest.raises(CaseError, match=cause):
        kinsim.run(lorentzian(solver, v_max=0.1), output=tmp_path / "run.h5")


def test_the_shares_cut_off_a_kappa_distribution():
    kappa = initial_state({"distribution": "1 / (1 + v^2)^2"})
    angle, term = 2 / np.pi * np.arctan(1 / 50), 2 / np.pi * 50 / (1 + 50**2)
    assert shares_beyond(kappa, -50, 50) == pytest.approx((angle - term, angle + term), rel=1e-3)
    assert "2.5% of its energy" in cut_warnings(kappa, 50)[0]
    assert cut_warnings(kappa, 200) == []


def test_a_maxwellian_loses_the_same_however_it_is_written():
    entry, written = {"drift": 1, "temperature": 2}, {"distribution": "exp(-(v - 1)^2/4)"}
    shares = shares_beyond(initial_state(entry), -2, 3)
    assert shares == pytest.approx(shares_beyond(initial_state(written), -2, 3))


def test_many_entries_share_their_edges_and_lose_no_beam():
    entries = [{"distribution": f"exp(-(v - {drift / 4})^2)"} for drift in range(7)]
    state = initial_state(*entries, {"distribution": "exp(-v^2) + exp(-1e4*(v - 3.1)^2)"})
    x = np.array([0.5])
    assert joint_edges(state.parts, x).size < 128
    assert state.sections(x).integrals() == pytest.approx(8.01 * np.sqrt(np.pi), rel=1e-12)


def test_an_entry_costs_the_same_among_many_and_its_velocities_are_shared(monkeypatch):
    velocities, evaluate = [], Formula.__call__

    def counted(formula, **place):
        velocities.append(np.size(place.get("v", ())))
        return evaluate(formula, **place)

    def cost(count):
        drifts = np.linspace(-3, 3, count)
        state = initial_state(*({"distribution": f"(1 + x)*exp(-(v - {u})^2)"} for u in drifts))
        velocities.clear()
        x = np.linspace(0, 1, 128)
        assert state.sections(x).integrals() == pytest.approx((1 + x) * count * np.sqrt(np.pi))
        return sum(velocities) / count

    monkeypatch.setattr(Formula, "__call__", counted)
    assert cost(16) < 1.5 * cost(5) < 5000
