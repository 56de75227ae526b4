"""The panels that the families' figures are made of."""

import math
import os
import textwrap
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kinsim.case.expectations import common_tables
from kinsim.numerics.arrays import Array
from kinsim.numerics.fits import in_window, log_peaks
from kinsim.results.format import REFERENCE_PREFIX, Status
from kinsim.results.moment import whole
from kinsim.results.reader import Result


def new_figure(panels: int, columns: int = 3) -> tuple[Figure, list[Axes]]:
    columns = min(columns, panels)
    rows = math.ceil(panels / columns)
    figure = Figure(figsize=(max(4.3 * columns, 6), 3.4 * rows + 0.4), layout="constrained")
    made = [figure.add_subplot(rows, columns, index + 1) for index in range(panels)]
    for axes in made:
        axes.locator_params("x", nbins=6)  # so that long numbers do not run together
    return figure, made


def verbatim(text: str) -> str:
    """A label that is neither read as mathematics nor hidden for its leading underscore."""
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def titled(text: str, label: str | None = None) -> str:
    """A title that fits a panel, below the label of its result."""
    return f"{label}\n" * bool(label) + textwrap.fill(verbatim(text), 48)


def overlaid(results: Sequence[Result]) -> Iterator[tuple[Result, str, str | None]]:
    """Each result with its colour and, if there are several, its label."""
    distinct = len({result.path.stem for result in results}) == len(results)
    shared = os.path.commonpath([result.path.resolve().parent for result in results])
    for index, result in enumerate(results):
        name = result.path.stem if distinct else str(result.path.resolve().relative_to(shared))
        yield result, f"C{index}", verbatim(name) if len(results) > 1 else None


def dashes(index: int) -> Any:
    """Line styles for when the colours tell results apart."""
    return ("-", "--", ":", "-.", (0, (6, 3)), (0, (3, 1, 1, 1, 1, 1)))[index % 6]


def legend(axes: Axes) -> None:
    if 0 < len(axes.get_legend_handles_labels()[0]) <= 12:
        axes.legend().set_in_layout(False)  # long names would squeeze the panels away


def thin_legends(figure: Figure, all_axes: Sequence[Axes]) -> None:
    """A legend stands once, and a long one stands beside a lone panel."""
    seen = []
    for axes in all_axes:
        if shown := axes.get_legend():
            if (entries := [text.get_text() for text in shown.get_texts()]) in seen:
                shown.remove()
            elif len(all_axes) == 1 and len(entries) > 4:
                figure.set_figwidth(figure.get_figwidth() + 2.5)
                axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
            seen.append(entries)


def curve(axes: Axes, x: Array, mean: Array, std: Array | None = None, **style: Any) -> None:
    """A line, in a band of one standard deviation if it is uncertain."""
    [line, *_] = axes.plot(x, mean, **style)
    if std is not None and mean.ndim == 1:
        low = np.maximum(mean - std, mean / 10) if axes.get_yscale() == "log" else mean - std
        axes.fill_between(x, low, mean + std, color=line.get_color(), alpha=0.25, linewidth=0)


def series_panel(axes: Axes, results: Sequence[Result], name: str, log: bool = False) -> None:
    having = [result for result in results if name in result]
    if log := log and all(result[name].any() for result in having):
        axes.set_yscale("log", nonpositive="mask")
    for result, colour, label in overlaid(results):
        if name in result:
            std = result.datasets.get(f"{name}_std")
            label = label if result[name].ndim == 1 else None
            values = np.abs(result[name]) if log else result[name]
            curve(axes, result.t, values, std, color=colour, label=label)
    unsigned = log and any((result[name] < 0).any() for result in having)
    axes.set(xlabel="t", title=titled(having[0].long_names[name] + ", absolute value" * unsigned))
    legend(axes)


def fitted_series(result: Result) -> list[str]:
    """Those to which `[measure]` fits an exponential."""
    measures = common_tables(result.case).measure.values()
    return [own.of for own in measures if own.by.endswith("rate") and own.of in result]


def history_panel(axes: Axes, results: Sequence[Result], name: str) -> None:
    """A series, on a log axis if it is a norm or has a fitted rate."""
    is_norm = name.endswith("_norm") and name.rpartition("/")[0] in ("", "nodes")
    has_rate = is_norm or any(name in fitted_series(own) for own in results)
    (rate_panel if has_rate else series_panel)(axes, results, name)


