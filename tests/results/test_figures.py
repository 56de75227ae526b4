from pathlib import Path

import numpy as np
import pytest

import kinsim
from kinsim.results.figures import draw, save_figure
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
