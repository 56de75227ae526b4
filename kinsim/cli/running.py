"""`kinsim run`."""

import signal
from pathlib import Path
from typing import Annotated

import typer

from kinsim.cli.options import AsJson, CaseFile, Force, Quiet, Settings, Threads
from kinsim.cli.terminal import complain, exit_code, print_json
from kinsim.errors import Interrupted, RunError


def run(
    case: CaseFile,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Default: results/<case name>.h5."),
    ] = None,
    settings: Settings = None,
    threads: Threads = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Continue the output, or extend its time.end.")
    ] = False,
    force: Force = False,
    quiet: Quiet = False,
    as_json: AsJson = False,
) -> None:
    """Run a case and print its summary."""
    from kinsim.case.deck import Deck
    from kinsim.case.overrides import parse_overrides
    from kinsim.cli.progress import TerminalObserver
    from kinsim.cli.summary import print_summary
    from kinsim.results.reader import read
    from kinsim.runner.launch import launch

    deck = Deck.open(case, parse_overrides(settings or []))
    try:
        with TerminalObserver(deck.name, quiet) as observer:
            path = launch(deck, output, observer, threads=threads, resume=resume, force=force)
    except (RunError, Interrupted) as error:
        _report_early_end(error, as_json)
        raise typer.Exit(exit_code(error)) from None
    if as_json or not quiet:
        print_summary(read(path, only=()), as_json)


def _report_early_end(error: RunError | Interrupted, as_json: bool) -> None:
    output = str(error.output) if error.output and error.output.exists() else None
    if isinstance(error, RunError):
        status, message = "failed", str(error)
        complain("error", message + (f"\nWhat was recorded is in {output}" if output else ""))
    else:
        status, message = "interrupted", f"stopped by {signal.Signals(error.signal_number).name}"
        if error.saved_at is not None:
            message += f" at t = {error.saved_at:g}; add `-o {output} --resume` to continue"
        complain("note", message)
    if as_json:
        print_json({"status": status, "output": output, "summary": {}, "message": message})
