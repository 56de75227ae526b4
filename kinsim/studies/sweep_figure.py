"""The figures of a sweep: its summary values against the varied keys, and its runs overlaid."""

import math
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, LogNorm, Normalize

from kinsim.case.expectations import common_tables
from kinsim.results import figure_file, panels
from kinsim.results.reader import load
from kinsim.runner.figure import save_figure
from kinsim.studies.sweep import Sweep, reported_names
from kinsim.studies.variations import as_number, as_text, label

MAX_PANELS = 9
_DECADES = 30  # Values that differ by this factor get a log scale.
_MOST_TICKS = 8
_MOST_WRITTEN = 5  # A heat map with up to so many rows and columns shows its values.
_SIZE = re.compile(r"[._](count|cells|samples)$")  # the keys that set the size of a run


def save_sweep_figures(sweep: Sweep, of: Sequence[str] = (), plot: bool = False) -> list[Path]:
    """`of` names summary values for summary.png, and series or fields for overlay.png.

    With `plot` and no such name, overlay.png is the solver's usual figure.
    """
    written = [save_sweep_figure(sweep, [name for name in of if name in sweep.summary_names])]
    if (datasets := [name for name in of if name not in sweep.summary_names]) or plot:
        results = [load(job.output) for job, own in sweep.rows() if own.status == "complete"]
        written.append(save_figure(results, sweep.folder / "overlay.png", datasets))
    return written


def save_sweep_figure(sweep: Sweep, of: Sequence[str] = ()) -> Path:
    """Against the first key that varies, with a line for each value of the rest.

    If two keys vary, each value has a heat map too. If the first is a size, the run time is drawn.
    """
    theories = _theories(sweep)
    keys = [key for key, values in sweep.variations.items() if len(values) > 1]
    key = (keys or [*sweep.variations])[0]
    timing = ["run_seconds"] if _SIZE.search(key) and "run_seconds" in reported_names(sweep) else []
    names = dict.fromkeys(of or _drawn_names(sweep, hidden=list(theories.values())) + timing)
    drawings: list[Any] = []
    for name in names:
        drawings.append(partial(_line_panel, key=key, name=name, theory=theories.get(name)))
        drawings += [partial(_heat_map, keys=keys, name=name)] * (len(keys) == 2)
    in_pairs = len(keys) == 2 or len(drawings) == 4
    columns = (2 if len(drawings) <= 6 else 4) if in_pairs else 3
    with rc_context(figure_file.STYLE):
        figure, all_axes = panels.new_figure(len(drawings), columns)
        for axes, drawing in zip(all_axes, drawings, strict=True):
            drawing(axes, sweep)
        deck = sweep.jobs[0].deck
        title = str(deck.document.get("title") or deck.name)[:140]
        figure.suptitle(title, parse_math=False, wrap=True)
        return figure_file.write_figure(figure, sweep.folder / "summary.png")


def _theories(sweep: Sweep) -> dict[str, str]:
    """What each value is drawn beside: the one that it is expected to equal, or its theory."""
    names, document = reported_names(sweep), sweep.jobs[0].deck.document
    pairs = {
        name: theory
        for name in document.get("measure", {})
        if (theory := "theory_" + name.rpartition("_")[2]) in names
    }
    for name, expectation in common_tables(document).expect.items():
        if str(expectation.value) in names:
            pairs[name] = str(expectation.value)
    return {name: theory for name, theory in pairs.items() if name in names}


def _drawn_names(sweep: Sweep, hidden: Sequence[str]) -> list[str]:
    """What the case probes, measures or expects, if it names anything; else the whole summary."""
    document, names = sweep.jobs[0].deck.document, reported_names(sweep)
    names = [name for name in names if name not in hidden and name.removesuffix("_std") == name]
    tables = [document.get(key) for key in ("probe", "measure", "expect")]
    named = [name for name in names if any(isinstance(t, dict) and name in t for t in tables)]
    untimed = [name for name in names if not name.endswith("_seconds")]
    return (named or untimed or names)[:MAX_PANELS]


