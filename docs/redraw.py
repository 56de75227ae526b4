"""Redraw the figures of the manual that are named after a bundled case: all, or those given."""

import sys
import tempfile
from pathlib import Path

from PIL import Image

import kinsim
from kinsim.case.bundled import bundled_cases
from kinsim.results.figures import save_figure

FIGURES = Path(__file__).parent / "figures"


def redraw(case: Path, figure: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        save_figure([kinsim.run(case, Path(folder, "result.h5"))], figure)
    # A palette makes the file a third of the size, which matters in a repository.
    Image.open(figure).convert("RGB").quantize(dither=Image.Dither.NONE).save(figure, optimize=True)


if __name__ == "__main__":
    cases = bundled_cases()
    drawn = [path.stem for path in sorted(FIGURES.glob("*.png")) if path.stem in cases]
    for name in sys.argv[1:] or drawn:
        redraw(cases[name], FIGURES / f"{name}.png")
        print(FIGURES / f"{name}.png")
