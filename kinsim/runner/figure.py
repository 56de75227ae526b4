"""Draw results as their solver asks, in the figure that a person in the field would draw."""

import inspect
import pkgutil
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kinsim.errors import CaseError
from kinsim.results import figure_file, panels
from kinsim.results.dataset_panels import Drawing, dataset_panels, find_dataset
from kinsim.results.film import write_film
from kinsim.results.format import Status
from kinsim.results.moment import at_time, snapshot_times
from kinsim.results.probe_panels import add_below, probe_panels
from kinsim.results.reader import Result
from kinsim.results.statistics_panels import statistics_panels
from kinsim.runner.registry import find_solver

MAX_PANELS = 12
MAX_NAMED = 8  # datasets and times in a default file name


def save_figure(
    results: Sequence[Result],
    output: Path | None = None,
    of: Sequence[str] = (),
    at: Sequence[float] = (),
) -> Path:
    """A picture, or a film if `output` ends in .gif. `of` names datasets, and `at` gives times."""
    first = results[0].path
    chosen = [*(name.strip("/").replace("/", "-") for name in of), *(f"t{time:g}" for time in at)]
    name = "-".join([first.stem, *["overlay"] * (len(results) > 1), *chosen[:MAX_NAMED]])
    output = output or first.with_name(name + ".png")
    if output.suffix.lower() not in (endings := (*figure_file.ENDINGS, figure_file.FILM_ENDING)):
        raise CaseError(f"names no format; end it in {', '.join(endings)}", source=str(output))
    with rc_context(figure_file.STYLE):
        if output.suffix.lower() == figure_file.FILM_ENDING:
            times = _film_times(results, of, at)
            return write_film(lambda time: draw(results, of, [time]), times, output)
        return figure_file.write_figure(draw(results, of, at), output)


def _film_times(results: Sequence[Result], of: Sequence[str], at: Sequence[float]) -> list[float]:
    """The first result's snapshots, as far as every result goes."""
    if len(at) > 1:
        raise CaseError("--at: a film takes one time, at which it ends; give one or none")
    cut = [at_time(result, at[0]) for result in results] if at else results
    times = [snapshot_times(result, "draw a picture, not a film") for result in cut]
    paths = [find_dataset(results, name, prefers_field=True) for name in of]
    if paths and not any(path.startswith("fields/") for path in paths):
        raise CaseError("--of: a series is the same in every frame; name a field for a film")
    return [
        time for time in times[0].tolist() if time <= min(own[-1] for own in times) * (1 + 1e-9)
    ]


def draw(results: Sequence[Result], of: Sequence[str] = (), at: Sequence[float] = ()) -> Figure:
    for result in results:
        if not (len(result.t) if "t" in result else result.status is Status.COMPLETE):
            raise CaseError("holds nothing to draw yet; run it first", source=str(result.path))
    if len(at) > 1 and not of:
        raise CaseError("--at: several times need a field; name one with --of, or give one time")
    moments = [[at_time(result, time) for result in results] for time in at]
    views: Sequence[Sequence[Result]] = moments or [results]
    figure = _of_datasets(views, of, prefers_field=bool(at)) if of else _usual_figure(views[0])
    for axes in figure.axes:
        for first, *_ in moments if axes.get_xlabel() == "t" else ():
            axes.axvline(first.time, color="0.5", linewidth=0.8, zorder=0)
    titles = dict.fromkeys(result.case.get("title") or result.path.stem for result in results)
    figure.suptitle("; ".join(titles)[:140], parse_math=False, wrap=True)
    return figure


