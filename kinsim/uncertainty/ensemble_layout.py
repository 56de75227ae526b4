"""What an uncertain run reports, given what each of its nodes reports."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from kinsim.protocol import Axis, Layout, Quantity
from kinsim.uncertainty.chaos import Chaos
from kinsim.uncertainty.rules import Rule

# For each series: the path, the long name, and the axis that follows time.
_INDICES = (
    ("sobol/first/{}", "first-order Sobol indices of the {}", "parameter"),
    ("sobol/total/{}", "total Sobol indices of the {}", "parameter"),
)


def uncertain_layout(member: Layout, chaos: Chaos, certain: Collection[str]) -> Layout:
    """`certain` names the summary values that have no deviation."""
    modes = ("chaos/{}", "chaos coefficients of the {}", "mode")
    layout = _statistics(member, chaos.rule, certain, ("Gauss node", "Gauss weight"), modes)
    degrees = Quantity("degree in each parameter", ("mode", "parameter")), chaos.degrees
    axis = Axis("polynomial chaos mode", np.arange(len(chaos.degrees)))
    constants = {**layout.constants, "chaos/degree": degrees}
    return replace(layout, axes={**layout.axes, "mode": axis}, constants=constants)


def sampled_layout(member: Layout, rule: Rule, certain: Collection[str]) -> Layout:
    return _statistics(member, rule, certain, ("sample", "weight of the sample"))


def _statistics(
    member: Layout,
    rule: Rule,
    certain: Collection[str],
    words: tuple[str, str],
    *more: tuple[str, str, str],
) -> Layout:
    node, weight = words
    axes = {
        # A point cloud has a `node` axis of its own, in /fields.
        "nodes/node": Axis(node, np.arange(len(rule.weights))),
        "parameter": Axis("uncertain parameter", np.array(list(rule.laws))),
    }
    tables = ("nodes/{}", "{} at each " + node, "nodes/node"), *more, *_INDICES
    expansions = {
        path.format(name): Quantity(long_name.format(series.long_name), (axis, *series.axes))
        for name, series in member.series.items()
        for path, long_name, axis in tables
    }
    constants = {"nodes/weight": (Quantity(weight, ("nodes/node",)), rule.weights)}
    for name, values in rule.parameters.items():
        constants[f"nodes/parameters/{name}"] = Quantity(name, ("nodes/node",)), values
    summary = {}
    for name, long_name in member.summary.items():
        summary[name] = long_name
        if name not in certain and not name.endswith("_seconds"):
            summary[f"{name}_std"] = f"standard deviation of the {long_name}"
    return Layout(
        axes={**member.axes, **axes},
        series=_with_deviations(member.series) | expansions,
        fields=_with_deviations(member.fields),
        final_fields=_with_deviations(member.final_fields),
        summary=summary,
        answers=member.answers,
        constants={**member.constants, **constants},
    )


def _with_deviations(quantities: Mapping[str, Quantity]) -> dict[str, Quantity]:
    both = {}
    for name, quantity in quantities.items():
        both[name] = quantity
        both[f"{name}_std"] = Quantity(
            f"standard deviation of the {quantity.long_name}", quantity.axes
        )
    return both
