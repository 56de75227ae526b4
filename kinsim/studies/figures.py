"""The figures of a sweep and of a convergence study."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes

from kinsim.case.expectations import common_tables
from kinsim.results import panels
from kinsim.studies.converge import Convergence
from kinsim.studies.sweep import Sweep, reported_names
from kinsim.studies.variations import as_number, as_text, label

MAX_PANELS = 9


def save_sweep_figure(sweep: Sweep) -> Path:
    """Summary values against the first key that varies, with a line for each value of the rest."""
    theories = _theories(sweep)
    names = _drawn_names(sweep, hidden=list(theories.values()))
    key = next((k for k, values in sweep.variations.items() if len(values) > 1), None)
    with rc_context(panels.STYLE):
        figure, all_axes = panels.new_figure(len(names))
        for axes, name in zip(all_axes, names, strict=True):
            _sweep_panel(axes, sweep, key or next(iter(sweep.variations)), name, theories.get(name))
        deck = sweep.jobs[0].deck
        figure.suptitle(str(deck.document.get("title") or deck.name)[:140], parse_math=False)
        return panels.write_figure(figure, sweep.folder / "summary.png")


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


def _sweep_panel(axes: Axes, sweep: Sweep, key: str, name: str, theory: str | None) -> None:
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
    if places is not numeric:
        axes.set_xticks(places, [panels.verbatim(text[:24]) for text in place_of], rotation=15)
        axes.margins(x=0.2)
    elif _spans_decades(places) and not np.allclose(np.diff(places), places[1] - places[0]):
        axes.set_xscale("log")
    if _spans_decades([row[1] for rows in lines.values() for row in rows]) and not theory:
        axes.set_yscale("log")
    axes.set(xlabel=panels.verbatim(key), title=panels.verbatim(name))
    panels.legend(axes)


def _spans_decades(values: Sequence[float]) -> bool:
    finite = [value for value in values if np.isfinite(value)]
    return bool(finite) and min(finite) > 0 and max(finite) >= 30 * min(finite)


def save_convergence_figure(study: Convergence, output: Path) -> Path:
    h = np.array([level.h for level in study.levels])
    with rc_context(panels.STYLE):
        figure, [axes] = panels.new_figure(1)
        name = panels.verbatim(study.of)
        axes.set(xscale="log", xlabel=panels.verbatim(study.against), title=name)
        if study.order is None:
            axes.plot(h, [level.value for level in study.levels], "o-")
            return panels.write_figure(figure, output)
        errors = np.array([level.error or np.nan for level in study.levels])
        offset = np.nanmean(np.log(errors) - study.order * np.log(h))
        axes.loglog(h, errors, "o", label="runs")
        fitted = np.exp(offset + study.order * np.log(h))
        axes.loglog(h, fitted, "k--", linewidth=1, label=f"order {study.order:.2f}")
        if study.estimate is not None:
            axes.set_title(f"distance of {name} from Richardson's estimate, {study.estimate:.8g}")
        axes.legend()
        return panels.write_figure(figure, output)
