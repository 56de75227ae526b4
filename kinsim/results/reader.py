"""Read a result file, complete or not."""

import os
import tomllib
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from kinsim.case.reading import Document
from kinsim.errors import CaseError, naming, similar_file, suggestion
from kinsim.results.atomic import hdf5_for_reading
from kinsim.results.claim import DEFAULT_FOLDER
from kinsim.results.format import (
    FAILURE,
    FIELD_CLOCK,
    FORMAT_VERSION,
    SERIES_CLOCK,
    Status,
    sobol_path,
)

_NAME_A_RESULT = "name a result that `kinsim run` wrote"


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """A result in memory, cut to its valid rows. `result["fields/density"]` reads by path."""

    path: Path
    status: Status
    attributes: dict[str, Any]
    summary: dict[str, float]
    datasets: dict[str, NDArray[Any]]
    axes: dict[str, tuple[str, ...]]  # the names of each dataset's axes
    long_names: dict[str, str]
    failure: str = ""  # why the run failed, if it did and its version recorded that

    @property
    def solver(self) -> str:
        return str(self.attributes["solver"])

    @property
    def case(self) -> Document:
        """The resolved case. `kinsim.run(result.case)` reproduces the result."""
        return tomllib.loads(self.attributes["case"])

    @property
    def warnings(self) -> list[str]:
        return str(self.attributes.get("warnings", "")).splitlines()

    @property
    def t(self) -> NDArray[Any]:
        return self[SERIES_CLOCK]

    @property
    def series(self) -> dict[str, NDArray[Any]]:
        timed = (name for name, axes in self.axes.items() if axes[:1] == (SERIES_CLOCK,))
        return {name: self[name] for name in timed if "/" not in name}

    @property
    def fields(self) -> dict[str, NDArray[Any]]:
        paths = (path for path in self.datasets if path.startswith("fields/"))
        return {path.removeprefix("fields/"): self[path] for path in paths}

    @property
    def sobol(self) -> dict[str, dict[str, dict[str, float]]]:
        """The indices of the summary values: `sobol[NAME]["first" or "total"][PARAMETER]`."""
        found: dict[str, dict[str, dict[str, float]]] = {}
        for name, kind in product(self.summary, ("first", "total")):
            for path in (sobol_path(kind, name, series) for series in ((), (name,))):
                if self.axes.get(path) == ("parameter",):
                    pairs = zip(self["sobol/parameter"].tolist(), self[path].tolist(), strict=True)
                    found.setdefault(name, {})[kind] = dict(pairs)
        return found

    def __getitem__(self, path: str) -> NDArray[Any]:
        if path not in self:
            raise KeyError(f"no dataset '{path}'; {suggestion(path, self.datasets)}")
        return self.datasets[path.lstrip("/")]

    def __contains__(self, path: str) -> bool:
        return path.lstrip("/") in self.datasets

    def __repr__(self) -> str:
        return f"<kinsim.Result {self.path}: {self.solver}, {self.status}>"


def load(path: str | os.PathLike[str]) -> Result:
    """Read a whole result. It may still be running, or have been killed."""
    return read(Path(path))


def read(path: Path, only: Collection[str] | None = None) -> Result:
    """Read the summary, the times, and the top groups in `only`, where "" is the series."""
    with naming(str(path)):
        if not path.is_file():
            cause = "this is a folder" if path.is_dir() else "there is no such file"
            similar = similar_file(path, ".h5", DEFAULT_FOLDER)
            fix = f"did you mean '{similar}'?" if similar else _NAME_A_RESULT
            raise CaseError(f"{cause}; {fix}")
        try:
            if not h5py.is_hdf5(path):
                raise CaseError(f"this is not an HDF5 file; {_NAME_A_RESULT}")
            with hdf5_for_reading(path) as file:
                return _read(path, file, only)
        except CaseError:
            raise
        except (OSError, KeyError, RuntimeError, ValueError, TypeError) as error:
            raise CaseError(f"cannot be read ({error}); it may be damaged or in use") from None


def read_summary(path: Path) -> tuple[dict[str, float], list[str]]:
    """With the warnings, of a result that is known to be sound. It is far quicker than `read`."""
    with hdf5_for_reading(path) as file:
        group = file["summary"]
        names = dict.fromkeys([*file.attrs.get("summary_order", "").split(), *group])
        summary = {name: group[name][()].item() for name in names if name in group}
        return summary, str(file.attrs.get("warnings", "")).splitlines()


def read_series(path: Path, name: str) -> NDArray[Any]:
    """One series, of a run that has all its rows."""
    with hdf5_for_reading(path) as file:
        return np.asarray(file[name])


def unrecorded_rows(values: NDArray[Any]) -> int:
    """How many rows at the start are NaN, as those of a version that lacked the dataset are."""
    blank = np.isnan(values).all(axis=tuple(range(1, values.ndim)))
    return len(blank) if blank.all() else int(blank.argmin())


def _read(path: Path, file: h5py.File, only: Collection[str] | None) -> Result:
    _check_version(file.attrs.get("format_version"))
    # The status and times come first: rows that a live run adds meanwhile are left out.
    status = Status(int(file["status"][()]))
    clocks = [clock for clock in (SERIES_CLOCK, FIELD_CLOCK) if clock in file]
    rows = {clock.rpartition("/")[2]: _valid_rows(file[clock][()]) for clock in clocks}
    failure = file[FAILURE][()] if status is Status.FAILED and FAILURE in file else b""
    result = Result(path, status, dict(file.attrs), {}, {}, {}, {}, failure.decode(errors="ignore"))
    names: list[str] = []
    file.visit(names.append)
    for name in (name for name in names if name != FAILURE):
        group = name.partition("/")[0] if "/" in name else ""
        wanted = only is None or group in (*only, "summary") or name in clocks
        if not (wanted or group == "sobol") or not isinstance(dataset := file[name], h5py.Dataset):
            continue
        if wanted or dataset.ndim == 1:  # The indices of summary values come with the summary.
            axes = result.axes[name] = _axis_names(dataset)
            span = slice(rows[axes[0]]) if axes and axes[0] in rows else ()
            source = dataset.asstr() if h5py.check_string_dtype(dataset.dtype) else dataset
            result.datasets[name] = np.asarray(source[span])
            result.long_names[name] = dataset.attrs.get("long_name", name)
    for name in [*result.attributes.get("summary_order", "").split(), *file["summary"]]:
        if f"summary/{name}" in result:
            result.summary[name] = result[f"summary/{name}"].item()
    return result


def _check_version(version: Any) -> None:
    if version is None:
        raise CaseError("this HDF5 file is not a kinsim result; name one that `kinsim run` wrote")
    if version > FORMAT_VERSION:
        raise CaseError(f"has format {version}, newer than {FORMAT_VERSION}; upgrade kinsim")


def _valid_rows(times: NDArray[Any]) -> int:
    return int(np.append(np.isfinite(times), False).argmin())


def _axis_names(dataset: h5py.Dataset) -> tuple[str, ...]:
    scales = [dataset] if dataset.is_scale else [d[0] for d in dataset.dims if len(d)]
    return tuple(scale.name.rpartition("/")[2] for scale in scales)


def at_the_end(result: Result) -> Result:
    """A moving cloud's last snapshot, laid out as a steady result is."""
    timed = [path for path, axes in result.axes.items() if axes[:2] == ("snapshot", "node")]
    datasets = result.datasets | {path: result[path][-1] for path in timed}
    return replace(
        result, datasets=datasets, axes=result.axes | {p: result.axes[p][1:] for p in timed}
    )
