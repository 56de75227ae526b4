"""Lay out a result file in full, so that no HDF5 metadata changes while a run streams into it.

Every dataset is contiguous, allocated and NaN-filled. A row then has a fixed place in the file, and
whatever instant a kill strikes, the file opens.
"""

import platform
import sys
from collections.abc import Iterable, Mapping
from typing import Any

import h5py
import numpy as np

from kinsim.protocol import Layout, Quantity
from kinsim.results.format import FAILURE, FAILURE_BYTES, FORMAT_VERSION, Block, Status
from kinsim.version import __version__

_LIBRARIES = ("numpy", "scipy", "numba", "h5py", "pyamg")
_STATUS_NAME = "0 running or killed, 1 complete, 2 interrupted, 3 failed"


def lay_out(
    file: h5py.File, layout: Layout, blocks: Iterable[Block], attributes: Mapping[str, str]
) -> None:
    file.attrs.update({"format_version": FORMAT_VERSION, **attributes, **_versions()})
    add_dataset(file, "status", _STATUS_NAME, np.int8(Status.RUNNING))
    add_dataset(file, FAILURE, "why the run failed, if it did", np.zeros((), f"S{FAILURE_BYTES}"))
    file.create_group("summary")
    file.create_group("fields")
    for block in blocks:
        clock = None
        if block.clock:
            clock = _blank(file, block.clock, "time", (block.rows,))
            clock.make_scale(block.clock.rpartition("/")[2])
        for name, quantity in block.quantities.items():
            shape = (block.rows,) * (clock is not None) + layout.shape(quantity)
            dataset = _blank(file, block.prefix + name, quantity.long_name, shape)
            _attach_scales(dataset, clock, quantity, layout)
    add_constants(file, layout)


def add_constants(file: h5py.File, layout: Layout) -> None:
    for path, (quantity, values) in layout.constants.items():
        _attach_scales(add_dataset(file, path, quantity.long_name, values), None, quantity, layout)


def add_dataset(file: h5py.File, path: str, long_name: str, values: Any) -> h5py.Dataset:
    if np.asarray(values).dtype.kind == "U":
        values = np.asarray(values).astype(h5py.string_dtype())
    dataset = file.create_dataset(path, data=values)
    dataset.attrs["long_name"] = long_name
    return dataset


def _blank(file: h5py.File, path: str, long_name: str, shape: tuple[int, ...]) -> h5py.Dataset:
    early = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    early.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    dataset = file.create_dataset(path, shape, "<f8", fillvalue=np.nan, dcpl=early)
    dataset.attrs["long_name"] = long_name
    return dataset


def _attach_scales(
    dataset: h5py.Dataset, clock: h5py.Dataset | None, quantity: Quantity, layout: Layout
) -> None:
    """An axis lives in the top group of the datasets that use it, where xarray looks for it.

    One whose name is a path lives at that path.
    """
    top, nested, _ = dataset.name[1:].partition("/")
    file, scales = dataset.file, [] if clock is None else [clock.id]
    for name in quantity.axes:
        path, axis = f"{top}/{name}" if nested and "/" not in name else name, layout.axes[name]
        if path not in file:
            scale = add_dataset(file, path, axis.long_name, axis.values)
            scale.make_scale(name.rpartition("/")[2])
        scales.append(h5py.h5d.open(file.id, path.encode()))
    for dimension, scale_id in zip(range(dataset.ndim), scales, strict=True):
        h5py.h5ds.attach_scale(dataset.id, scale_id, dimension)


def _versions() -> dict[str, str]:
    """Those of the libraries that this run has loaded."""
    loaded = {name: sys.modules[name].__version__ for name in _LIBRARIES if name in sys.modules}
    versions = {"kinsim": __version__, "python": platform.python_version(), **loaded}
    versions["hdf5"] = h5py.version.hdf5_version
    return {f"{name}_version": version for name, version in versions.items()}
