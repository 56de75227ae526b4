from pathlib import Path

import numpy as np
import pytest

from kinsim.case.deck import Deck
from kinsim.runner.jobs import Outcome
from kinsim.studies import figures
from kinsim.studies.converge import fit_convergence
from kinsim.studies.sweep import plan_sweep


@pytest.fixture(autouse=True)
def _figures_in_place_of_files(monkeypatch):
    monkeypatch.setattr(figures.panels, "write_figure", lambda figure, path: figure)


def swept(toy, key, values, summary):
    sweep = plan_sweep(Deck.open(toy), [{key: value} for value in values], Path("out"))
    sweep.outcomes = {j.output: Outcome("complete", summary(j.values[key])) for j in sweep.jobs}
    return sweep


def test_a_sweep_draws_each_measure_beside_its_theory(toy):
    sweep = swept(toy, "omega", [4, 2, 3], lambda w: {"decay": -w / 8, "theory_rate": -w / 4})
    [axes] = figures.save_sweep_figure(sweep).axes
    assert (axes.get_xlabel(), axes.get_title()) == ("omega", "decay")
    assert {text.get_text() for text in axes.get_legend().get_texts()} == {"decay", "theory_rate"}
    measured, theory = (line.get_xydata().tolist() for line in axes.lines)
    assert measured == [[2, -0.25], [3, -0.375], [4, -0.5]]
    assert theory == [[2, -0.5], [3, -0.75], [4, -1]]


def test_a_convergence_study_draws_its_errors_and_their_slope(toy):
    sweep = swept(toy, "time.step", [0.1, 0.4, 0.2], lambda h: {"decay": -2 + 5 * h**3})
    [axes] = figures.save_convergence_figure(fit_convergence(sweep, "decay"), Path()).axes
    assert (axes.get_xlabel(), axes.get_xscale(), axes.get_yscale()) == ("time.step", "log", "log")
    assert [line.get_label() for line in axes.lines] == ["runs", "order 3.00"]
    for line in axes.lines:
        np.testing.assert_allclose(line.get_xydata(), [[0.4, 0.32], [0.2, 0.04], [0.1, 0.005]])
