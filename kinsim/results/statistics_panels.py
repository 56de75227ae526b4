"""For each value that every run of an uncertain case gives: its distribution, and its causes."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from kinsim.results import panels
from kinsim.results.format import QUANTILE_LEVELS, QUANTILES
from kinsim.results.reader import Result

_BINS = 20
_MOST_BARS = 12
_SLANTED: dict[str, Any] = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"}


def statistics_panels(results: Sequence[Result]) -> Iterator[Callable[[Axes], None]]:
    for name in dict.fromkeys(name for result in results for name in result.sobol):
        yield partial(_distribution, results=results, name=name)
        having = (result.sobol[name]["total"] for result in results if name in result.sobol)
        if any(len(total) > 1 and any(total.values()) for total in having):
            yield partial(_indices, results=results, name=name)


def _distribution(axes: Axes, results: Sequence[Result], name: str) -> None:
    for result, colour, label in panels.overlaid(results):
        if name not in result.sobol:
            continue
        curve, levels = result[QUANTILES.format(name)], result[QUANTILE_LEVELS]
        mean = result.summary[name]
        axes.axvline(
            mean, ymax=0.8, color=colour if label else "k", label=label or f"mean {mean:.4g}"
        )
        if np.ptp(curve) <= 1e-9 * abs(mean):  # It is certain.
            continue
        edges = np.linspace(curve[0], curve[-1], _BINS + 1)
        below = np.append(levels[0], np.interp(edges[1:], curve, levels))
        axes.stairs(np.diff(below) / np.diff(edges), edges, fill=True, color=colour, alpha=0.4)
        for index, value in enumerate(np.interp((0.05, 0.95), levels, curve)):
            text = None if index or label else "5% and 95%"
            axes.axvline(value, ymax=0.8, color=colour if label else "k", linestyle=":", label=text)
    axes.set(xlabel=panels.verbatim(name), ylabel="probability density")
    axes.set_title(panels.titled(f"distribution of {name}"))
    axes.locator_params("x", nbins=5)
    axes.set_ylim(0, 1.3 * axes.get_ylim()[1])  # room for the legend
    axes.legend(loc="upper center", ncols=2).set_in_layout(False)


def _indices(axes: Axes, results: Sequence[Result], name: str) -> None:
    """A pale bar for the total index, and over it a solid one for the first-order part."""
    having = [own for own in panels.overlaid(results) if name in own[0].sobol]
    largest: dict[str, float] = {}
    for result, *_ in having:
        for key, total in result.sobol[name]["total"].items():
            largest[key] = max(total, largest.get(key, 0))
    shown = sorted(largest, key=lambda key: -round(largest[key], 3))[:_MOST_BARS]
    width = 0.8 / len(having)
    for index, (result, colour, label) in enumerate(having):
        places = np.arange(len(shown)) - 0.4 + (index + 0.5) * width
        for kind, words, alpha in (("total", "total", 0.35), ("first", "first-order", 1)):
            heights = [result.sobol[name][kind].get(key, 0) for key in shown]
            text = f"{label}, {words}" if label else words
            axes.bar(places, heights, width, color=colour, alpha=alpha, label=text)
    crowded = len(shown) * max(map(len, shown)) > 36
    labels = [panels.verbatim(key) for key in shown]
    axes.set_xticks(range(len(shown)), labels, fontsize=8, **(_SLANTED if crowded else {}))
    part = f", the largest {len(shown)} of {len(largest)}" * (len(largest) > len(shown))
    axes.set(ylim=(0, 1.02), ylabel="share of the variance")
    axes.set_title(panels.titled(f"Sobol indices of {name}{part}"))
    panels.legend(axes)
