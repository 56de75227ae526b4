"""A solver's state beside its result. It is an .npz archive, so every array has a checksum."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any
from zipfile import ZipFile

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from kinsim.errors import CaseError
from kinsim.numerics.arrays import aligned
from kinsim.results.atomic import replacing
from kinsim.results.format import FORMAT_VERSION


@dataclass(frozen=True)
class Streamed:
    """A one-dimensional array that is saved without ever being whole in memory."""

    length: int
    dtype: np.dtype[Any]
    pieces: Iterable[NDArray[Any]]


@dataclass(frozen=True)
class Unread:
    """A one-dimensional array that is still in its checkpoint."""

    path: Path
    member: str
    length: int
    dtype: np.dtype[Any]

    @contextmanager
    def reading(self) -> Iterator[Callable[[int], NDArray[Any]]]:
        """Yield a function that gives the next so many values."""
        with ZipFile(self.path) as archive, archive.open(self.member) as stream:
            _length_and_type(stream)
            yield lambda count: np.frombuffer(stream.read(count * self.dtype.itemsize), self.dtype)


@dataclass(frozen=True)
class Checkpoint:
    step: int
    case: str  # resolved TOML
    run_seconds: float
    state: dict[str, Any]  # arrays, and Streamed to be saved or Unread ones


def checkpoint_path(result: Path) -> Path:
    return result.with_name(result.name + ".checkpoint")


def save_checkpoint(result: Path, checkpoint: Checkpoint) -> None:
    header = {
        "format_version": FORMAT_VERSION,
        "step": checkpoint.step,
        "case": checkpoint.case,
        "run_seconds": checkpoint.run_seconds,
        "arrays": list(checkpoint.state),
    }
    members: dict[str, Any] = {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)}
    members |= {f"state/{name}": array for name, array in checkpoint.state.items()}
    with replacing(checkpoint_path(result)) as temporary, ZipFile(temporary, "w") as archive:
        for name, array in members.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as stream:
                _write(stream, array)


def load_checkpoint(
    result: Path, left_unread: Callable[[str], bool] = lambda name: False
) -> Checkpoint | None:
    path = checkpoint_path(result)
    if not path.exists():
        return None
    try:
        with ZipFile(path) as archive:
            # A damaged array header could stop a read short of the checksum, so test them first.
            if damaged := archive.testzip():
                raise ValueError(f"{damaged} fails its checksum")
            header = json.loads(_read(archive, path, "header", False).tobytes())
            if header["format_version"] > FORMAT_VERSION:
                raise CaseError("has a newer format; upgrade kinsim", source=str(path))
            state = {
                n: _read(archive, path, f"state/{n}", left_unread(n)) for n in header["arrays"]
            }
            return Checkpoint(header["step"], header["case"], header["run_seconds"], state)
    except (CaseError, MemoryError):
        raise
    except Exception as error:  # zipfile raises many kinds for a damaged archive
        raise CaseError(
            f"the checkpoint is damaged ({error}); restore it from a copy, "
            "or delete it and --resume will start from the beginning",
            source=str(path),
        ) from None


def checkpoint_step(result: Path) -> int | None:
    """Without reading the state. None if there is no checkpoint that can be read."""
    path = checkpoint_path(result)
    with suppress(Exception), ZipFile(path) as archive:
        return int(json.loads(_read(archive, path, "header", False).tobytes())["step"])
    return None


def _write(stream: IO[bytes], array: Any) -> None:
    if not isinstance(array, Streamed):
        npy.write_array(stream, np.asarray(array), allow_pickle=False)
        return
    layout = {"descr": array.dtype.str, "fortran_order": False, "shape": (array.length,)}
    npy.write_array_header_1_0(stream, layout)
    for piece in array.pieces:
        stream.write(piece.data.cast("B"))


def _read(archive: ZipFile, path: Path, name: str, unread: bool) -> Any:
    with archive.open(member := f"{name}.npy") as stream:
        if unread:
            return Unread(path, member, *_length_and_type(stream))
        array = npy.read_array(stream)
    # A solver that aligned its particles itself would hold them twice.
    return aligned(array) if array.ndim == 1 and array.dtype == np.float64 else array


def _length_and_type(stream: IO[bytes]) -> tuple[int, np.dtype[Any]]:
    npy.read_magic(stream)
    (length,), _, dtype = npy.read_array_header_1_0(stream)
    return length, dtype
