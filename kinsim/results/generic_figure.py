"""The figure for a solver that brings none: each series, and each field of one coordinate."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from kinsim.errors import CaseError
from kinsim.results import panels
from kinsim.results.reader import Result

MAX_PANELS = 12


def draw(results: Sequence[Result]) -> Figure:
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