def rate_panel(axes: Axes, results: Sequence[Result], name: str) -> None:
    """A series on a log axis, with the slopes that `[measure]` fitted and that theory gives."""
    series_panel(axes, results, name, log=True)
    axes.set_label(name)  # which tells `plot` that this series needs no further panel
    if axes.get_yscale() != "log":
        return
    low, high = axes.get_ylim()
    typical = np.concatenate([np.abs(own[name][own[name] != 0]) for own in results if name in own])
    # A start from zero, or a sample that hits a node, would squeeze the rest into a sliver.
    low = max(low, np.nanquantile(typical, 0.02) / 10)
    for result, colour, label in overlaid(results):
        _slopes(axes, result, name, colour if label else None, labelled=len(results) <= 3)
    axes.set_ylim(low, high)
    legend(axes)


def probes(result: Result) -> list[str]:
    """The series that are probes."""
    table = result.case.get("probe")
    return [name for name in table if name in result.series] if isinstance(table, dict) else []


def _slopes(axes: Axes, result: Result, name: str, colour: str | None, labelled: bool) -> None:
    tables = common_tables(result.case)
    # Theory gives the rate of a wave's amplitude. Other series have it only if the case says so.
    is_amplitude = name.endswith("_norm") and name not in probes(result)
    theory = result.summary.get("theory_rate")
    for key, measure in tables.measure.items():
        if measure.of != name or not measure.by.endswith("rate") or key not in result.summary:
            continue
        if measure.by == "peak-rate":
            t, logs = log_peaks(result.t, result[name], measure.window)
        else:
            inside = in_window(result.t, measure.window)
            t, logs = result.t[inside], np.log(np.abs(result[name][inside]))
        rate, span = result.summary[key], np.clip(measure.window or t[[0, -1]], 0, result.t[-1])
        fitted = np.exp(logs.mean() + rate * (span - t.mean()))
        label = verbatim(f"{key} {rate:.4f}") if labelled else None
        axes.plot(span, fitted, color=colour or "C3", linewidth=2.5, alpha=0.6, label=label)
        is_expected = key in tables.expect and str(tables.expect[key].value) == "theory_rate"
        if theory is not None and (is_amplitude or is_expected):
            span = np.clip(span + np.array([-0.4, 0.4]) * np.ptp(span), 0, result.t[-1])
            predicted = np.exp(np.clip(logs.mean() + theory * (span - t.mean()), -700, 700))
            label = f"theory {theory:.4f}" if labelled else None
            axes.plot(span, predicted, "--", color=colour or "k", linewidth=1, label=label)
            theory = None


def energies(result: Result) -> dict[str, str]:
    """The series that are energies, with their labels. The one that is conserved comes last."""
    names = [n for n in result.series if n.endswith("_energy") and n not in probes(result)]
    names.sort(key=lambda name: name == "total_energy")
    return {name: name.removesuffix("_energy") for name in names}


def energy_panel(
    axes: Axes, results: Sequence[Result], chosen: Callable[[Result], dict[str, str]] = energies
) -> None:
    """Changes since t = 0, since the exchange is often a tiny part of the whole."""
    for index, (result, colour, label) in enumerate(overlaid(results)):
        names = chosen(result)
        for part, name in enumerate(names):
            is_kept = part == len(names) - 1 and name in ("total_energy", "energy_balance")
            style: dict[str, Any] = {"color": "k" if is_kept else f"C{part}"}
            if label:
                style = {"color": colour, "linestyle": dashes(part)}
            legend_text = None if index else names[name]
            curve(axes, result.t, *_change(result, name), label=legend_text, **style)
    axes.set(xlabel="t", title="energy, less its value at t = 0")
    low, high = axes.get_ylim()
    count = len(chosen(results[0]))
    columns = 4 if count <= 4 else 3
    axes.set_ylim(low, high + 0.15 * math.ceil(count / columns) * (high - low))
    axes.legend(loc="upper center", ncols=columns, columnspacing=1, handlelength=1.5)


def _change(result: Result, name: str) -> tuple[Array, Array | None]:
    """Since t = 0, with the deviation of that change, not of the series itself."""
    mean = result[name] - result[name][0]
    if f"nodes/{name}" not in result:
        return mean, None
    nodal = result[f"nodes/{name}"] - result[f"nodes/{name}"][0]
    return mean, np.sqrt((nodal - mean[:, None]) ** 2 @ result["nodes/weight"])


