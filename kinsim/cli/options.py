"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer


def output_to(metavar: str, text: str) -> Any:
    return typer.Option("--output", "-o", metavar=metavar, help=text)


def bundled_names(incomplete: str) -> list[str]:
    from kinsim.case.bundled import bundled_cases

    return [name for name in bundled_cases() if name.startswith(incomplete)]


def case_names(incomplete: str) -> list[str]:
    """Offered nothing, a shell completes paths itself. Beside a bundled name, we must list them."""
    if not (names := bundled_names(incomplete)):
        return []
    here = sorted(path for path in Path().glob(f"{incomplete}*") if path.name[0] != ".")
    files = [path.name for path in here if path.suffix == ".toml"]
    return files + [f"{path}/" for path in here if path.is_dir()] + names


CaseFile = Annotated[
    Path,
    typer.Argument(
        metavar="CASE",
        help="A TOML case file, or the name of a bundled case.",
        autocompletion=case_names,
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a dotted key, as time.end=30."),
]
Threads = Annotated[
    int | None,
    typer.Option("--threads", metavar="N", help="Threads to use. Default: all that are allowed."),
]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print only warnings and errors.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Force = Annotated[bool, typer.Option("--force", help="Replace an existing output.")]
Vary = Annotated[
    list[str] | None,
    typer.Option(
        "--vary",
        metavar="KEY=VALUES",
        help="A list A,B,C or a range FIRST:LAST:COUNT[:log][:round].",
    ),
]
Jobs = Annotated[
    int | None,
    typer.Option("--jobs", "-j", metavar="N", min=1, help="Runs at once. Default: one a core."),
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
]
Anew = Annotated[bool, typer.Option("--force", help="Run every case anew.")]
Times = Annotated[
    list[float] | None,
    typer.Option(
        "--at", metavar="T", help="Draw the snapshot nearest to this time. Repeat it with --of."
    ),
]
Datasets = Annotated[
    list[str] | None,
    typer.Option("--of", metavar="NAME", help="Draw only this series or field. May be repeated."),
]
