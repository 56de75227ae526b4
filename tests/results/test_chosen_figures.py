"""`plot --at`, `--of` and films."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import kinsim
from drawn import has_line, legend_of, panels_of
from kinsim.results import film
from kinsim.runner.figure import draw, save_figure
from support import CONFIGS, command

SMALL_GRID = {"solver": "plasma-grid", "domain.cells": 16, "grid.v_cells": 64}


def run_in(folders, case, overrides):
    return kinsim.run(CONFIGS / case, folders.mktemp("drawn") / "result.h5", overrides)


@pytest.fixture(scope="module")
def wave(tmp_path_factory):
    energy = {"of": "electric_energy", "by": "peak-rate", "window": [4, 15]}
    changes = {"output.field_interval": 5, "measure.energy_rate": energy}
    return run_in(tmp_path_factory, "landau.toml", SMALL_GRID | changes)


@pytest.fixture(scope="module")
def tube(tmp_path_factory):
    changes = {"domain.cells": 50, "time.step": 0.015, "reference.domain.cells": 60}
    return run_in(tmp_path_factory, "plasma/sod_exact.toml", changes)


def test_a_time_picks_the_nearest_snapshot_and_marks_it(wave):
    shown = panels_of(draw([wave], at=[11]))
    f = wave.fields["distribution"]
    [mesh] = shown["distribution less equilibrium at t = 10"].collections
    assert mesh.get_array().max() == (f[2] - f[0].mean(axis=0)).max()
    norm = shown["L2 norm of the electric field"]
    assert has_line(norm, wave.t, wave["field_norm"])
    assert has_line(norm, [10, 10], [0, 1])


def test_datasets_make_rows_and_times_make_columns(wave):
    shown = panels_of(draw([wave], ["density", "distribution"], [0, 15]))
    names = ("density", "distribution function")
    assert list(shown) == [f"{name} at t = {t}" for name in names for t in (0, 15)]
    assert has_line(shown["density at t = 15"], wave.fields["x"], wave.fields["density"][3])
    [mesh] = shown["distribution function at t = 15"].collections
    assert mesh.get_array().max() == wave.fields["distribution"][3].max()


def test_every_fitted_series_shows_its_exponential(wave):
    axes = panels_of(draw([wave]))[wave.long_names["electric_energy"]]
    _, fit = axes.lines  # Theory's rate is the amplitude's, so it is not drawn here.
    [slope] = np.diff(np.log(fit.get_ydata())) / np.diff(fit.get_xdata())
    assert slope == pytest.approx(2 * wave.summary["theory_rate"], rel=0.03)


def test_a_reference_is_drawn_only_at_the_end(tube):
    assert "reference" in legend_of(draw([tube], ["density"], [0.15]).axes[0])
    labels = [line.get_label() for line in draw([tube], ["density"], [0.06]).axes[0].lines]
    assert "reference" not in labels


def test_a_moving_cloud_is_drawn_where_it_was():
    changes = {"time.end": 0.02, "output.field_interval": 0.01}
    changes["measure.mean_defect.window"] = [0, 0.02]
    result = kinsim.run(CONFIGS / "meshless/taylor_green.toml", overrides=changes)
    _, inner = draw([result], ["defect"], [0.01]).axes[0].collections
    inside = ~result.fields["normal"].any(axis=1)
    np.testing.assert_array_equal(inner.get_offsets(), result.fields["position"][1][inside])
    np.testing.assert_array_equal(inner.get_array(), result.fields["defect"][1][inside])
    assert draw([result], ["defect"]).axes[0].get_xlabel() == "t"


def test_each_component_on_a_cloud_has_its_panel(wave):
    beam = kinsim.run(CONFIGS / "meshless/cantilever.toml")
    shown = panels_of(draw([beam], ["stress"]))
    [mesh] = shown["Cauchy stress, xy"].collections
    np.testing.assert_array_equal(mesh.get_array(), beam.fields["stress"][:, 2])
    with pytest.raises(kinsim.CaseError, match="is steady"):
        draw([beam], at=[0])
    with pytest.raises(kinsim.CaseError, match="lies on a cloud"):
        draw([wave, beam], ["stress"])


def test_a_film_has_a_frame_for_each_snapshot_and_one_scale(wave, monkeypatch):
    figures, frame = [], film._frame
    monkeypatch.setattr(film, "_frame", lambda own, model: figures.append(own) or frame(own, model))
    with Image.open(save_figure([wave], Path("a.gif"), ["density", "distribution"], [10])) as gif:
        assert gif.n_frames == 3
    [(low, high)] = {figure.axes[0].get_ylim() for figure in figures}
    assert low < wave.fields["density"].min() < wave.fields["density"].max() < high
    assert len({figure.axes[1].collections[0].get_clim() for figure in figures}) == 1


@pytest.mark.parametrize(
    ("output", "of", "at", "message"),
    [
        ("a.png", [], [30], "from 0 to 20"),
        ("a.png", [], [np.nan], "from 0 to 20"),
        ("a.png", [], [0, 5], "name one with --of"),
        ("a.png", ["densty"], [], "did you mean 'density'"),
        ("a.png", ["x"], [], "no series, profile or image"),
        ("a.mp4", [], [], r"end it in .*\.gif"),
        ("a.gif", ["mass"], [], "name a field"),
        ("a.gif", ["density"], [0, 5], "takes one time"),
    ],
)
def test_what_cannot_be_drawn_is_refused(wave, output, of, at, message):
    with pytest.raises(kinsim.CaseError, match=message):
        save_figure([wave], Path(output), of, at)
    assert not Path(output).exists()


def test_the_command_names_its_figure_and_tells_which_time_it_took(wave):
    done = command("plot", wave.path, "--of", "density", "--at", "6")
    assert Path(done.stdout.strip()).name == "result-density-t6.png"
    assert "nearest to t = 6 is at 5" in done.stderr
