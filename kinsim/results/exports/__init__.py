"""Write a result in another program's format, which the ending of the file's name chooses."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from kinsim.errors import CaseError, naming
from kinsim.results.atomic import writing_for_user
from kinsim.results.exports import vtk
from kinsim.results.format import Status
from kinsim.results.reader import Result

# A writer refuses a result that its format cannot hold.
FORMATS: dict[str, Callable[[Result, Path], None]] = {
    ".vtu": partial(vtk.write, dialect="vtu"),
    ".vtk": partial(vtk.write, dialect="vtk"),
}


def export(result: Result, output: Path | None = None) -> Path:
    output = output or result.path.with_suffix(".vtu")
    with naming(str(result.path)):
        if result.status is not Status.COMPLETE:
            raise CaseError("holds nothing to export yet; run it first")
        with writing_for_user(output, FORMATS) as temporary:
            FORMATS[output.suffix.lower()](result, temporary)
    return output
