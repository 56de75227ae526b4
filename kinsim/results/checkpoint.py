"""A solver's state beside its result. It is an .npz archive, so every array has a checksum."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from kinsim.errors import CaseError
from kinsim.results.atomic import replacing
from kinsim.results.format import FORMAT_VERSION
from kinsim.solvers.protocol import State


@dataclass(frozen=True)
class Checkpoint:
    step: int
    case: str  # resolved TOML
    run_seconds: float
    state: State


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
    arrays: dict[str, Any] = {f"state/{name}": array for name, array in checkpoint.state.items()}
    with replacing(checkpoint_path(result)) as temporary, temporary.open("wb") as stream:
        np.savez(stream, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)


def load_checkpoint(result: Path) -> Checkpoint | None:
    path = checkpoint_path(result)
    if not path.exists():
        return None
    try:
        with path.open("rb") as stream, np.lib.npyio.NpzFile(stream) as archive:
            # A damaged array header could stop a read short of the checksum, so test them first.
            if damaged := archive.zip and archive.zip.testzip():
                raise ValueError(f"{damaged} fails its checksum")
            header = json.loads(archive["header"].tobytes())
            if header["format_version"] > FORMAT_VERSION:
                raise CaseError("has a newer format; upgrade kinsim", source=str(path))
            state = {name: archive[f"state/{name}"] for name in header["arrays"]}
            return Checkpoint(header["step"], header["case"], header["run_seconds"], state)
    except (CaseError, MemoryError):
        raise
    except Exception as error:  # zipfile raises many kinds for a damaged archive
        raise CaseError(
            f"the checkpoint is damaged ({error}); restore it from a copy, "
            "or delete it and --resume will start from the beginning",
            source=str(path),
        ) from None
