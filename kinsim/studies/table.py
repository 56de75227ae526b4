"""A sweep's summary.csv: a row a case, with a column for each varied key and summary name."""

import csv
from pathlib import Path
from typing import Any

from kinsim.errors import RunError
from kinsim.results.atomic import replacing
from kinsim.studies.sweep import Sweep
from kinsim.studies.variations import as_number, as_text


def reported_names(sweep: Sweep) -> list[str]:
    reported = {name for outcome in sweep.outcomes.values() for name in outcome.summary}
    return [name for name in sweep.summary_names if name in reported]


def write_table(sweep: Sweep) -> Path:
    path, names = sweep.folder / "summary.csv", reported_names(sweep)
    rows: list[list[Any]] = [[*sweep.variations, *names, "status", "output", "message"]]
    for job, outcome in sweep.rows():
        measured = [outcome.summary.get(name, "") for name in names]
        message = outcome.message or " | ".join(outcome.warnings)
        values = map(_cell, job.values.values())
        rows.append([*values, *measured, outcome.status, job.output.name, _cell(message)])
    try:
        with (
            replacing(path) as temporary,
            temporary.open("w", newline="", encoding="utf-8", errors="replace") as stream,
        ):
            csv.writer(stream, lineterminator="\n").writerows(rows)
    except OSError as error:
        raise RunError(
            f"cannot write {path} ({error.strerror}); make room, and run again"
        ) from None
    return path


def _cell(value: Any) -> str:
    """A constant expression becomes its number, and no text becomes a spreadsheet's formula."""
    if isinstance(value, str) and (number := as_number(value)) is not None:
        return as_text(number)
    text = " ".join(as_text(value).splitlines())
    return "'" + text if isinstance(value, str) and text.lstrip()[:1] in (*"=+-@",) else text