def _usual_figure(results: Sequence[Result]) -> Figure:
    solvers = sorted({result.solver for result in results})
    target, *others = {_figure_of(solver) for solver in solvers}
    if others:
        raise CaseError(
            f"results of {' and '.join(solvers)} do not overlay; "
            "plot them one by one, or name a dataset that they share with --of"
        )
    figure: Figure = (_load(target) if target else generic_figure)(results)
    probes = list(probe_panels(results)) if target else []  # The generic figure has every series.
    drawn = {axes.get_label() for axes in figure.axes}.union(*map(panels.probes, results))
    fitted = dict.fromkeys(name for own in results for name in panels.fitted_series(own))
    fits: list[Drawing] = [
        partial(panels.rate_panel, results=results, name=n) for n in fitted if n not in drawn
    ]
    statistics = list(statistics_panels(results))
    add_below(figure, (fits + probes)[:MAX_PANELS] + statistics[: 2 * MAX_PANELS])
    return figure


def _of_datasets(
    views: Sequence[Sequence[Result]], names: Sequence[str], prefers_field: bool
) -> Figure:
    """A row for each dataset or image, and a column for each time."""
    drawings: list[Drawing] = []
    for name in names:
        path, *_ = (find_dataset(view, name, prefers_field) for view in views)
        timed = views if path.startswith("fields/") else views[:1]
        by_time = [_family_panels(view, path) or dataset_panels(view, path) for view in timed]
        drawings += [drawing for row in zip(*by_time, strict=True) for drawing in row]
    if len(drawings) > 3 * MAX_PANELS:
        raise CaseError(
            f"--of: makes {len(drawings)} panels; name fewer results, datasets or times"
        )
    columns = len(views) if 1 < len(views) <= 5 else 2 if len(drawings) == 4 else 3
    figure, all_axes = _laid_out(drawings, columns)
    flatness = max(axes.get_data_ratio() if axes.get_aspect() == 1 else 1 for axes in all_axes)
    if flatness < 0.4 and len(views) == 1:  # Long bodies, drawn to scale, stack.
        figure, all_axes = _laid_out(drawings, columns=1)
        figure.set_size_inches(9, len(drawings) * (7 * flatness + 0.8) + 0.4)
    panels.thin_legends(figure, all_axes)
    return figure


def _laid_out(drawings: Sequence[Drawing], columns: int) -> tuple[Figure, list[Axes]]:
    figure, all_axes = panels.new_figure(len(drawings), columns)
    for axes, drawing in zip(all_axes, drawings, strict=True):
        drawing(axes)
    return figure, all_axes


def _family_panels(results: Sequence[Result], path: str) -> list[Drawing]:
    """A figure's module may have a function `dataset_panels` for what needs its own drawing."""
    target, *others = {_figure_of(result.solver) for result in results}
    if others or not target:
        return []
    own = getattr(inspect.getmodule(_load(target)), "dataset_panels", None)
    return own(results, path) if own else []


def _load(target: str) -> Any:
    try:
        return pkgutil.resolve_name(target)
    except Exception as error:  # another package's import may fail in any way
        raise CaseError(f"the figure {target} fails to load ({error!r}); reinstall it") from error


def _figure_of(solver: str) -> str | None:
    try:
        return find_solver(solver).figure
    except CaseError:  # a result can be drawn where its solver is not installed
        return None


def generic_figure(results: Sequence[Result]) -> Figure:
    """For a solver that brings none: each series, and each field of one coordinate."""
    first = results[0]
    series = [name for name, values in first.series.items() if name != "t" and values.ndim <= 2]
    profiles = [name for name in first.fields if _is_profile(first, name)]
    wanted = [(panels.series_panel, name) for name in series if not name.endswith("_std")]
    drawn = [*wanted, *((panels.profile_panel, n) for n in profiles if not n.endswith("_std"))]
    if not drawn:
        raise CaseError("has no series or profile to draw; read it with kinsim.load")
    figure, all_axes = panels.new_figure(min(len(drawn), MAX_PANELS))
    for axes, (panel, name) in zip(all_axes, drawn, strict=False):
        panel(axes, results, name)
    return figure


def _is_profile(result: Result, name: str) -> bool:
    spatial = [axis for axis in result.axes[f"fields/{name}"] if axis != "snapshot"]
    return len(spatial) == 1 and spatial != [name]
