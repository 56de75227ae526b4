"""How a figure is styled, and written to a file."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from kinsim.results.atomic import writing_for_user

FILM_ENDING = ".gif"
ENDINGS = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg")
STYLE: Any = {
    "savefig.dpi": 130,
    "font.size": 9.5,
    "axes.titlesize": 10,
    "legend.fontsize": 8.5,
    "legend.framealpha": 0.8,
    "legend.edgecolor": "none",
    "lines.linewidth": 1.3,
    "axes.formatter.limits": (-3, 4),
    "axes.formatter.use_mathtext": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
}


@contextmanager
def any_glyphs() -> Iterator[None]:
    """A title may have letters that the font lacks."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def write_figure(figure: Figure, output: Path) -> Path:
    with writing_for_user(output, ENDINGS) as temporary, any_glyphs():
        # In memory, since the PDF backend hides a failed write behind an error of zlib's.
        figure.savefig(drawn := io.BytesIO(), format=output.suffix[1:].lower())
        temporary.write_bytes(drawn.getbuffer())
    return output
