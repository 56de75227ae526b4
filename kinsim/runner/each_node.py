"""The values of each run under the Gauss rule, where the runs are the nodes of one ensemble."""

from typing import Any

import numpy as np

from kinsim.numerics.arrays import Array
from kinsim.protocol import Layout, Record
from kinsim.runner.each import EachRun, Warn
from kinsim.runner.measures import take_measures
from kinsim.runner.noise import NoiseLog
from kinsim.uncertainty.chaos import NEGLIGIBLE
from kinsim.uncertainty.convergence import order_warnings, unconverged_share
from kinsim.uncertainty.ensemble import Ensemble
from kinsim.uncertainty.estimators import GaussEstimator

_TOLERATED_OF_MEAN = 1e-3  # The deviation is an answer here, so a small one must be right too.


def report_nodes(
    each: EachRun, ensemble: Ensemble[Any], record: Record, noise: NoiseLog | None, warn: Warn
) -> tuple[dict[str, float], Layout]:
    """After the ensemble's own summary."""
    if not each.names:
        return {}, Layout()
    values = {name: ensemble.nodal_summary[name] for name in each.probes}
    sizes = {name: np.abs(own).max() for name, own in ensemble.nodal_summary.items()}
    if noise and each.measures:
        values |= _measured(each, ensemble, record, noise, warn)
        plain = [name for name, own in ensemble.central.layout().series.items() if not own.axes]
        sizes = {name: np.abs(np.nan_to_num(record(f"nodes/{name}"))).max() for name in plain}
    scales, chaos = ensemble.central.scales(sizes), ensemble.chaos
    shares = {
        name: unconverged_share(chaos, values[name], NEGLIGIBLE, _TOLERATED_OF_MEAN)
        for name in each.measures
        if np.isfinite(values[name]).all()
    }
    for text in order_warnings(shares):
        warn(text)
    return each.report(values, GaussEstimator(chaos), warn, scales)


def _measured(
    each: EachRun, ensemble: Ensemble[Any], record: Record, noise: NoiseLog, warn: Warn
) -> dict[str, Array]:
    taken, reports = [], []
    for node in range(len(ensemble.members)):
        series = ensemble.of_node(record, node)
        reports.append(list(noise.doubts_of_node(series)))
        taken.append(take_measures(each.measures, series, reports[-1].append))
    for text in ensemble.first_of_each_key(reports):
        warn(text)
    return {name: np.array([own.get(name, np.nan) for own in taken]) for name in each.measures}
