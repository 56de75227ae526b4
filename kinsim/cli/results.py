"""Commands about results: `show`, `plot` and `export`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from kinsim.cli.options import AsJson, Datasets, Times, output_to
from kinsim.cli.terminal import complain
from kinsim.errors import CaseError


def show(
    result: Annotated[Path, typer.Argument(metavar="RESULT", help="A result file.")],
    as_json: AsJson = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print the series as CSV.")] = False,
    as_case: Annotated[bool, typer.Option("--case", help="Print the case that made it.")] = False,
) -> None:
    """Print a result's summary, its series or its case."""
    from kinsim.cli.summary import print_summary
    from kinsim.results.reader import read
    from kinsim.results.series_csv import write_series

    if as_json + as_csv + as_case > 1:
        raise CaseError("--json, --csv and --case exclude each other; give one")
    stored = read(result, only=("",) if as_csv else ())
    if as_csv:
        write_series(stored, sys.stdout)
    elif as_case:
        print(stored.attributes["case"], end="")
    else:
        print_summary(stored, as_json)
        for warning in stored.warnings:
            complain("warning", warning)


def plot(
    results: Annotated[list[Path], typer.Argument(metavar="RESULT...", help="Result files.")],
    output: Annotated[
        Path | None,
        output_to("FILE", "PNG, PDF or SVG, or GIF for a film. Default: beside the result."),
    ] = None,
    at: Times = None,
    of: Datasets = None,
) -> None:
    """Draw a result. Several results overlay."""
    print(write_plot(results, output, at, of))


def write_plot(
    results: list[Path], output: Path | None, at: list[float] | None, of: list[str] | None
) -> Path:
    from kinsim.results.moment import at_time
    from kinsim.results.reader import load
    from kinsim.runner.figure import save_figure

    loaded = [load(path) for path in results]
    written = save_figure(loaded, output, of or (), at or ())
    for time in at or ():
        if abs((nearest := at_time(loaded[0], time).time) - time) > 1e-6 * time:
            fix = "for more snapshots, run with a smaller output.field_interval"
            complain("note", f"the snapshot nearest to t = {time:g} is at {nearest:g}; {fix}")
    return written


def export(
    result: Annotated[Path, typer.Argument(metavar="RESULT", help="A meshless or plasma result.")],
    output: Annotated[
        Path | None, output_to("FILE", "Ends in .vtu, .vtk or .h5. Default: beside the result.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Give a unit, as units.density=1e18."),
    ] = None,
) -> None:
    """Write a meshless result for ParaView, or a plasma result as openPMD."""
    from kinsim.case.overrides import parse_overrides
    from kinsim.results import exports
    from kinsim.results.reader import load

    print(exports.export(load(result), output, parse_overrides(settings or [])))
