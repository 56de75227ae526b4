"""Write a meshless result as a VTK file, for ParaView."""

from pathlib import Path

import numpy as np

from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array
from kinsim.results.cells import cells_of
from kinsim.results.reader import Result, at_the_end

_CELL_TYPES = {1: "line", 2: "triangle", 3: "tetra"}


def write(result: Result, path: Path, dialect: str) -> None:
    if result.axes.get("fields/position", ())[-2:] != ("node", "axis"):
        raise CaseError("holds no cloud; VTK is for meshless results, and a plasma goes to .h5")
    import meshio  # It is slow to import.

    result = at_the_end(result)
    position = result.fields["position"]
    cells = [(_CELL_TYPES[position.shape[1]], cells_of(result))]
    mesh = meshio.Mesh(_in_space(position), cells, point_data=_point_data(result))
    mesh.write(path, file_format=dialect)


def _point_data(result: Result) -> dict[str, Array]:
    data = {}
    for name, values in result.fields.items():
        axes = result.axes[f"fields/{name}"]
        if axes == ("node",) and name != "node":
            data[name] = values
        elif axes == ("node", "axis") and name != "position":
            data[name] = _in_space(values)
        elif axes == ("node", "component"):
            for label, column in zip(result.fields["component"], values.T, strict=True):
                data[f"{name}_{label}"] = np.ascontiguousarray(column)
    return data


def _in_space(vectors: Array) -> Array:
    return np.pad(vectors, ((0, 0), (0, 3 - vectors.shape[1])))
