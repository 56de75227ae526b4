"""Draw results as their solver asks, in the figure that a person in the field would draw."""

import pkgutil
from collections.abc import Sequence
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

from kinsim.errors import CaseError
from kinsim.results import panels
from kinsim.results.format import Status
from kinsim.results.probe_panels import add_below, probe_panels
from kinsim.results.reader import Result
from kinsim.results.statistics_panels import statistics_panels
from kinsim.runner.registry import find_solver

MAX_PANELS = 12


def save_figure(results: Sequence[Result], output: Path | None = None) -> Path:
    first = results[0].path
    output = output or first.with_name(first.stem + "-overlay" * (len(results) > 1) + ".png")
    with rc_context(panels.STYLE):
        return panels.write_figure(draw(results), output)


def draw(results: Sequence[Result]) -> Figure:
    for result in results:
        if not (len(result.t) if "t" in result else result.status is Status.COMPLETE):
            raise CaseError("holds nothing to draw yet; run it first", source=str(result.path))
    solvers = sorted({result.solver for result in results})
    target, *others = {_figure_of(solver) for solver in solvers}
    if others:
        raise CaseError(f"results of {' and '.join(solvers)} do not overlay; plot them one by one")
    try:
        drawing = pkgutil.resolve_name(target) if target else generic_figure
    except Exception as error:  # another package's import may fail in any way
        raise CaseError(f"the figure {target} fails to load ({error!r}); reinstall it") from error
    figure: Figure = drawing(results)
    probes = list(probe_panels(results)) if target else []  # The generic figure has every series.
    add_below(figure, probes[:MAX_PANELS] + list(statistics_panels(results))[: 2 * MAX_PANELS])
    titles = dict.fromkeys(result.case.get("title") or result.path.stem for result in results)
    figure.suptitle("; ".join(titles)[:140], parse_math=False)
    return figure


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
