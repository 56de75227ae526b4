"""Stream rows into a result file by plain writes at fixed offsets: the data, then their times."""

import os
import shutil
import time
from collections.abc import Mapping
from pathlib import Path

import h5py
import numpy as np

from kinsim.errors import CaseError, RunError
from kinsim.numerics.arrays import Array
from kinsim.protocol import Layout, Values
from kinsim.results.atomic import hdf5_for_reading, hdf5_for_writing, replacing
from kinsim.results.format import FAILURE, FAILURE_BYTES, Block, Status
from kinsim.results.skeleton import add_constants, add_dataset, lay_out

FLUSH_SECONDS = 1.0
BUFFER_BYTES = 1 << 20


class _Stream:
    """The rows of one block, buffered so that output never dominates a cheap step."""

    def __init__(self, file: h5py.File, block: Block, layout: Layout, written: int) -> None:
        self.written, self.pending = written, 0
        # What the kept rows lack, since an earlier version wrote them. It may stay unknown.
        self.unrecorded = {
            name: np.nan
            for name in block.quantities
            if written and np.isnan(file[block.prefix + name][written - 1]).any()
        }
        capacity = min(block.rows, 1 + BUFFER_BYTES * block.rows // block.size_bytes(layout))
        self.times = np.empty(capacity, "<f8")
        self.buffers = {
            name: np.empty((capacity, *layout.shape(quantity)), "<f8")
            for name, quantity in block.quantities.items()
        }
        paths = {block.prefix + name: buffer for name, buffer in self.buffers.items()}
        if block.clock:
            paths[block.clock] = self.times  # last: a finite time vouches for its row
        self.places = [(file[path].id.get_offset(), buffer) for path, buffer in paths.items()]

    def append(self, descriptor: int, t: float, values: Values) -> None:
        self.times[self.pending] = t
        for name, buffer in self.buffers.items():
            buffer[self.pending] = values[name] if name in values else self.unrecorded[name]
        self.pending += 1
        if self.pending == len(self.times):
            self.flush(descriptor)

    def extend(self, descriptor: int, times: Array, values: Mapping[str, Array]) -> None:
        done = 0
        while count := min(len(times) - done, len(self.times) - self.pending):
            source, target = slice(done, done + count), slice(self.pending, self.pending + count)
            self.times[target] = times[source]
            for name, buffer in self.buffers.items():
                buffer[target] = values[name][source]
            done, self.pending = done + count, self.pending + count
            if self.pending == len(self.times):
                self.flush(descriptor)

    def flush(self, descriptor: int) -> None:
        for offset, buffer in self.places if self.pending else ():
            _write(descriptor, buffer[: self.pending], offset + self.written * buffer[0].nbytes)
        self.written += self.pending
        self.pending = 0


class ResultWriter:
    def __init__(
        self,
        path: Path,
        layout: Layout,
        blocks: Mapping[str, Block],
        attributes: Mapping[str, str],
        kept_rows: Mapping[str, int],
    ) -> None:
        """Put a new file at `path`, with the first `kept_rows` of each block of the old one."""
        self.path = path
        with replacing(path) as temporary, hdf5_for_writing(temporary, "w") as file:
            lay_out(file, layout, blocks.values(), attributes)
            for name, rows in kept_rows.items():
                _copy_rows(path, file, blocks[name], rows)
            self._status_offset = file["status"].id.get_offset()
            self._failure_offset = file[FAILURE].id.get_offset()
            paths = [own.prefix + name for own in blocks.values() for name in own.quantities]
            paths += [own.clock for own in blocks.values() if own.clock]
            self._offsets = {name: file[name].id.get_offset() for name in paths}
            self._streams = {
                name: _Stream(file, block, layout, kept_rows.get(name, 0))
                for name, block in blocks.items()
            }
        self._descriptor = os.open(path, os.O_RDWR)
        self._flush_at = 0.0
        self.unrecorded = [name for stream in self._streams.values() for name in stream.unrecorded]

    def append(self, block: str, t: float, values: Values) -> None:
        self._streams[block].append(self._descriptor, t, values)

    def extend(self, block: str, times: Array, values: Mapping[str, Array]) -> None:
        """Append many rows, which run along the first axis of each array."""
        self._streams[block].extend(self._descriptor, times, values)

    def put(self, dataset: str, first: int, values: Array) -> None:
        """In place of `append`: write into one flattened dataset, from its index `first` on."""
        array = np.ascontiguousarray(values, "<f8")
        _write(self._descriptor, array, self._offsets[dataset] + 8 * first)

    def flush_if_due(self) -> None:
        if time.monotonic() >= self._flush_at:
            self.flush()

    def flush(self) -> None:
        for stream in self._streams.values():
            stream.flush(self._descriptor)
        self._flush_at = time.monotonic() + FLUSH_SECONDS

    def sync(self) -> None:
        """Put every row on the disk. A checkpoint relies on the rows before it."""
        self.flush()
        os.fsync(self._descriptor)

    def abandon(self, error: BaseException) -> None:
        """Keep the rows so far, and the cause. It needs no new space, which a full disk lacks."""
        self.flush()
        status = Status.INTERRUPTED if isinstance(error, KeyboardInterrupt) else Status.FAILED
        if status is Status.FAILED:
            cause = _cause(error).encode(errors="backslashreplace").replace(b"\0", b" ")
            cause = cause if len(cause) <= FAILURE_BYTES else cause[: FAILURE_BYTES - 3] + b"..."
            os.pwrite(self._descriptor, cause, self._failure_offset)
        os.pwrite(self._descriptor, bytes([status]), self._status_offset)
        os.fsync(self._descriptor)

    def finish(
        self,
        summary: Mapping[str, tuple[str, float]],
        warnings: list[str],
        more: Layout | None = None,
    ) -> None:
        """Add the summary, as long names and values, and the constants of `more`; mark it done."""
        self.flush()
        with replacing(self.path) as temporary:
            shutil.copyfile(self.path, temporary)
            with hdf5_for_writing(temporary, "r+") as file:
                for name, (long_name, value) in summary.items():
                    add_dataset(file, f"summary/{name}", long_name, value)
                add_constants(file, more or Layout())
                file.attrs["summary_order"] = " ".join(summary)
                file.attrs["warnings"] = "\n".join(warnings)
                del file[FAILURE]
                file["status"][()] = Status.COMPLETE

    def close(self) -> None:
        os.close(self._descriptor)


def _cause(error: BaseException) -> str:
    if isinstance(error, CaseError | RunError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        return f"a file could not be written ({error.strerror})"
    kind = "out of memory" if isinstance(error, MemoryError) else type(error).__name__
    return f"{kind}: {error}".removesuffix(": ")


def _write(descriptor: int, array: Array, offset: int) -> None:
    remaining = array.reshape(-1).data.cast("B")
    while remaining:
        count = os.pwrite(descriptor, remaining, offset)
        remaining, offset = remaining[count:], offset + count


def _copy_rows(source: Path, target: h5py.File, block: Block, rows: int) -> None:
    with hdf5_for_reading(source) as old:
        for path in [block.clock, *(block.prefix + name for name in block.quantities)]:
            if path not in old:  # what an earlier version did not record stays NaN
                continue
            batch = 1 + 16 * BUFFER_BYTES * len(old[path]) // old[path].nbytes
            for first in range(0, rows, batch):
                span = slice(first, min(first + batch, rows))
                target[path][span] = old[path][span]
