"""The figure of the weak form and of moving clouds: the defect before, after and in between."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from kinsim.numerics.arrays import Array
from kinsim.results import panels
from kinsim.results.cells import cells_of
from kinsim.results.moment import Moment
from kinsim.results.reader import Result, at_the_end

_DECADES = 3


def draw(results: Sequence[Result]) -> Figure:
    """The histories overlay. The clouds and the solution are those of the first result."""
    first = results[0]
    solved = [name for name in ("u", "error") if name in first.fields and first.summary]
    if isinstance(first, Moment):  # Only the last frame of a film would have a solution.
        solved = []
    moving = any("defect" in result or "defect_history" in result.fields for result in results)
    count = 2 + moving + len(solved)
    figure, all_axes = panels.new_figure(count, columns=2 if count == 4 else 3)
    _cloud_panels(all_axes[:2], first)
    if moving:
        _history_panel(all_axes[2], results)
    end = at_the_end(first).fields
    for axes, name in zip(all_axes[count - len(solved) :], solved, strict=True):
        cells = cells_of(first)
        x, y = end["position"].T
        image = axes.tripcolor(x, y, end[name], triangles=cells, shading="gouraud", rasterized=True)
        figure.colorbar(image, ax=axes, shrink=0.8)
        axes.set(aspect="equal", xlabel="x", ylabel="y", title=first.long_names[f"fields/{name}"])
    return figure


def _cloud_panels(pair: Sequence[Axes], result: Result) -> None:
    fields, stages = result.fields, list[tuple[Array, Array, str]]()
    if "snapshot" in fields:
        for k in (0, -1):
            norm = result["defect"][np.abs(result.t - fields["snapshot"][k]).argmin()]
            title = f"t = {fields['snapshot'][k]:g}: defect {norm:.2g}"
            stages.append((fields["position"][k], fields["defect"][k], title))
    else:
        for word, prefix in (("before", "initial_"), ("after", "")):
            title = f"{word}: defect {result.summary[prefix + 'defect']:.2g}"
            stages.append((fields[prefix + "position"], fields[prefix + "defect"], title))
    # The normals of an unfinished run are not stored yet.
    outer = np.asarray(np.nan_to_num(fields["normal"]).any(axis=1))
    top = max(np.quantile(defect[~outer], 0.99) for _, defect, _ in stages)
    for axes, (position, defect, title) in zip(pair, stages, strict=True):
        draw_defect(axes, position, defect, outer, top)
        mean = "mean " if np.any(fields.get("position_std", 0)) else ""
        axes.set(aspect="equal", xlabel=f"{mean}x", ylabel=f"{mean}y", title=title)


def draw_defect(
    axes: Axes, position: Array, defect: Array, outer: Any, top: float | None = None
) -> None:
    """On a log scale up to `top`. The nodes on the boundary are grey."""
    top = max(float(np.quantile(defect[~outer], 0.99)) if top is None else top, 1e-12)
    scale = LogNorm(top / 10**_DECADES, top)
    size = float(np.clip(16000 / len(outer), 0.4, 20))
    dots: Any = {"s": size, "linewidths": 0, "rasterized": True}
    axes.scatter(position[outer, 0], position[outer, 1], c="0.6", **dots)
    shown = np.maximum(defect[~outer], 1e-300)
    image = axes.scatter(position[~outer, 0], position[~outer, 1], c=shown, norm=scale, **dots)
    axes.figure.colorbar(image, ax=axes, shrink=0.8, label="|∇*1|", extend="both")


def _history_panel(axes: Axes, results: Sequence[Result]) -> None:
    if any("defect" in result for result in results):
        panels.series_panel(axes, results, "defect", log=True)
        axes.set_title("norm of the defect")
        return
    for result, colour, label in panels.overlaid(results):
        if "defect_history" in result.fields:
            axes.semilogy(result.fields["defect_history"], color=colour, label=label)
            target = result.case["operators"]["target_defect"]
            if isinstance(target, int | float):
                axes.axhline(target, color=colour, linestyle=":", label=None if label else "target")
    axes.set(xlabel="move", title="norm of the defect")
    panels.legend(axes)
