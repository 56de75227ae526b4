"""Fill the series and fields of a study's result from those of its samples."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from kinsim.case.tables import probes_of
from kinsim.numerics.arrays import Array
from kinsim.protocol import Layout, Solver
from kinsim.results.writer import ResultWriter
from kinsim.runner.sampled.correction import Correction
from kinsim.runner.sampled.stored import StoredRuns
from kinsim.uncertainty.estimate import Estimate, Estimator

_ROUNDING = 1e-14  # of a value's scale
_FIELD_MISFIT = 0.01  # of the mean; a field that hardly varies passes


def field_paths(member: Layout) -> list[str]:
    return [f"fields/{name}" for name in (*member.fields, *member.final_fields)]


def write_fields(
    runs: StoredRuns, member: Layout, estimator: Estimator, to: ResultWriter
) -> dict[str, Estimate]:
    """Return the norms of the leading field in time, if its fit is to be judged.

    A shock spoils that fit, though the series, which are sums over space, stay smooth.
    """
    leading = next(iter(member.fields), "") if estimator.fits_moments else ""
    squares = np.zeros(3)
    for path in field_paths(member):
        for span, values in runs.pieces(path):
            if path == f"fields/{leading}":
                found = estimator.estimate(values)
                mean, std = found.mean, found.std
                squares += [np.square(part).sum() for part in (mean, std, found.fit_error * std)]
            else:
                mean, std = estimator.mean_and_std(values)
            to.put(path, span.start, mean)
            to.put(f"{path}_std", span.start, std)
    size, spread, missed = np.sqrt(squares)
    if missed <= _FIELD_MISFIT * size:
        return {}
    none = np.zeros(0)
    return {f"fields/{leading}": Estimate(size, spread, none, none, none, missed / spread)}


def write_series(
    runs: StoredRuns,
    central: Solver[Any],
    sizes: Mapping[str, Array],
    estimator: Estimator,
    to: ResultWriter,
    correction: Correction | None = None,
) -> dict[str, Estimate]:
    """Return the estimates of the leading series and the probes, for the fit to be judged on."""
    names, rounding, judged = list(sizes), _rounding(central, sizes), {}
    for name in names:
        width, parts = math.prod(runs.shapes[name][1:]), []
        for span, values in runs.pieces(name, whole=width):
            rows = slice(span.start // width, span.stop // width)
            estimate = estimator.estimate(values, np.repeat(rounding[name][rows], width))
            if correction:
                estimate = correction.of_series(name, rows, values, estimate)
            to.put(name, span.start, estimate.mean)
            to.put(f"{name}_std", span.start, estimate.std)
            tables = {"nodes": values, "sobol/first": estimate.first, "sobol/total": estimate.total}
            for group, table in tables.items():
                by_row = table.reshape(len(table), -1, width).swapaxes(0, 1)
                to.put(f"{group}/{name}", span.start * len(table), by_row)
            if name == names[0] or name in probes_of(central.case):
                parts.append(vars(estimate))
        if parts:
            joined = {k: np.concatenate([part[k] for part in parts], axis=-1) for k in parts[0]}
            judged[name] = Estimate(**joined)
    return judged


def series_sizes(runs: StoredRuns, member: Layout) -> dict[str, Array]:
    """By row, each one's largest magnitude in any run."""
    sizes = {}
    for name in member.series:
        largest = np.concatenate([np.abs(values).max(axis=0) for _, values in runs.pieces(name)])
        sizes[name] = largest.reshape(runs.shapes[name][0], -1).max(axis=1)
    return sizes


def _rounding(central: Solver[Any], sizes: Mapping[str, Array]) -> dict[str, Array]:
    """By row, the deviation that is only rounding, and so has no Sobol indices."""
    scales = dict(central.scales(sizes)) if sizes else {}
    probes = probes_of(central.case).items()
    scales |= {name: scales[probe.of] for name, probe in probes if probe.of in scales}
    return {name: _ROUNDING * np.maximum(scales.get(name, 0), sizes[name]) for name in sizes}
