"""A result's series as CSV."""

import csv
from typing import TextIO

import numpy as np

from kinsim.errors import CaseError
from kinsim.results.reader import Result


def write_series(result: Result, stream: TextIO) -> None:
    """One column a series, or `name[i]` for each part of one. Numbers keep all their digits."""
    if "t" not in result:
        raise CaseError(
            "a steady result has no series; show its summary with --json", source=str(result.path)
        )
    columns = {"t": result.t}
    for name, values in result.series.items():
        for index in np.ndindex(values.shape[1:]):
            columns[name + "".join(f"[{i}]" for i in index)] = values[:, *index]
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*(column.tolist() for column in columns.values()), strict=True))
