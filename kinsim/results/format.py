"""What the writer and the reader of a result file agree on."""

import math
from collections.abc import Container
from dataclasses import dataclass
from enum import IntEnum

from kinsim.protocol import Layout, Quantity

FORMAT_VERSION = 1
CHECKSUM_SUFFIX = "_sha256"  # after the key of an input file, as an attribute
REFERENCE_PREFIX = "reference_"  # before a field or axis of the reference run
# Room for why a run failed, until it is complete. No series can have a name with a space.
FAILURE, FAILURE_BYTES = "cause of failure", 4096
SERIES_CLOCK = "t"
FIELD_CLOCK = "fields/snapshot"
# Of a summary value that each run of an uncertain case gives.
BY_RUN, QUANTILES, QUANTILE_LEVELS = "nodes/summary/{}", "quantiles/summary/{}", "quantiles/level"


def sobol_path(kind: str, name: str, series: Container[str]) -> str:
    """Of a summary value. A series of the same name keeps the plain path for its own indices."""
    return f"sobol/{kind}/summary/{name}" if name in series else f"sobol/{kind}/{name}"


class Status(IntEnum):
    RUNNING = 0  # or killed: the file cannot tell
    COMPLETE = 1
    INTERRUPTED = 2
    FAILED = 3

    def __str__(self) -> str:
        return self.name.lower()


@dataclass(frozen=True)
class Block:
    """Datasets that are written together. A row counts once its `clock` holds a finite time."""

    prefix: str
    clock: str | None
    rows: int
    quantities: dict[str, Quantity]

    def size_bytes(self, layout: Layout) -> int:
        values = sum(math.prod(layout.shape(quantity)) for quantity in self.quantities.values())
        return 8 * self.rows * (values + 1)


def blocks(layout: Layout, series_rows: int, snapshots: int) -> dict[str, Block]:
    """The blocks of a result. A steady run, which has no rows, has the last one only."""
    timed = {
        "series": Block("", SERIES_CLOCK, series_rows, dict(layout.series)),
        "fields": Block("fields/", FIELD_CLOCK, snapshots, dict(layout.fields)),
    }
    final = {"final": Block("fields/", None, 1, dict(layout.final_fields))}
    return (timed if series_rows else {}) | final
