"""The probes of a timed run, and the rows for such panels below whatever its solver drew."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.transforms import Affine2D

from kinsim.results import panels
from kinsim.results.reader import Result

# In inches: a panel's place, and its margins at the left, bottom, right and top.
_WIDTH, _HEIGHT = 4.3, 3.2
_LEFT, _BOTTOM, _RIGHT, _TOP = 0.8, 0.7, 0.15, 0.65


def probe_panels(results: Sequence[Result]) -> Iterator[Callable[[Axes], None]]:
    for name in dict.fromkeys(name for own in results for name in panels.probes(own)):
        yield partial(_probe, results=results, name=name)


def _probe(axes: Axes, results: Sequence[Result], name: str) -> None:
    having = [result for result in results if name in result]
    fitted = any(name in panels.fitted_series(result) for result in having)
    (panels.rate_panel if fitted else panels.series_panel)(axes, results, name)
    axes.set_title(panels.titled(f"{name}: {having[0].long_names[name]}"))


def add_below(figure: Figure, drawings: Sequence[Callable[[Axes], None]]) -> None:
    """Only once for a figure."""
    room = _room_below(figure, len(drawings)) if drawings else ()
    for axes, draw in zip(room, drawings, strict=True):
        draw(axes)


def _room_below(figure: Figure, count: int) -> list[Axes]:
    width, height = figure.get_size_inches()
    columns = min(count, max(round(width / _WIDTH), 1))
    rows = math.ceil(count / columns)
    columns, added = math.ceil(count / rows), _HEIGHT * rows
    figure.set_size_inches(width, total := height + added)
    if isinstance(engine := figure.get_layout_engine(), ConstrainedLayoutEngine):
        engine.set(rect=(0, added / total, 1, height / total))
    else:
        figure.set_layout_engine("none")
        upward = Affine2D().scale(1, height / total).translate(0, added / total)
        for axes in figure.axes:
            axes.set_position(axes.get_position(original=True).transformed(upward))
    size = 1 / columns - (_LEFT + _RIGHT) / width, (_HEIGHT - _BOTTOM - _TOP) / total
    corners = (
        (column / columns + _LEFT / width, (added - _HEIGHT * (row + 1) + _BOTTOM) / total)
        for row, column in (divmod(index, columns) for index in range(count))
    )
    return [figure.add_axes((*corner, *size)) for corner in corners]
