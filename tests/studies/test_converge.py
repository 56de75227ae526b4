import json
from pathlib import Path

import pytest

from kinsim.case.deck import Deck
from kinsim.errors import CaseError
from kinsim.runner.jobs import Job, Outcome
from kinsim.studies.converge import fit_convergence, refinements
from kinsim.studies.sweep import Sweep
from support import CONFIGS, command


def fitted(key, settings, name, law):
    sweep = Sweep(Path())
    for setting in settings:
        sweep.jobs.append(Job({key: setting}, Deck({}), Path(str(setting))))
        sweep.outcomes[Path(str(setting))] = Outcome("complete", {name: law(setting)})
    return fit_convergence(sweep, name)


def test_an_error_gives_its_slope_against_a_step_or_a_count():
    by_step = fitted("time.step", [0.1, 0.4, 0.2], "l2_error", lambda h: 5 * h**3)
    by_cells = fitted("domain.cells", [16, 32, 64], "l2_error", lambda n: n**-2.0)
    assert (by_step.order, by_cells.order) == pytest.approx((3, 2))
    assert [level.setting for level in by_step.levels] == [0.4, 0.2, 0.1]
    assert by_step.estimate is None
    assert not by_step.warnings


def test_richardson_with_unequal_ratios():
    study = fitted("time.step", [0.5, 0.3, 0.1, 0.07], "rate", lambda h: -2 + 3 * h**1.5)
    assert (study.order, study.estimate) == pytest.approx((1.5, -2))


@pytest.mark.parametrize("values", [(1, 2, 1.5), (1, 1, 1), (1, 2, 4)])
def test_no_limit_is_invented(values):
    study = fitted("domain.cells", [1, 2, 4], "rate", lambda n: values[n.bit_length() - 1])
    assert (study.order, study.estimate) == (None, None)
    assert "no order" in study.warnings[0]


@pytest.mark.parametrize(
    "variations", [{"a": [1, 2]}, {"a": ["x", "y", "z"]}, {"a": [1, 2, 3], "b": [1]}]
)
def test_what_is_no_refinement_is_refused(variations):
    with pytest.raises(CaseError, match="--vary"):
        refinements(variations, "rate")


def test_the_disk_converges_at_second_order():
    varied = ["--vary", "cloud.count=1000,4000,16000", "--jobs", 1]
    done = command("converge", CONFIGS / "poisson_disk.toml", *varied, "--of", "l2_error", "--json")
    assert done.returncode == 0, done.stderr
    study = json.loads(done.stdout)
    assert study["against"] == "spacing"
    assert study["order"] == pytest.approx(2, abs=0.25)
    assert Path(study["figure"]).read_bytes().startswith(b"\x89PNG")


def test_a_misspelt_name_is_refused_before_any_run(toy):
    done = command("converge", toy, "--vary", "time.step=0.1,0.05,0.02", "--of", "decey")
    assert done.returncode == 2
    assert "did you mean 'decay'" in done.stderr


@pytest.mark.parametrize("key", ["time.step", "parameters.dt"])
def test_the_order_is_fitted_against_the_steps_that_were_taken(key):
    sweep = Sweep(Path())
    for asked, taken in ((4, 10 / 3), (2, 2.0), (1, 1.0)):
        sweep.jobs.append(Job({key: asked}, Deck({}), Path(str(asked)), dt=taken))
        sweep.outcomes[Path(str(asked))] = Outcome("complete", {"q": 1 + taken**2})
    study = fit_convergence(sweep, "q")
    assert (study.order, study.estimate) == pytest.approx((2, 1))
