"""Redraw the manual's figures, all or those given. Each but `sweep` is that of a bundled case."""

import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

import kinsim
from kinsim.case.bundled import bundled_cases
from kinsim.runner.figure import save_figure

FIGURES = Path(__file__).parent / "figures"


def redraw(name: str, figure: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        if name == "sweep":
            varied = [bundled_cases()["landau"], "--vary", "parameters.k=0.3:0.6:7", "-o", folder]
            subprocess.run([sys.executable, "-m", "kinsim", "sweep", "-q", *varied], check=True)
            figure.write_bytes(Path(folder, "summary.png").read_bytes())
        else:
            save_figure([kinsim.run(bundled_cases()[name], Path(folder, "result.h5"))], figure)
    # A palette makes the file a third of the size, which matters in a repository.
    Image.open(figure).convert("RGB").quantize(dither=Image.Dither.NONE).save(figure, optimize=True)


if __name__ == "__main__":
    drawn = [path.stem for path in sorted(FIGURES.glob("*.png"))]
    for name in sys.argv[1:] or drawn:
        redraw(name, FIGURES / f"{name}.png")
        print(FIGURES / f"{name}.png")
