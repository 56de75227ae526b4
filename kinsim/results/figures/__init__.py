"""The figure that a person in the field would draw. Each family has a module here."""

import warnings
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

from kinsim.errors import CaseError
from kinsim.results.atomic import replacing
from kinsim.results.figures.panels import STYLE
from kinsim.results.format import Status
from kinsim.results.reader import Result
from kinsim.solvers import BUILT_IN

FORMATS = ("png", "pdf", "svg", "eps", "jpg", "jpeg")


def save_figure(results: Sequence[Result], output: Path | None = None) -> Path:
    first = results[0].path
    output = output or first.with_name(first.stem + "-overlay" * (len(results) > 1) + ".png")
    with rc_context(STYLE):
        return write_figure(draw(results), output)


def write_figure(figure: Figure, output: Path) -> Path:
    if (kind := output.suffix[1:].lower()) not in FORMATS:
        raise CaseError(
            f"is no figure's name; end it in .{', .'.join(FORMATS)}", source=str(output)
        )
    try:
        output.parent.mkdir(parents=True, exist_ok=True)
        with replacing(output) as temporary, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            figure.savefig(temporary, format=kind)
    except OSError as error:
        raise CaseError(f"cannot be written ({error.strerror})", source=str(output)) from None
    return output


def draw(results: Sequence[Result]) -> Figure:
    for result in results:
        if not (len(result.t) if "t" in result else result.status is Status.COMPLETE):
            raise CaseError("holds nothing to draw yet; run it first", source=str(result.path))
    families = {_family(result) for result in results}
    if len(families) > 1:
        solvers = " and ".join(sorted({result.solver for result in results}))
        raise CaseError(f"results of {solvers} do not overlay; plot them one by one")
    figure: Figure = import_module(f"{__name__}.{families.pop()}").draw(results)
    titles = dict.fromkeys(result.case.get("title") or result.path.stem for result in results)
    figure.suptitle("; ".join(titles)[:140], parse_math=False)
    return figure


def _family(result: Result) -> str:
    return result.solver.partition("-")[0] if result.solver in BUILT_IN else "generic"
