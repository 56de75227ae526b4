"""The meshless figure: the cloud, the solution, its error, and the stress on the deformed body.

Results on a line overlay. Others get a row of panels each.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from kinsim.numerics.arrays import Array, Indices
from kinsim.results import panels
from kinsim.results.cells import cells_of
from kinsim.results.dataset_panels import Drawing
from kinsim.results.reader import Result, at_the_end
from kinsim.solvers.meshless.figure import defect
from kinsim.solvers.meshless.figure.solid import SolidView, aspect_of

_TITLES = {
    "u": "solution u",
    "u_std": "standard deviation of u",
    "displacement": "size of the displacement",
    "displacement_std": "its standard deviation",
    "error": "error",
    "von_mises": "von Mises stress",
}
# A solid's stress and displacement mostly peak on its surface, and these within it.
_INNER = ("u", "u_std", "exact", "error")
_MOST_DOTS = 30_000


def draw(results: Sequence[Result]) -> Figure:
    if all("defect" in result.fields for result in results):
        return defect.draw(results)
    results = [at_the_end(result) for result in results]
    if all(result.fields["position"].shape[1] == 1 for result in results):
        return _on_a_line(results)
    shown = [["cloud", *(name for name in _TITLES if name in r.fields)] for r in results]
    most = max(map(len, shown))
    aspect = max(_aspect(result.fields["position"]) for result in results)
    is_long = aspect < 0.4  # such panels stack, and results go side by side
    grid = (most, len(results)) if is_long else (len(results), most)
    size = (9, 7 * aspect + 0.7) if is_long else (4.2, 3.1 * min(aspect, 1.3) + 0.5)
    figure = Figure(figsize=(size[0] * grid[1], size[1] * grid[0] + 0.4), layout="constrained")
    slots = figure.add_gridspec(*grid)
    for row, (result, _, label) in enumerate(panels.overlaid(results)):
        position, normal = result.fields["position"], result.fields["normal"]
        cells = cells_of(result)
        solid = SolidView(position, normal, cells) if position.shape[1] == 3 else None
        for column, name in enumerate(shown[row]):
            axes = figure.add_subplot(slots[column, row] if is_long else slots[row, column])
            if name == "cloud":
                if solid:
                    solid.draw_nodes(axes)
                else:
                    _draw_nodes(axes, position, normal)
                axes.set_title((f"{label}: " if label else "") + f"{len(position):,} nodes")
            else:
                _field_panel(axes, result, name, cells, solid)
            above = is_long and name != shown[row][-1]  # its label would meet the next title
            axes.set(xlabel=None if above else "x", ylabel="y" if position.shape[1] > 1 else None)
            axes.set_aspect("equal" if position.shape[1] > 1 else "auto")
            axes.locator_params(nbins=4)
    return figure


def dataset_panels(results: Sequence[Result], path: str) -> list[Drawing]:
    """For `--of`: a field on the cloud, with a panel for each result and component."""
    drawings: list[Drawing] = []
    name = path.removeprefix("fields/")
    for timed, _, label in panels.overlaid(results):
        result = at_the_end(timed)
        if name in (path, "node") or result.axes.get(path, ())[:1] != ("node",):
            continue
        draw = partial(_dataset_panel, result=result, name=name, label=label)
        if result[path].ndim == 1 or name.endswith("position"):
            drawings.append(draw)
        else:
            drawings += [partial(draw, column=k) for k in range(result[path].shape[1])]
    return drawings


def _dataset_panel(
    axes: Axes, result: Result, name: str, label: str | None, column: int | None = None
) -> None:
    fields, title = result.fields, result.long_names[f"fields/{name}"]
    values, normal = fields[name], np.nan_to_num(fields["normal"])
    if column is not None:
        part = fields[result.axes[f"fields/{name}"][1]][column]
        values, title = (
            values[:, column],
            f"{title}, {part if isinstance(part, str) else 'xyz'[column]}",
        )
    position = fields["initial_position" if name.startswith("initial_") else "position"]
    dimensions = position.shape[1]
    solid = SolidView(position, normal, cells_of(result)) if dimensions == 3 else None
    if values.ndim == 2 and solid:
        solid.draw_nodes(axes)
    elif values.ndim == 2:
        _draw_nodes(axes, position, normal)
    elif dimensions == 1:
        axes.plot(position[:, 0], values, ".", markersize=3)
    elif name.endswith("defect"):
        defect.draw_defect(axes, position, values, normal.any(axis=1))
    else:
        _draw_values(axes, position, values, cells_of(result), solid, cut=name in _INNER)
    axes.set(xlabel="x", title=panels.titled(title + panels.when(result), label))
    if dimensions > 1:
        axes.set(ylabel="y", aspect="equal")


def _aspect(position: Array) -> float:
    """The height of a panel over its width."""
    if position.shape[1] == 3:
        return aspect_of(position)
    extent = np.ptp(position, axis=0)
    return float(extent[-1] / extent[0])


def _on_a_line(results: Sequence[Result]) -> Figure:
    names = [name for name in ("u", "error") if any(name in r.fields for r in results)]
    figure, (cloud, *others) = panels.new_figure(1 + len(names))
    for result, colour, label in panels.overlaid(results):
        fields = result.fields
        order = np.argsort(fields["position"][:, 0])
        x, outward = fields["position"][order, 0], fields["normal"][order, 0]
        steps = np.where(outward[:-1] > 0, np.nan, np.diff(x))
        cloud.plot((x[1:] + x[:-1]) / 2, steps, ".", markersize=3, color=colour)
        gaps = np.flatnonzero(np.isnan(steps)) + 1
        for axes, name in zip(others, names, strict=True):
            if name in fields:
                keys = (key for key in (name, f"{name}_std") if key in fields)
                lines = [np.insert(fields[key][order], gaps, np.nan) for key in keys]
                panels.curve(axes, np.insert(x, gaps, np.nan), *lines, color=colour, label=label)
    cloud.set(xlabel="x", title="distance between nodes", ylim=(0, 1.3 * cloud.dataLim.ymax))
    for axes, name in zip(others, names, strict=True):
        axes.set(xlabel="x", title=_TITLES[name])
        panels.legend(axes)
    return figure


def _draw_nodes(axes: Any, position: Array, normal: Array) -> None:
    nodes = np.random.default_rng(0).permutation(len(position))[:_MOST_DOTS]
    colours = np.where(normal[nodes].any(axis=1), "C3", "C0")
    size = float(np.clip(9000 / len(nodes), 0.4, 14))
    axes.scatter(*_columns(position[nodes]), s=size, c=colours, linewidths=0, rasterized=True)


def _columns(points: Array) -> Array:
    return np.pad(points, ((0, 0), (0, int(points.shape[1] == 1)))).T


def _field_panel(
    axes: Axes, result: Result, name: str, cells: Indices, solid: SolidView | None
) -> None:
    position, values, title = result.fields["position"], result.fields[name], _TITLES[name]
    if values.ndim == 2:
        values = np.linalg.norm(values, axis=1)
    if name == "von_mises" and (largest := np.abs(result.fields["displacement"]).max()):
        factor = float(f"{0.08 * np.ptp(position, axis=0).max() / largest:.0e}")
        position = position + factor * result.fields["displacement"]
        title += f", displacement × {factor:g}"
    _draw_values(axes, position, values, cells, solid, cut=name in _INNER)
    axes.set_title(title)


def _draw_values(
    axes: Axes, position: Array, values: Array, cells: Indices, solid: SolidView | None, cut: bool
) -> None:
    colours = ScalarMappable(Normalize(values.min(), values.max()), "viridis")
    if min(-values.min(), values.max()) > 0.05 * (top := np.abs(values).max()):
        colours = ScalarMappable(Normalize(-top, top), "coolwarm")
    axes.figure.colorbar(colours, ax=axes, shrink=0.8, pad=0.03, aspect=12)
    style: dict[str, Any] = {"cmap": colours.cmap, "norm": colours.norm, "rasterized": True}
    if solid:
        solid.draw_field(axes, position, values, colours, cut or solid.may_be_hollow)
    elif position.shape[1] == 2:
        x, y = position.T
        axes.tripcolor(x, y, values, triangles=cells, shading="gouraud", **style)
    else:
        axes.scatter(position[:, 0], np.zeros(len(position)), c=values, linewidths=0, **style)
