"""The values that each run of an uncertain case gives, and their statistics under any method.

They are the measures with `each = true`, and the probes of final fields.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from kinsim.case.tables import Case, probes_of
from kinsim.numerics.arrays import Array
from kinsim.protocol import Axis, Layout, Quantity
from kinsim.results.format import BY_RUN, QUANTILE_LEVELS, QUANTILES, sobol_path
from kinsim.runner.measures import LONG_NAMES
from kinsim.uncertainty.estimate import Estimate, Estimator

_STATISTICS = {
    "": "{}",
    "_std": "standard deviation of the {}",
    "_q05": "5% quantile of the {}",
    "_q50": "median of the {}",
    "_q95": "95% quantile of the {}",
    "_sampling_error": "half-width of a 95% interval for the mean of the {}",
}
_LEVELS = np.arange(1, 200) / 200
# A deviation has no Sobol indices below these shares: of a probe's scale, which a linear solver
# misses, and of a series' scale, or of 1 for a rate or a drift.
_SOLVER_ERROR, _ROUNDING = 1e-9, 1e-13
_LISTED = 6  # about so many parameter values, of the runs that lack a value

Warn = Callable[[str], None]


class EachRun:
    def __init__(self, case: Case, layout: Layout) -> None:
        """`layout` is that of one run with its probes, or of all the runs together."""
        self.layout = layout
        self.probes = {n: p for n, p in probes_of(case).items() if n not in layout.series}
        self.measures = {name: m for name, m in case.measure.items() if m.each}
        self.of_the_mean = {name: m for name, m in case.measure.items() if not m.each}
        self.names = {name: LONG_NAMES[m.by].format(m.of) for name, m in self.measures.items()}
        self.names |= {name: layout.summary[name] for name in self.probes}
        self._named = {*case.measure, *probes_of(case)}

    def _statistics_of(self, name: str) -> dict[str, str]:
        """Their suffixes by name. A probe or measure that has such a name keeps it."""
        return {name + end: end for end in _STATISTICS if not end or name + end not in self._named}

    def with_statistics(self, summary: Mapping[str, str]) -> dict[str, str]:
        """These long names, with each value's statistics right after it."""
        found: dict[str, str] = {}
        for name, long_name in summary.items():
            ends = self._statistics_of(name) if name in self.names else {name: ""}
            found |= {own: _STATISTICS[end].format(long_name) for own, end in ends.items()}
        return found

    def problems(self) -> Iterator[str]:
        for name, measure in self.measures.items():
            if (series := measure.of.removesuffix("_std")) != measure.of:
                yield (
                    f"measure.{name}.each: one run has no {measure.of}; measure {series}, or "
                    "remove `each`"
                )
            for own in (name + end for end in _STATISTICS if end):
                if own in self._named or own in self.layout.summary:
                    yield f"measure.{name}: `each` adds {own}, which is taken; rename one of them"
        if self.names and "quantiles" in self.layout.series:
            yield "probe.quantiles: the result file has this name already; choose another"

    def report(
        self,
        values: Mapping[str, Array],
        estimator: Estimator,
        warn: Warn,
        scales: Mapping[str, Any] | None = None,
        correct: Callable[[str, Array, Estimate], tuple[Estimate, Array]] | None = None,
    ) -> tuple[dict[str, float], Layout]:
        """The summary, and further datasets as constants.

        `values` are by run, and NaN where one is missing. `scales` are the solver's.
        """
        summary: dict[str, float] = {}
        datasets: dict[str, tuple[Quantity, Array]] = {}
        estimates: dict[str, Estimate] = {}
        for name, long_name in self.names.items():
            own = np.asarray(values[name], float)
            by_run = Quantity(f"{long_name} in each run", ("nodes/node",))
            datasets[BY_RUN.format(name)] = by_run, own
            if not np.isfinite(own).all():
                warn(self._missing(name, own, estimator))
                continue
            found = estimator.estimate(own, self.rounding(name, own, scales or {}))
            if correct:
                found, draws = correct(name, own, found)
                curve = np.quantile(draws, _LEVELS, method="hazen")
            else:
                curve = estimator.quantiles(own, _LEVELS.tolist())
                for text in estimator.tail_warnings(name, own, found):
                    warn(text)
            quantiles = np.interp((0.05, 0.5, 0.95), _LEVELS, curve)
            numbers = found.mean, found.std, *quantiles, found.sampling_error
            by_end = dict(zip(_STATISTICS, map(float, numbers), strict=True))
            summary |= {key: by_end[end] for key, end in self._statistics_of(name).items()}
            by_level = Quantity(f"quantiles of the {long_name}", (QUANTILE_LEVELS,))
            datasets[QUANTILES.format(name)] = by_level, curve
            datasets |= self._indices(name, found)
            estimates[name] = found
        for text in estimator.warnings(estimates) if estimates else ():
            warn(text)
        axes = {
            "nodes/node": Axis("run", np.arange(len(estimator.rule.weights))),
            "parameter": Axis("uncertain parameter", np.array(list(estimator.rule.laws))),
            QUANTILE_LEVELS: Axis("probability of a lower value", _LEVELS),
        }
        return summary, Layout(axes, constants=datasets)

    def rounding(self, name: str, values: Array, scales: Mapping[str, Any]) -> float:
        """The deviation of this value that means nothing."""
        size = float(np.abs(values).max())
        if name in self.probes:
            return _SOLVER_ERROR * max(size, float(scales.get(self.probes[name].of, 0)))
        measure = self.measures[name]
        scale = scales.get(measure.of, 0) if measure.by in ("final", "mean", "max") else 1
        return _ROUNDING * max(size, float(scale))

    def _indices(self, name: str, found: Estimate) -> dict[str, tuple[Quantity, Array]]:
        kinds = ("first", "first-order", found.first), ("total", "total", found.total)
        return {
            sobol_path(kind, name, self.layout.series): (
                Quantity(f"{words} Sobol indices of the {self.names[name]}", ("parameter",)),
                indices,
            )
            for kind, words, indices in kinds
        }

    def _missing(self, name: str, values: Array, estimator: Estimator) -> str:
        runs, samples = np.flatnonzero(~np.isfinite(values)), estimator.rule.samples
        listed = max(1, _LISTED // len(estimator.rule.laws))
        places = "; ".join(
            ", ".join(f"{key} = {value:.6g}" for key, value in samples[run].items())
            for run in runs[:listed]
        )
        more = f"; and {len(runs) - listed} more" * (len(runs) > listed)
        return (
            f"{'probe' if name in self.probes else 'measure'}.{name}: has no value in {len(runs)} "
            f"of {len(values)} runs ({places}{more}), so it has no statistics, which would be "
            f"biased without those; widen the window or narrow the laws "
            f"(/{BY_RUN.format(name)} has every run's value)"
        )
