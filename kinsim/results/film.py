"""A GIF of one figure at many times. All frames share their layout, limits and colour scales."""

import io
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array
from kinsim.results import figure_file
from kinsim.results.atomic import writing_for_user

MOST_FRAMES = 200
_DPI = 90
_MILLISECONDS = 5000  # for the whole film, where the limits of a frame's time allow it
_FRAME_MILLISECONDS = 50, 400


def write_film(draw_at: Callable[[float], Figure], times: Sequence[float], output: Path) -> Path:
    chosen = np.linspace(0, len(times) - 1, min(len(times), MOST_FRAMES)).round().astype(int)
    shown = [times[index] for index in chosen]
    with writing_for_user(output, [figure_file.FILM_ENDING]) as temporary, figure_file.any_glyphs():
        # Each frame is built twice, since all of them together might not fit in memory.
        ranges = [_ranges(draw_at(time)) for time in shown]
        if len({own.shape for own in ranges}) > 1:
            raise CaseError("the figure's panels change with time; choose some with --of")
        widest = np.column_stack([np.min(ranges, axis=0)[:, 0], np.max(ranges, axis=0)[:, 1]])
        model = _with_ranges(draw_at(shown[-1]), widest)
        model.draw_without_rendering()
        first, *others = (_frame(_with_ranges(draw_at(time), widest), model) for time in shown)
        duration = int(np.clip(_MILLISECONDS / len(shown), *_FRAME_MILLISECONDS))
        film = io.BytesIO()
        first.save(film, "GIF", save_all=True, append_images=others, duration=duration, loop=0)
        temporary.write_bytes(film.getbuffer())
    return output


def _scales(figure: Figure) -> list[tuple[Any, str]]:
    """Each thing that has a range, with the name of that range."""
    coloured = [own for axes in figure.axes for own in axes.collections if own.colorbar]
    bars = [own.colorbar.ax for own in coloured if own.colorbar]
    plain = [axes for axes in figure.axes if axes not in bars]
    return [(axes, name) for axes in plain for name in ("xlim", "ylim")] + [
        (own, "clim") for own in coloured
    ]


def _ranges(figure: Figure) -> Array:
    return np.array([getattr(owner, f"get_{name}")() for owner, name in _scales(figure)])


def _with_ranges(figure: Figure, ranges: Array) -> Figure:
    for (owner, name), ends in zip(_scales(figure), ranges, strict=True):
        owner.set(**{name: tuple(ends)})
    figure.set_dpi(_DPI)
    return figure


def _frame(figure: Figure, model: Figure) -> Image.Image:
    figure.set_layout_engine("none")
    for axes, placed in zip(figure.axes, model.axes, strict=True):
        axes.set_position(placed.get_position(original=True))
        axes.set_anchor(placed.get_anchor())
    pixels, size = FigureCanvasAgg(figure).print_to_buffer()
    picture = Image.frombytes("RGBA", size, pixels).convert("RGB")
    return picture.quantize(method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
