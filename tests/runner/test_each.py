"""Measures of each run, and steady probes, against closed forms."""

import numpy as np
import pytest
import xarray

import kinsim
from kinsim.runner.figure import draw
from small_cases import document
from support import CONFIGS, assert_same_bits, command

LAWS = {
    "parameters.damping": {"uniform": [0.1, 0.3]},
    "parameters.height": {"uniform": [1, 3]},
    "amplitude": "height",
    "expect": {},
}
RATE = LAWS | {"measure": {"decay": {"of": "size", "by": "rate", "each": True}}}


def test_a_rate_has_the_law_of_its_parameter_which_that_of_the_mean_series_lacks(toy):
    result = kinsim.run(toy, overrides=RATE | {"measure.plain": {"of": "size", "by": "rate"}})
    found = [result.summary["decay" + end] for end in ("", "_std", "_q05", "_q50", "_q95")]
    np.testing.assert_allclose(found, [-0.2, 0.2 / 12**0.5, -0.29, -0.2, -0.11], rtol=1e-3)
    assert result.summary["plain"] > -0.19
    assert "plain_std" not in result.summary
    assert result.sobol["decay"]["total"] == pytest.approx({"damping": 1, "height": 0}, abs=1e-9)
    np.testing.assert_allclose(result["nodes/summary/decay"], -result["nodes/parameters/damping"])
    with xarray.open_datatree(result.path) as tree:
        assert tree["sobol/first/decay"].dims == ("parameter",)


def test_a_measure_may_share_its_name_with_its_series(toy):
    last = {"measure": {"size": {"of": "size", "by": "final", "each": True}}}
    result = kinsim.run(toy, overrides=LAWS | last)
    assert result["sobol/total/size"].shape == (len(result.t), 2)
    np.testing.assert_allclose(result["sobol/total/summary/size"], result["sobol/total/size"][-1])
    assert list(result.sobol["size"]["first"].values()) == list(result["sobol/first/summary/size"])


def test_an_extended_run_has_the_same_statistics(toy):
    kinsim.run(toy, "a.h5", RATE | {"time.end": 5})
    extended = kinsim.run(toy, "a.h5", RATE, resume=True)
    assert_same_bits(extended, kinsim.run(extended.case))


def test_a_value_that_some_runs_lack_has_no_statistics_and_names_them(toy):
    peaks = {"measure": {"beat": {"of": "wave", "by": "peak-frequency", "each": True}}}
    slow = {"parameters.w": {"uniform": [0, 3]}, "omega": "w", "uncertainty.order": 2}
    with pytest.warns(kinsim.KinsimWarning):
        result = kinsim.run(toy, overrides=peaks | slow | {"expect": {}})
    assert any("no value in 1 of 3 runs (w = 0.338105)" in text for text in result.warnings)
    assert any("too few peaks" in text for text in result.warnings)
    assert not any(name.startswith("beat") for name in result.summary)
    assert np.isnan(result["nodes/summary/beat"]).tolist() == [True, False, False]


def test_a_value_that_varies_by_rounding_has_no_indices(toy):
    result = kinsim.run(toy, overrides=RATE | {"parameters.damping": 1e-7})
    assert result.sobol["decay"]["total"] == {"height": 0}


@pytest.mark.filterwarnings("ignore:.*where its domain ends")
def test_a_steady_probe_has_quantiles_and_indices():
    laws = {"a": {"uniform": [1, 3]}, "b": {"normal": [0, 0.5]}}
    case = {"solver": "parabola", "parameters": laws, "height": "10 + a + b"}
    probes = {"end": {"of": "u", "by": "max"}, "end_q05": {"of": "u", "by": "min"}}
    result = kinsim.run(case | {"probe": probes})
    assert result.summary["end_q50"] == pytest.approx(12, abs=0.01)
    assert result.summary["end_q05"] == 0  # A probe keeps its name.
    assert result.sobol["end"]["first"] == pytest.approx({"a": 4 / 7, "b": 3 / 7})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"measure.decay.of": "size_std"}, "measure.decay.each: one run has no size_std"),
        ({"measure.decay_std": {"of": "size", "by": "max"}}, "`each` adds decay_std"),
    ],
)
def test_refusals(toy, change, message):
    with pytest.raises(kinsim.CaseError, match=message):
        kinsim.run(toy, overrides=RATE | change)


def test_a_node_whose_wave_is_lost_in_the_particles_noise_is_named():
    measure = {"of": "field_norm", "by": "final", "each": True}
    laws = {"parameters.alpha": {"uniform": [-0.1, 0.37]}, "uncertainty.order": 1}
    noisy = {"particles.loading": "random", "time.end": 0.3, "measure": {"last": measure}}
    with pytest.warns(kinsim.KinsimWarning):
        result = kinsim.run(document("plasma-particles", laws | noisy | {"particles.count": 2**15}))
    [text] = [text for text in result.warnings if text.startswith("measure.last")]
    assert "particles' noise" in text
    assert "alpha = -0.000" in text


def test_the_terminal_ranks_the_parameters_and_the_figure_draws_them(toy):
    result = kinsim.run(toy, "a.h5", RATE)
    lines = [line.split() for line in command("show", "a.h5").stdout.splitlines()]
    assert lines[-3:-1] == [["damping", "1.000", "1.000"], ["height", "0.000", "0.000"]]
    *_, spread, indices = draw([result]).axes
    density, edges, _ = spread.patches[0].get_data()
    np.testing.assert_allclose(density, 1 / 0.2, rtol=0.01)
    np.testing.assert_allclose(edges[[0, -1]], [-0.299, -0.101], rtol=1e-3)
    assert [bar.get_height() for bar in indices.patches] == pytest.approx([1, 0, 1, 0], abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "name", "total"),
    [
        # By Jansen's estimator at 2^15 points, from the dispersion relation and Lamé's formula.
        ("plasma/landau_many_inputs", "damping_rate", [0.1621, 0.6519, 0.1743, 0.0160, 0, 0]),
        ("meshless/uncertain_ring", "growth", [0.4225, 0.2589, 0.3210, 0.0046]),
    ],
)
def test_the_bundled_cases_have_the_indices_of_theory(case, name, total):
    result = kinsim.run(CONFIGS / f"{case}.toml")
    assert list(result.sobol[name]["total"].values()) == pytest.approx(total, abs=0.005)
    assert not result.warnings