def profile_panel(axes: Axes, results: Sequence[Result], name: str) -> None:
    """The last snapshot of a field of one coordinate, beside the exact one or the reference."""
    having = [result for result in results if f"fields/{name}" in result]
    for result, colour, label in overlaid(results):
        if result in having:
            x = result.fields[result.axes[f"fields/{name}"][-1]]
            std = last(result, f"{name}_std") if f"{name}_std" in result.fields else None
            curve(axes, x, last(result, name), std, color=colour, label=label)
    first, coordinate = having[0], having[0].axes[f"fields/{name}"][-1]
    comparisons(axes, first, name, coordinate)
    timed = when(*having) * ("snapshot" in first.axes[f"fields/{name}"])
    axes.set(xlabel=coordinate, title=titled(first.long_names[f"fields/{name}"] + timed))
    legend(axes)


def comparisons(axes: Axes, result: Result, name: str, coordinate: str = "x") -> None:
    """The exact profile and that of the reference, where the result has them."""
    if f"exact_{name}" in result.fields:
        exact = last(result, f"exact_{name}")
        axes.plot(result.fields[coordinate], exact, "k--", linewidth=1, label="exact")
    if (stored := REFERENCE_PREFIX + name) in result.fields and result.status == Status.COMPLETE:
        x = result.fields[REFERENCE_PREFIX + coordinate]
        solver = result.case.get("reference", {}).get("solver", result.solver)
        label = "reference" + f" ({solver})" * (solver != result.solver)
        axes.plot(x, result.fields[stored], "k:", linewidth=1.2, label=label)


def image_panel(axes: Axes, x: Array, y: Array, values: Array, signed: bool) -> None:
    """`values` by (x, y). Signed ones get a colour scale that is white at zero."""
    top = float(np.quantile(np.abs(values), 0.999)) or float(np.abs(values).max()) or 1.0
    colours, bottom = ("RdBu_r", -top) if signed else ("magma", 0.0)
    mesh = axes.pcolormesh(x, y, values.T, cmap=colours, vmin=bottom, vmax=top, rasterized=True)
    axes.figure.colorbar(mesh, ax=axes)


def phase_space_panel(axes: Axes, result: Result, less_equilibrium: bool, owner: str = "") -> None:
    """The last distribution. Its equilibrium is the first one, averaged over x."""
    x = result.fields["x"]
    v, f = (result.fields[owned(owner, name)] for name in ("v", "distribution"))
    shown = filled_velocities(result, owned(owner, "distribution"))
    values = f[-1] - f[0].mean(axis=0) if less_equilibrium else f[-1]
    image_panel(axes, x, v[shown], values[:, shown], signed=less_equilibrium)
    what = "distribution less equilibrium" if less_equilibrium else "distribution"
    axes.set(xlabel="x", ylabel="v", title=f"{owner}: " * bool(owner) + what + when(result))


def filled_velocities(result: Result, name: str) -> slice:
    """The part of the velocity grid that a distribution reaches at any time."""
    weight = whole(result).fields[name].mean(axis=1).max(axis=0)
    filled = np.flatnonzero(weight >= 1e-4 * weight.max())
    return slice(max(filled[0] - 2, 0), filled[-1] + 3)


def owned(owner: str, name: str) -> str:
    """The dataset of a species, which may have no name."""
    return f"{owner}_{name}" if owner else name


def stays_near_rest(result: Result, owner: str = "") -> bool:
    """A small wave shows only without the equilibrium, but a vortex is best seen whole."""
    f = whole(result).fields[owned(owner, "distribution")]
    return bool(np.abs(f[-1] - f[0].mean(axis=0)).sum() < 0.2 * np.abs(f[0]).sum())


def last(result: Result, name: str) -> Array:
    values = result.fields[name]
    return values[-1] if result.axes[f"fields/{name}"][0] == "snapshot" else values


def when(*results: Result) -> str:
    times = (f"{own.fields['snapshot'][-1]:g}" for own in results if "snapshot" in own.fields)
    listed = " and ".join(dict.fromkeys(times))
    return f" at t = {listed}" if listed else ""
