"""Write a plasma result as openPMD 1.1: an iteration for each snapshot, a mesh for each field.

The numbers stay as they are. A reader multiplies them by `unitSI`, `gridUnitSI` and `timeUnitSI`.
"""

import re
from datetime import datetime
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from pydantic import ConfigDict

from kinsim.case.deck import Deck
from kinsim.case.tables import Time
from kinsim.case.units import Units
from kinsim.case.validation import validate
from kinsim.case.values import Interval, Table
from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array
from kinsim.results.atomic import hdf5_for_writing
from kinsim.results.format import FIELD_CLOCK, REFERENCE_PREFIX
from kinsim.results.reader import Result
from kinsim.version import __version__

# The powers of metre, kilogram, second, ampere, kelvin, mole and candela.
_DIMENSIONS = {
    "density": (-3, 0, 0, 0, 0, 0, 0),
    "velocity": (1, 0, -1, 0, 0, 0, 0),
    "temperature": (0, 0, 0, 0, 1, 0, 0),
    "distribution": (-4, 0, 1, 0, 0, 0, 0),
    "potential": (2, 1, -3, -1, 0, 0, 0),
    "electric_field": (1, 1, -3, -1, 0, 0, 0),
    "charge_density": (-3, 0, 1, 1, 0, 0, 0),
}
_OF_A_SPECIES = re.compile(r"(?:^|_)(density|velocity|temperature|distribution)(?:_[xyz])?$")
_REFERENCE_X = REFERENCE_PREFIX + "x"


class _Domain(Table):
    model_config = ConfigDict(extra="ignore")
    x: Interval


class _Frame(Table):
    """The keys of a plasma case that place it in space and time."""

    model_config = ConfigDict(extra="ignore")
    domain: _Domain
    time: Time
    units: Units


def is_plasma(result: Result) -> bool:
    return result.solver.startswith("plasma-") and "fields/electric_field" in result


def write(result: Result, path: Path) -> None:
    if not is_plasma(result):
        raise CaseError("holds no plasma, which openPMD is for; a meshless result goes to .vtu")
    case = result.case
    if "units" not in case:
        raise CaseError(
            "units: is missing, and openPMD needs SI scales; give them in m⁻³ and eV, as in "
            "--set units.density=1e18 --set units.temperature=10, or as [units] in the case"
        )
    frame = validate(_Frame, case, Deck(case).scope())
    scales, times, dt = frame.units.in_si(), result[FIELD_CLOCK], frame.time.dt
    with hdf5_for_writing(path, "w") as file:
        _label(
            file,
            openPMD="1.1.0",
            openPMDextension=np.uint32(0),
            basePath="/data/%T/",
            meshesPath="meshes/",
            iterationEncoding="groupBased",
            iterationFormat="/data/%T/",
            software="kinsim",
            softwareVersion=__version__,
            date=datetime.now().astimezone().strftime("%Y-%m-%d %H:%M:%S %z"),
            comment=f"{result.solver}: {case.get('title') or result.path.stem}"[:1000],
        )
        iterations = []
        for t in times:
            iteration = file.create_group(f"data/{round(t / dt)}")
            _label(iteration, time=float(t), dt=dt, timeUnitSI=scales["time"])
            iterations.append(iteration.create_group("meshes"))
        for name, values in result.fields.items():
            axes = result.axes[f"fields/{name}"]
            if axes[:2] == ("snapshot", "x"):
                axes, rows = axes[1:], list(zip(iterations, values, strict=True))
            elif axes == (_REFERENCE_X,) and name != _REFERENCE_X:
                rows = [(iterations[-1], values)]
            else:
                continue
            quantity, grid = _quantity(name, axes), _grid(result, axes, frame, scales)
            grid["comment"] = result.long_names[f"fields/{name}"]
            for meshes, row in rows:
                if not np.isnan(row).all():  # which means "not recorded"
                    _add_mesh(meshes, name, row, quantity, scales[quantity], grid)


def _quantity(name: str, axes: tuple[str, ...]) -> str:
    """What a field is, whichever species, direction or statistic it is of."""
    own = name.removeprefix(REFERENCE_PREFIX * (axes[0] == _REFERENCE_X)).removesuffix("_std")
    if own in _DIMENSIONS:
        return own
    if match := _OF_A_SPECIES.search(own):
        return match[1]
    raise CaseError(f"the field '{name}' has no known unit; upgrade kinsim")


def _grid(
    result: Result, axes: tuple[str, ...], frame: _Frame, scales: dict[str, float]
) -> dict[str, Any]:
    low, high = frame.domain.x
    offsets, spacings = [low], [(high - low) / len(result[f"fields/{axes[0]}"])]
    for axis in axes[1:]:
        centres = result[f"fields/{axis}"]
        if len(centres) < 2:
            raise CaseError(f"the axis '{axis}' has one cell; run with more grid.v_cells")
        # A mesh has one gridUnitSI, a length. This makes the product with it a speed in m/s.
        centres = centres * (scales["velocity"] / scales["length"])
        spacings.append(np.ptp(centres) / (len(centres) - 1))
        offsets.append(centres[0] - spacings[-1] / 2)
    return {
        "geometry": "cartesian",
        "dataOrder": "C",
        "axisLabels": np.array([b"x", b"vx"][: len(axes)]),
        "gridSpacing": np.array(spacings),
        "gridGlobalOffset": np.array(offsets),
        "gridUnitSI": scales["length"],
        "timeOffset": 0.0,
    }


def _add_mesh(
    meshes: h5py.Group, name: str, values: Array, quantity: str, unit: float, grid: dict[str, Any]
) -> None:
    if quantity == "electric_field":
        record = meshes.create_group(name.replace(quantity, "E"))
        component = record.create_dataset("x", data=values)
    else:
        record = component = meshes.create_dataset(name, data=values)
    _label(record, unitDimension=np.array(_DIMENSIONS[quantity], float), **grid)
    _label(component, unitSI=unit, position=np.full(values.ndim, 0.5))


def _label(item: h5py.HLObject, **attributes: Any) -> None:
    """The standard asks for text of fixed length."""
    for name, value in attributes.items():
        item.attrs[name] = np.bytes_(value.encode()) if isinstance(value, str) else value
