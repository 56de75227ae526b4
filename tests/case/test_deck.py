import tomllib

import numpy as np
import pytest

from kinsim.case.deck import Deck
from kinsim.case.tables import Time
from kinsim.errors import CaseError
from kinsim.runner.plan import prepare
from support import CONFIGS


def landau(overrides):
    return prepare(Deck.open(CONFIGS / "landau.toml", overrides))


def test_forgiving_forms_give_the_same_case():
    case = landau(
        {
            "solver": "Plasma-Particles ",
            "domain.boundary": " Periodic",
            "particles.count": 1e6,
            "time.step": "0.1",
            "parameters.k": "later / 2",
            "parameters.later": np.float64(1),
        }
    ).case
    assert (case.solver, case.domain.boundary) == ("plasma-particles", "periodic")
    assert (case.particles.count, case.time.step, case.domain.x[1]) == (10**6, 0.1, 4 * np.pi)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("time.stepp", 1, "time.stepp: unknown key; did you mean 'step'"),
        ("domain.end", 1, "belongs under [time]"),
        ("solver", "plasma-particle", "did you mean 'plasma-particles'"),
        ("particles.shape", "cubik", "did you mean 'cubic'"),
        ("parameters.alpah", 1, "did you mean 'alpha'"),
        ("initial.0.drift", "kk*x", "initial.0.drift: unknown name 'kk'; did you mean 'k'"),
        ("initial.0.drift", "t", "cannot depend on 't'"),
        ("initial.0.distribution", "exp(-v^2)", "distribution excludes density"),
        ("measure.frequency.of", "fieldnorm", "did you mean 'field_norm'"),
        ("expect.frequency.value", "theory_frequncy", "did you mean 'theory_frequency'"),
        ("expect.dampingrate.max", 0, "did you mean 'damping_rate'"),
        ("time.step", -0.1, "time.step: is -0.1; make it above 0"),
        ("time.end", float("inf"), "time.end: is not a finite number"),
        ("particles.count", 2.5, "particles.count: 2.5 is not a whole number"),
        ("particles.count", 1e14, "of memory and the limit"),
        ("domain.x", [1, 0], "domain.x: [1, 0] is no interval"),
        ("parameters.k", "2*k", "parameters.k: is in a cycle"),
        ("parameters.x", 1, "rename the parameter 'x'"),
        ("parameters.k", {"uniform": [0.4, 0.5]}, "domain.x.1: 'k' is uncertain"),
        ("parameters.alpha", {"uniform": [1, 0]}, "lower end first"),
        ("parameters.alpha", {"normal": [1]}, "normal = [mean, std]"),
        ("parameters.alpha", {"normal": [1, 2, 3]}, "or { normal = [mean, std, low, high] }"),
        ("parameters.alpha", {"normal": [1, 2, 4, 3]}, "put the lower end first"),
        ("parameters.alpha", {"normal": [0, 0.01, 1, 2]}, "100 deviations from its mean"),
        ("parameters.alpha", {"lognormal": [0, 1]}, "median = 0; make it positive"),
        ("parameters.alpha", {"lognormal": [1, 50]}, "the deviation of log(value)"),
        ("parameters.alpha", {"triangular": [0, 2, 1]}, "mode 2 outside 0 to 1"),
        ("parameters.alpha", {"triangular": [1, 1, 1]}, "write a plain number"),
        ("grid.v_cells", 0, "grid.v_cells"),
    ],
)
def test_refusal_names_the_file_the_key_and_the_fix(key, value, message):
    with pytest.raises(CaseError, match=r"landau\.toml") as refusal:
        landau({key: value})
    assert message in str(refusal.value)


def test_all_problems_come_at_once_but_not_their_echoes():
    with pytest.raises(CaseError) as refusal:
        landau({"parameters.k": "1/0", "time.end": 0, "sed": 1})
    keys = {problem.partition(":")[0] for problem in refusal.value.problems}
    assert keys == {"parameters.k", "time.end", "sed"}


def test_the_resolved_case_has_the_defaults_and_resolves_to_itself():
    text = landau({}).case_text
    document = tomllib.loads(text)
    assert (document["particles"]["count"], document["particles"]["shape"]) == ("2**20", "cubic")
    assert document["output"]["field_interval"] == 2
    assert prepare(Deck.open(document)).case_text == text


@pytest.mark.parametrize(
    ("step", "end", "steps", "dt"),
    [(0.1, 0.3, 3, 0.1), (0.01, 0.07, 7, 0.01), (0.3, 1, 4, 0.25), (5, 1, 1, 1)],
)
def test_a_step_is_shortened_only_if_it_does_not_divide_the_end(step, end, steps, dt):
    time = Time(step=step, end=end)
    assert (time.steps, time.dt, time.at(steps)) == (steps, dt, end)
