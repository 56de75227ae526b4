from pathlib import Path

import numpy as np
import pytest

import kinsim
from drawn import has_line, legend_of
from kinsim.case.deck import Deck
from kinsim.errors import CaseError
from kinsim.runner.jobs import Outcome
from kinsim.studies import convergence_figure, sweep_figure
from kinsim.studies.converge import fit_convergence
from kinsim.studies.sweep import check_drawn, plan_sweep
from kinsim.studies.variations import combinations
from support import CONFIGS


@pytest.fixture(autouse=True)
def _figures_in_place_of_files(monkeypatch):
    monkeypatch.setattr(convergence_figure.figure_file, "write_figure", lambda figure, path: figure)


def swept(toy, key, values, summary):
    sweep = plan_sweep(Deck.open(toy), [{key: value} for value in values], Path("out"))
    sweep.outcomes = {j.output: Outcome("complete", summary(j.values[key])) for j in sweep.jobs}
    return sweep


def test_a_sweep_draws_each_measure_beside_its_theory(toy):
    sweep = swept(toy, "omega", [4, 2, 3], lambda w: {"decay": -w / 8, "theory_rate": -w / 4})
    [axes] = sweep_figure.save_sweep_figure(sweep).axes
    assert (axes.get_xlabel(), axes.get_title()) == ("omega", "decay")
    assert {text.get_text() for text in axes.get_legend().get_texts()} == {"decay", "theory_rate"}
    measured, theory = (line.get_xydata().tolist() for line in axes.lines)
    assert measured == [[2, -0.25], [3, -0.375], [4, -0.5]]
    assert theory == [[2, -0.5], [3, -0.75], [4, -1]]


def test_two_keys_give_a_heat_map_in_which_a_failed_case_is_blank(toy):
    cases = combinations({"omega": [4, 2, 3], "time.end": [1, 2]})
    sweep = plan_sweep(Deck.open(toy), cases, Path("out"))
    for job in sweep.jobs[1:]:
        decay = job.values["omega"] + 10 * job.values["time.end"]
        sweep.outcomes[job.output] = Outcome("complete", {"decay": decay})
    _lines, heat, _bar = sweep_figure.save_sweep_figure(sweep).axes
    assert (heat.get_xlabel(), heat.get_ylabel()) == ("omega", "time.end")
    assert [text.get_text() for text in heat.get_xticklabels()] == ["2", "3", "4"]
    assert heat.images[0].get_array().tolist() == [[12, 13, None], [22, 23, 24]]


def test_a_sweep_over_a_size_draws_the_run_time():
    landau = CONFIGS / "landau.toml"
    sweep = swept(landau, "particles.count", [1e5, 1e6], lambda n: {"run_seconds": 1 + n / 1e6})
    [axes] = sweep_figure.save_sweep_figure(sweep).axes
    assert (axes.get_title(), axes.get_xscale(), axes.get_yscale()) == ("run_seconds", "log", "log")
    np.testing.assert_allclose([line.get_ydata() for line in axes.lines], [[1.1, 2], [0.2, 2]])


def test_a_sweep_overlays_a_series_of_its_runs(toy):
    sweep = plan_sweep(Deck.open(toy), [{"omega": 2}, {"omega": 3}], Path("out"))
    results = [kinsim.run(toy, job.output, job.values) for job in sweep.jobs]
    sweep.outcomes = {job.output: Outcome.stored(job.output) for job in sweep.jobs}
    _summary, overlay = sweep_figure.save_sweep_figures(sweep, ["size"])
    [axes] = overlay.axes
    assert all(has_line(axes, result.t, result["size"]) for result in results)
    assert legend_of(axes)[:2] == ["omega=2", "omega=3"]


def test_what_a_sweep_cannot_draw_is_refused_before_it_runs(toy):
    sweep = swept(toy, "omega", range(1, 12), lambda _: {})
    check_drawn(sweep, ["decay", "run_seconds"])
    with pytest.raises(CaseError, match="did you mean 'size'"):
        check_drawn(sweep, ["sizes"])
    with pytest.raises(CaseError, match="at most 10"):
        check_drawn(sweep, ["size"])


def test_a_convergence_study_draws_its_errors_and_their_slope(toy):
    sweep = swept(toy, "time.step", [0.1, 0.4, 0.2], lambda h: {"decay": -2 + 5 * h**3})
    [axes] = convergence_figure.save_convergence_figure(
        fit_convergence(sweep, "decay"), Path()
    ).axes
    assert (axes.get_xlabel(), axes.get_xscale(), axes.get_yscale()) == ("time.step", "log", "log")
    assert [line.get_label() for line in axes.lines] == ["runs", "order 3.00"]
    for line in axes.lines:
        np.testing.assert_allclose(line.get_xydata(), [[0.4, 0.32], [0.2, 0.04], [0.1, 0.005]])
