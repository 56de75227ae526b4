"""The sparse fit against chaospy's regression, on the same 128 points of two test functions."""

import math
from collections.abc import Callable, Iterator
from importlib.util import find_spec

import numpy as np

from benchmarks.harness import Figure, race, require_agreement
from kinsim.case.laws import Uniform
from kinsim.numerics.arrays import Array
from kinsim.uncertainty.sampled import SparseEstimator
from kinsim.uncertainty.sobol_rule import SobolRule

RUNS, SEEDS = 128, 5
BOREHOLE = [(0.05, 0.15), (100, 50000), (63070, 115600), (990, 1110)]
BOREHOLE += [(63.1, 116), (700, 820), (1120, 1680), (9855, 12045)]


def ishigami(x: Array) -> Array:
    return np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2


def borehole(x: Array) -> Array:
    well, reach, upper, top, lower, bottom, length, conductivity = x
    log = np.log(reach / well)
    resistance = 1 + 2 * length * upper / (log * well**2 * conductivity) + upper / lower
    return 2 * np.pi * upper * (top - bottom) / (log * resistance)


def measure() -> Iterator[Figure]:
    yield from _compare("Ishigami", ishigami, [(-np.pi, np.pi)] * 3)
    yield from _compare("borehole", borehole, BOREHOLE)


def _compare(
    name: str, function: Callable[[Array], Array], ranges: list[tuple[float, float]]
) -> Iterator[Figure]:
    labels = [f"{name}: chaospy's {what} / the sparse fit's" for what in ("error", "time")]
    if find_spec("chaospy") is None:
        yield from (Figure(label, None, 1, detail="install the bench extra") for label in labels)
        return
    laws = {f"x{index}": Uniform(*ends) for index, ends in enumerate(ranges)}
    many = function(_points(SobolRule(laws, 2**20, SEEDS)))
    exact = np.array([many.mean(), many.std()])
    rules = [SobolRule(laws, RUNS, seed) for seed in range(SEEDS)]

    def ours(rule: SobolRule) -> Array:
        return np.array(SparseEstimator(rule).mean_and_std(function(_points(rule))))

    def theirs(rule: SobolRule, degree: int) -> Array:
        return _regression(2 * rule.unit - 1, function(_points(rule)), degree)

    def error(found: list[Array]) -> float:
        return float(np.sqrt(np.mean((np.array(found) / exact - 1) ** 2)))

    # chaospy gets whichever degree turns out best, of those that the runs determine.
    degrees = [d for d in range(1, RUNS) if math.comb(len(laws) + d, d) <= RUNS]
    errors = {degree: error([theirs(rule, degree) for rule in rules]) for degree in degrees}
    degree, own = min(errors, key=errors.__getitem__), error([ours(rule) for rule in rules])
    require_agreement("the mean and deviation", ours(rules[0]), exact, 0.005)
    detail = f"{own:.1e} against {errors[degree]:.1e} at degree {degree}"
    yield Figure(labels[0], errors[degree] / own, 1, detail=detail)
    timed = race(lambda: ours(rules[0]), lambda: theirs(rules[0], degree), rounds=7)
    detail = f"{timed.ours * 1e3:.0f} ms against {timed.baseline * 1e3:.0f} ms"
    yield Figure(labels[1], timed.ratio, 1, detail=detail)


def _points(rule: SobolRule) -> Array:
    return np.array(list(rule.parameters.values()))


def _regression(points: Array, values: Array, degree: int) -> Array:
    """The mean and deviation, read from the coefficients, which is chaospy's fastest way."""
    import chaospy

    law = chaospy.Iid(chaospy.Uniform(-1, 1), len(points))
    expansion = chaospy.generate_expansion(degree, law, normed=True)
    _, modes = chaospy.fit_regression(expansion, points, values, retall=1)
    return np.array([modes[0], np.linalg.norm(modes[1:])])
