"""The panels of one dataset, chosen by its axes: a series, a profile or an image."""

from collections.abc import Callable, Sequence
from functools import partial

from matplotlib.axes import Axes

from kinsim.errors import CaseError, suggestion
from kinsim.results import panels
from kinsim.results.moment import whole
from kinsim.results.reader import Result

Drawing = Callable[[Axes], None]


def find_dataset(results: Sequence[Result], name: str, prefers_field: bool) -> str:
    """The path of a series or a field. A few names are both."""
    paths = [name.lstrip("/"), f"fields/{name}"]
    for path in reversed(paths) if prefers_field else paths:
        if any(path in result for result in results):
            return path
    if any(path in whole(result) for result in results for path in paths):
        raise CaseError(f"--of: {name} is stored only for the end; draw it without --at or a film")
    known = [own for result in results for own in (*result.series, *result.fields)]
    drawable = dict.fromkeys(own for own in known if not _is_axis(results, own))
    raise CaseError(f"--of: there is no series or field '{name}'; {suggestion(name, drawable)}")


def _is_axis(results: Sequence[Result], name: str) -> bool:
    return any(name in axes for result in results for axes in result.axes.values())


def dataset_panels(results: Sequence[Result], path: str) -> list[Drawing]:
    """Curves overlay in one panel. Each result's image has its own."""
    having = [result for result in results if path in result]
    axes, name = having[0].axes[path], path.removeprefix("fields/")
    if any(result.axes[path] != axes for result in having):
        raise CaseError(f"--of: {name} has other axes in each result; plot them one by one")
    spatial = [axis for axis in axes if axis != "snapshot"]
    if axes[:1] == ("t",) and len(axes) <= 2 and path != "t":
        return [partial(panels.history_panel, results=results, name=path)]
    if path != name and name != "node" and "node" in spatial:
        raise CaseError(f"--of: {name} lies on a cloud; plot it without results of other families")
    if path != name and len(spatial) == 1 and spatial != [name]:
        return [partial(panels.profile_panel, results=results, name=name)]
    if path != name and len(spatial) == 2:
        return [
            partial(_image, result=result, name=name, label=label)
            for result, _, label in panels.overlaid(results)
            if path in result
        ]
    raise CaseError(f"--of: {name} is no series, profile or image; read it with kinsim.load")


def _image(axes: Axes, result: Result, name: str, label: str | None) -> None:
    path = f"fields/{name}"
    across, up = result.axes[path][-2:]
    every = whole(result)[path]
    signed = bool(-every.min() > 0.2 * every.max())  # A distribution may undershoot a little.
    mean, shown = name.removesuffix("_std"), slice(None)
    if mean.endswith("distribution") and every.ndim == 3:
        shown = panels.filled_velocities(result, mean)
    x, y = result.fields[across], result.fields[up]
    panels.image_panel(axes, x, y[shown], panels.last(result, name)[:, shown], signed)
    title = panels.titled(result.long_names[path] + panels.when(result), label)
    axes.set(xlabel=across, ylabel=up, title=title)
