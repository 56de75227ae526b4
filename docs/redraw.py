"""Redraw the manual's figures, all or those given. Each is that of a sweep or a bundled case."""

import subprocess
import sys
import tempfile
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure
from PIL import Image, ImageOps

import kinsim
from kinsim.case.bundled import bundled_cases
from kinsim.results.figure_file import STYLE
from kinsim.runner.figure import draw, save_figure

FIGURES = Path(__file__).parent / "figures"
# The file that is taken from each sweep, and the sweep's arguments.
SWEEPS = {
    "sweep": ("summary.png", "landau --vary parameters.k=0.3:0.6:7"),
    "heat_map": (
        "summary.png",
        "landau --set solver=plasma-grid --vary parameters.k=0.3:0.6:4 "
        "--vary collisions.frequency=0:0.3:4 --of damping_rate",
    ),
    "sod_solvers": (
        "overlay.png",
        "sod --vary solver=plasma-particles,plasma-grid,plasma-fluid "
        "--of density --of velocity --of temperature",
    ),
}
# The gallery opens on one panel of each of these figures, known by a part of its title.
THUMBNAILS = {
    "landau": "L2 norm",
    "two_stream": "distribution",
    "floating_sheath": "distribution",
    "bernstein": "spectrum",
    "sod_interface": "density",
    "landau_many_inputs": "Sobol",
    "friction": "the medium's potential",
    "gas_slow_medium": "distribution",
    "bracket": "von Mises",
    "block": "von Mises",
    "kirsch": "von Mises",
    "taylor_green": "t = ",
}


def compress(image: Image.Image, path: Path) -> None:
    """A palette makes the file a third of the size, which matters in a repository."""
    image.convert("RGB").quantize(dither=Image.Dither.NONE).save(path, optimize=True)


def save_thumbnail(figure: Figure, title: str, path: Path) -> None:
    panel = next(axes for axes in figure.axes if title in axes.get_title())
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    for other in (*figure.axes, *figure.texts):
        other.set_visible(other is panel)
    box = panel.get_tightbbox().transformed(figure.dpi_scale_trans.inverted())
    figure.savefig(path, bbox_inches=box.padded(0.05), dpi=200)
    compress(ImageOps.pad(Image.open(path), (480, 420), Image.Resampling.LANCZOS, "white"), path)


def redraw(name: str, figure: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        if name in SWEEPS:
            drawn, arguments = SWEEPS[name]
            varied = [*arguments.split(), "-o", folder]
            subprocess.run([sys.executable, "-m", "kinsim", "sweep", "-q", *varied], check=True)
            figure.write_bytes(Path(folder, drawn).read_bytes())
        else:
            results = [kinsim.run(bundled_cases()[name], Path(folder, "result.h5"))]
            save_figure(results, figure)
            if name in THUMBNAILS:
                with rc_context(STYLE):
                    save_thumbnail(draw(results), THUMBNAILS[name], FIGURES / "small" / figure.name)
    compress(Image.open(figure), figure)


if __name__ == "__main__":
    drawn = [path.stem for path in sorted(FIGURES.glob("*.png"))]
    for name in sys.argv[1:] or drawn:
        redraw(name, FIGURES / f"{name}.png")
        print(FIGURES / f"{name}.png")
