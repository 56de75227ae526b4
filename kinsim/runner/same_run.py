"""Refuse ranks that were meant as separate runs: joined, they would all do the run of rank 0."""

import hashlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from kinsim.errors import CaseError
from kinsim.runner.launchers import APART
from kinsim.runner.mpi import MpiRanks


def require_same_run(
    ranks: MpiRanks, case: Path, output: Path | None, options: Mapping[str, Any]
) -> None:
    everyone = ranks.world.gather(describe(case, output, options, ranks.from_leader(_folder)))
    ranks.from_leader(lambda: refuse_differences(everyone or ()))


def describe(
    case: Path, output: Path | None, options: Mapping[str, Any], leaders_folder: str
) -> dict[str, Any]:
    """Only rank 0 needs the file system, so a rank leaves out what it cannot see."""
    own = {"the case": str(case), "-o": output and str(output), **options}
    is_anchored = case.is_absolute() and output and output.is_absolute()
    with suppress(OSError):
        if not is_anchored and Path(leaders_folder).is_dir():
            own["the working folder"] = _folder()
    with suppress(OSError):
        if case.is_file():
            with case.open("rb") as file:
                own["the case's checksum"] = hashlib.file_digest(file, "sha256").hexdigest()[:12]
    return own


def refuse_differences(everyone: Sequence[Mapping[str, Any]]) -> None:
    first = everyone[0]
    for rank, own in enumerate(everyone):
        if differences := [
            f"{name} is {_shown(value)} on rank 0 and {_shown(own[name])} on rank {rank}"
            for name, value in first.items()
            if own.get(name, value) != value
        ]:
            raise CaseError(
                f"the ranks share one run, but {', and '.join(differences)}; "
                f"give them all the same, or {APART}"
            )


def _folder() -> str:
    try:
        return str(Path.cwd())
    except OSError:  # it has been deleted
        return ""


def _shown(value: Any) -> str:
    if not value or value is True:
        return "given" if value else "absent"
    return repr(" ".join(value) if isinstance(value, list) else value)