def _line_panel(axes: Axes, sweep: Sweep, key: str, name: str, theory: str | None) -> None:
    numbers = [as_number(value) for value in sweep.variations[key]]
    numeric = [number for number in numbers if number is not None]
    places: list[Any] = numeric if len(numeric) == len(numbers) else [*range(len(numbers))]
    place_of = dict(zip(map(as_text, sweep.variations[key]), places, strict=True))
    lines: dict[str, list[list[float]]] = {}
    for job, outcome in sweep.rows():
        rest = label({other: value for other, value in job.values.items() if other != key})
        values = [outcome.summary.get(n, np.nan) for n in (name, f"{name}_std", theory or "")]
        lines.setdefault(rest, []).append([place_of[as_text(job.values[key])], *values])
    for index, (rest, rows) in enumerate(lines.items()):
        x, mean, std, predicted = np.array(sorted(rows)).T
        style: dict[str, Any] = {"color": f"C{index}", "marker": "o", "markersize": 4}
        style |= {"linestyle": "none" if theory or places is not numeric else "-"}
        text = panels.verbatim(rest or name) if rest or theory else None
        axes.errorbar(x, mean, std if np.isfinite(std).any() else None, label=text, **style)
        if theory:
            colour, text = "k" if len(lines) == 1 else f"C{index}", None if index else theory
            axes.plot(x, predicted, "--", color=colour, linewidth=1, label=text, zorder=1)
    ratio = 4 if _SIZE.search(key) else _DECADES  # Against a size, most values follow a power.
    if places is not numeric:
        axes.set_xticks(places, [panels.verbatim(text[:24]) for text in place_of], rotation=15)
        axes.margins(x=0.2)
    elif _spans_decades(places, ratio) and not np.allclose(np.diff(places), places[1] - places[0]):
        axes.set_xscale("log")
        if not _spans_decades(places):  # The labels between the decades would run together.
            ticks = sorted(places)[:: math.ceil(len(places) / 5)]
            axes.set_xticks(ticks, [f"{tick:.6g}" for tick in ticks])
            axes.set_xticks([], minor=True)
    if _spans_decades([row[1] for rows in lines.values() for row in rows], ratio) and not theory:
        axes.set_yscale("log")
    if name.endswith("_seconds") and _SIZE.search(key) and places is numeric:
        _cost_slope(axes, lines)
    axes.set(xlabel=panels.verbatim(key), title=panels.verbatim(name))
    panels.legend(axes)


def _cost_slope(axes: Axes, lines: dict[str, list[list[float]]]) -> None:
    """On log axes, a guide through the largest run for a cost in proportion to size."""
    timed = np.array([row[:2] for rows in lines.values() for row in rows if row[1] > 0])
    if len(timed):
        size, seconds = max(timed.tolist())
        ends = np.array([timed[:, 0].min(), size])
        axes.loglog(ends, seconds * ends / size, "k--", linewidth=1, label="in proportion")


def _heat_map(axes: Axes, sweep: Sweep, keys: Sequence[str], name: str) -> None:
    """A cell for each case, whatever the spacing of its values. A failed case is grey."""
    across, up = (_in_order(sweep.variations[key]) for key in keys)
    grid = np.full((len(up), len(across)), np.nan)
    for job, outcome in sweep.rows():
        column, row = (as_text(job.values[key]) for key in keys)
        grid[up[row], across[column]] = outcome.summary.get(name, np.nan)
    known = grid[np.isfinite(grid)]
    scale, colours = LogNorm() if _spans_decades(known.tolist()) else Normalize(), "viridis"
    if (known < 0).any() and (known > 0).any():
        scale, colours = CenteredNorm(), "RdBu_r"
    image = axes.imshow(grid, colours, scale, origin="lower", aspect="auto", interpolation="none")
    axes.figure.colorbar(image, ax=axes)
    for (j, i), value in np.ndenumerate(grid) if max(grid.shape) <= _MOST_WRITTEN else ():
        if np.isfinite(value):
            ink = "k" if np.dot(image.to_rgba(value)[:3], (0.3, 0.6, 0.1)) > 0.5 else "w"
            axes.text(i, j, f"{value:.3g}", color=ink, ha="center", va="center", fontsize=7)
    for axis, places in ((axes.xaxis, across), (axes.yaxis, up)):
        texts = [*places][:: math.ceil(len(places) / _MOST_TICKS)]
        axis.set_ticks([places[text] for text in texts], [_short(text) for text in texts])
    if sum(len(own.get_text()) for own in axes.get_xticklabels()) > 30:
        axes.tick_params("x", labelrotation=30)
    x, y, title = map(panels.verbatim, (*keys, name))
    axes.set(xlabel=x, ylabel=y, title=title, facecolor="0.8")


def _in_order(values: Sequence[Any]) -> dict[str, int]:
    """The place of each value by its text. Numbers ascend, and words stay as they were given."""
    if None not in map(as_number, values):
        values = sorted(values, key=lambda value: as_number(value) or 0)
    return {as_text(value): place for place, value in enumerate(values)}


def _short(text: str) -> str:
    number = as_number(text)
    if number is None:
        return panels.verbatim(text[:24])
    return f"{number:.0f}" if 1e4 <= number < 1e6 else f"{number:.4g}"


def _spans_decades(values: Sequence[float], ratio: float = _DECADES) -> bool:
    finite = [value for value in values if np.isfinite(value)]
    return bool(finite) and min(finite) > 0 and max(finite) >= ratio * min(finite)
