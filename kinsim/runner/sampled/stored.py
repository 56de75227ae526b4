"""Read a dataset from the results of all samples, a bounded piece at a time."""

import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from kinsim.errors import RunError
from kinsim.numerics.arrays import Array
from kinsim.results.atomic import hdf5_for_reading

PIECE_BYTES = 32 << 20


class StoredRuns:
    """A result's datasets are contiguous, so each file is asked only once where they lie."""

    def __init__(self, paths: Sequence[Path], names: Iterable[str], beside: int = 0) -> None:
        """Pieces leave room for `beside` further runs, such as those of a control."""
        self.paths, self._rows = paths, len(paths) + beside
        self.shapes: dict[str, tuple[int, ...]] = {}
        self._offsets: dict[str, list[int]] = {name: [] for name in names}
        for path in paths:
            with hdf5_for_reading(path) as file:
                for name, offsets in self._offsets.items():
                    dataset = file.get(name)
                    if dataset is None or dataset.shape != self.shapes.setdefault(
                        name, dataset.shape
                    ):
                        raise RunError(
                            f"{path} differs from the other samples in {name}; a law may not "
                            "change the grid, and samples of an earlier version need --force"
                        )
                    offsets.append(dataset.id.get_offset())

    def pieces(self, name: str, whole: int = 1) -> Iterator[tuple[slice, Array]]:
        """Spans of the flattened dataset, each with its values by (run, column).

        A span's length is a multiple of `whole`.
        """
        size = math.prod(self.shapes[name])
        width = whole * max(1, PIECE_BYTES // (8 * whole * self._rows))
        for first in range(0, size, width):
            span = slice(first, min(first + width, size))
            yield span, self.read(name, span)

    def read(self, name: str, span: slice) -> Array:
        values = np.empty((len(self.paths), span.stop - span.start), "<f8")
        for row, path, offset in zip(values, self.paths, self._offsets[name], strict=True):
            with path.open("rb") as file:
                file.seek(offset + 8 * span.start)
                if file.readinto(row.data) != row.nbytes:
                    raise RunError(f"{path} is cut short; delete it, and add --resume")
        return values
