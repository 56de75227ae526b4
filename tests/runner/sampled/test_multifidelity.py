"""The bundled multifidelity case against plain sampling at the same cost, over many seeds."""

from pathlib import Path

import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator

import kinsim
from kinsim.case.deck import Deck
from kinsim.uncertainty.control import ControlVariate
from kinsim.uncertainty.estimators import sampled_estimator
from kinsim.uncertainty.rules import GaussRule
from kinsim.uncertainty.sobol_rule import SobolRule
from support import CONFIGS

CASE = CONFIGS / "plasma/multifidelity.toml"
LAWS = Deck.open(CASE).scope().laws
FEW, MANY = 16, 128
SAME_COST = 48  # This prices a control run at a quarter of the case's, which is more than it takes.


def points(rule):
    return np.transpose([law.standardised(rule.parameters[name]) for name, law in LAWS.items()])


def stored(kind, name):
    paths = sorted(Path("a.h5.samples").glob(f"{kind}-*.h5"))
    return np.array([kinsim.load(path).summary[name] for path in paths])


def errors_over_seeds(values, cheap, seed):
    """Of plain sampling and with the control, and the latter's stated error.

    Real runs would take hours, so both models are interpolated through those of one study.
    """
    at = points(SobolRule(LAWS, MANY, seed))
    coarse = RBFInterpolator(at, cheap, kernel="cubic", degree=3)
    gap = RBFInterpolator(at[:FEW], values - cheap[:FEW])

    def fine(rule):
        return coarse(points(rule)) + gap(points(rule))

    exact, rows = (rule := GaussRule(LAWS, 40)).weights @ fine(rule), []
    for own in range(40):
        few, same, many = (
            sampled_estimator("sampling", LAWS, count, own) for count in (FEW, SAME_COST, MANY)
        )
        runs = fine(few.rule)
        found = ControlVariate(few, many).correct(
            few.estimate(runs), runs, coarse(points(many.rule))
        )
        mean, stated = found.estimate.mean, found.estimate.sampling_error
        rows.append([fine(same.rule).mean() - exact, mean - exact, stated])
    return np.transpose(rows)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")
def test_the_control_leaves_a_third_of_the_error_at_the_same_cost():
    seed = kinsim.run(CASE, "a.h5").case["seed"]
    for name in ("damping_rate", "frequency"):
        plain, ours, stated = errors_over_seeds(
            stored("sample", name), stored("control", name), seed
        )
        assert np.linalg.norm(ours) < np.linalg.norm(plain) / 3
        assert np.sum(abs(ours) <= stated) >= 36
