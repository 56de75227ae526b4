"""`kinsim audit`."""

import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from kinsim.cli.options import Anew, AsJson, CaseFile, Jobs, Quiet, Scheduler, Settings, output_to
from kinsim.cli.terminal import (
    EXPECTATION_FAILED,
    command_line,
    complain,
    exiting_if_stopped,
    harmless,
    number,
    print_json,
    print_table,
)

if TYPE_CHECKING:
    from kinsim.studies.audit import Audit


def audit(
    case: CaseFile,
    settings: Settings = None,
    of: Annotated[
        list[str] | None,
        typer.Option("--of", metavar="NAME", help="A summary value. Default: those of the case."),
    ] = None,
    rtol: Annotated[
        float, typer.Option("--rtol", metavar="R", help="Exit with 1 above this relative error.")
    ] = 0.01,
    refine: Annotated[
        bool, typer.Option("--refine", help="Refine until every error is below that.")
    ] = False,
    minutes: Annotated[
        float, typer.Option("--minutes", metavar="M", help="The time that --refine may take.")
    ] = 10,
    output: Annotated[
        Path | None, output_to("DIR", "Keep the runs and the figure here, and resume from them.")
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    force: Anew = False,
    quiet: Quiet = False,
    as_json: AsJson = False,
) -> None:
    """State the error of each measure, probe and expected value."""
    from kinsim.case.overrides import parse_overrides
    from kinsim.cli.progress import TerminalObserver
    from kinsim.results.claim import claim_next_free
    from kinsim.studies.audit import audited
    from kinsim.studies.audit.figure import save_audit_figure
    from kinsim.studies.audit.runs import Runs

    given = parse_overrides(settings or [])
    runs = Runs(output, TerminalObserver(case.stem, quiet), jobs, scheduler, force)
    with exiting_if_stopped():
        found = audited(case, given, of or [], rtol, minutes if refine else None, runs)
    title = f"Audit of {case.stem}"
    if output:
        figure = save_audit_figure(found, title, output / "audit.png")
    else:
        with claim_next_free(f"{case.stem}-audit", ".png") as figure:
            save_audit_figure(found, title, figure)
    if as_json:
        keys = ("value", "error", "limited_by")
        values = {name: {k: getattr(one, k) for k in keys} for name, one in found.values.items()}
        print_json({"values": values, "overrides": found.overrides})
        for name, estimate in found.values.items():
            if estimate.error is None:
                complain("warning", f"{name}: has no error to state: {estimate.note}")
    elif not quiet:
        _print_audit(found)
        if refine:  # Your own settings stay as you wrote them.
            added = {key: v for key, v in found.overrides.items() if given.get(key) != v}
            kept = [text for text in settings or [] if text.partition("=")[0].strip() not in added]
            print(
                harmless(
                    f"to reproduce: {command_line('run', case, [*kept, *_as_settings(added)])}"
                )
            )
        print(harmless(f"{found.runs} runs in {found.seconds:.3g} s; figure: {figure}"))
    raise typer.Exit(0 if found.passed else EXPECTATION_FAILED)


def _print_audit(found: "Audit") -> None:
    from kinsim.cli.summary import aligned

    rows = [["", "", " value", "error", "relative", "limited by", "to improve it"]]
    for name, one in found.values.items():
        error, relative = "unknown", ""
        if one.error is not None:
            error = number(float(f"{one.error:.2g}"))
            relative = f"{float(f'{100 * one.error / abs(one.value):.2g}'):g}%" if one.value else ""
        verdict = "pass" if one.meets(found.rtol) else "FAIL"
        rows.append(
            [
                verdict,
                name,
                aligned(one.value),
                error,
                relative,
                one.limited_by or "",
                shlex.join(w for text in _as_settings(one.advice) for w in ("--set", text)),
            ]
        )
    print_table(rows, indent="")
    for name, one in found.values.items():
        if one.note:
            print(harmless(f"{name}: {one.note}"))


def _as_settings(overrides: Mapping[str, Any]) -> list[str]:
    from kinsim.studies.variations import as_text

    return [f"{key}={as_text(value)}" for key, value in overrides.items()]
