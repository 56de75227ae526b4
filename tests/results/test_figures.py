from pathlib import Path

import numpy as np
import pytest

import kinsim
import toys
from drawn import has_line, panels_of
from kinsim.runner.figure import draw, save_figure
from support import CONFIGS


def test_the_landau_figure_shows_both_slopes_on_a_log_axis():
    result = kinsim.run(CONFIGS / "landau.toml", overrides={"particles.count": 2**16})
    norm, energy, space, _colorbar = draw([result]).axes
    assert norm.get_yscale() == "log"
    slopes = [np.diff(np.log(n.get_ydata())) / np.diff(n.get_xdata()) for n in norm.lines[1:]]
    expected = [result.summary["damping_rate"], result.summary["theory_rate"]]
    np.testing.assert_allclose(np.ravel(slopes), expected)
    assert len(energy.lines) == 3
    assert "less equilibrium" in space.get_title()


def test_results_overlay_and_their_text_stays_text(toy):
    results = [kinsim.run(toy, name, {"title": r"$\bad{$"}) for name in ("_a.h5", "$b_$.h5")]
    assert len(draw(results).axes[0].get_legend().get_texts()) == 2
    assert save_figure(results).read_bytes().startswith(b"\x89PNG")


def test_a_figure_never_replaces_a_result(toy):
    with pytest.raises(kinsim.CaseError, match="png"):
        save_figure([kinsim.run(toy, "a.h5")], Path("a.h5"))


def test_a_solver_of_another_package_brings_its_figure(toy, monkeypatch):
    result = kinsim.run(toy)
    assert has_line(panels_of(draw([result]))["modulus"], result.t, result["size"])
    monkeypatch.setattr(toys.Oscillator, "figure", "toys:draw_envelope")
    axes, fit = draw([result]).axes
    assert has_line(axes, result["size"], result["wave"])
    assert fit.get_yscale() == "log"
    monkeypatch.setattr(toys.Oscillator, "figure", "toys:misspelt")
    with pytest.raises(kinsim.CaseError, match="toys:misspelt fails to load"):
        draw([result])


def test_a_result_is_drawn_without_its_solver(toy):
    result = kinsim.run(toy)
    result.attributes["solver"] = "uninstalled"
    assert has_line(panels_of(draw([result]))["real part"], result.t, result["wave"])
