"""Write a result in another program's format, which the ending of the file's name chooses."""

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import tomli_w

from kinsim.case.overrides import with_overrides
from kinsim.errors import CaseError, naming
from kinsim.results.atomic import hdf5_for_reading, writing_for_user
from kinsim.results.exports import openpmd, vtk
from kinsim.results.format import Status
from kinsim.results.reader import Result

# A writer refuses a result that its format cannot hold.
FORMATS: dict[str, Callable[[Result, Path], None]] = {
    ".vtu": partial(vtk.write, dialect="vtu"),
    ".vtk": partial(vtk.write, dialect="vtk"),
    ".h5": openpmd.write,
}


def export(result: Result, output: Path | None = None, units: Mapping[str, Any] = {}) -> Path:
    """`units` are overrides of the stored case's `[units]`."""
    ending = "-openpmd.h5" if openpmd.is_plasma(result) else ".vtu"
    output = output or result.path.with_name(result.path.stem + ending)
    with naming(str(result.path)):
        if result.status is not Status.COMPLETE:
            raise CaseError("holds nothing to export yet; run it first")
        _spare_results(output)
        with writing_for_user(output, FORMATS) as temporary:
            FORMATS[output.suffix.lower()](_with_units(result, units), temporary)
    return output


def _with_units(result: Result, units: Mapping[str, Any]) -> Result:
    for key in units:
        if key.partition(".")[0] != "units" or not openpmd.is_plasma(result):
            raise CaseError(f"{key}: an export can set only the [units] of a plasma; remove it")
    case = tomli_w.dumps(with_overrides(result.case, units))
    return replace(result, attributes=result.attributes | {"case": case})


def _spare_results(output: Path) -> None:
    """Results end in .h5 too, and an export may replace only an earlier export."""
    if output.suffix.lower() != ".h5" or not os.path.isfile(output):  # noqa: PTH113, never raises
        return
    with suppress(OSError):
        if not h5py.is_hdf5(output):
            return
        with hdf5_for_reading(output) as file:
            if "openPMD" in file.attrs and file.attrs.get("software") == b"kinsim":
                return
    raise CaseError(
        "holds a result or other data, which would be lost; choose another name with -o",
        source=str(output),
    )
