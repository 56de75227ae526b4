"""`kinsim sweep`."""

import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from kinsim.cli.options import Anew, CaseFile, Jobs, Quiet, Scheduler, Settings, Vary, output_to
from kinsim.cli.terminal import (
    RUN_FAILED,
    complain,
    exiting_if_stopped,
    harmless,
    number,
    print_table,
)

if TYPE_CHECKING:
    from kinsim.runner.jobs import Job, Outcome
    from kinsim.studies.sweep import Sweep

MAX_PRINTED_ROWS = 60
FIRST_LINE_SECONDS = 3.0


def sweep(
    case: CaseFile,
    output: Annotated[Path, output_to("DIR", "The folder of the results.")],
    vary: Vary = None,
    settings: Settings = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    force: Anew = False,
    quiet: Quiet = False,
    of: Annotated[
        list[str] | None,
        typer.Option(
            "--of",
            metavar="NAME",
            help="Draw this summary value, or overlay this series or field. May be repeated.",
        ),
    ] = None,
    plot: Annotated[
        bool, typer.Option("--plot", help="Overlay the runs in their usual figure.")
    ] = False,
) -> None:
    """Run a case at every combination of some values. Run it again to finish it."""
    from kinsim.case.deck import Deck
    from kinsim.case.overrides import parse_overrides
    from kinsim.cli.progress import TerminalObserver
    from kinsim.runner.machine import available_cores
    from kinsim.studies.cluster import planning_for
    from kinsim.studies.sweep import check_drawn, plan_sweep
    from kinsim.studies.variations import combinations, parse_variations

    deck = Deck.open(case, parse_overrides(settings or []))
    cases = combinations(parse_variations(vary or []))
    # Only this process can ask a cluster for the memory of its workers.
    cores = 1 if scheduler else min(jobs or available_cores(), available_cores())
    with (
        planning_for(jobs, scheduler, partial(complain, "note")),
        TerminalObserver("validating", quiet, first_line=FIRST_LINE_SECONDS) as observer,
    ):
        study = plan_sweep(deck, cases, output, force, cores, observer.progress)
    check_drawn(study, of or (), plot)
    run_cases(study, jobs, scheduler, quiet)
    written = [output / "summary.csv"]
    if study.count("complete"):
        from kinsim.studies.sweep_figure import save_sweep_figures

        written += [output / path.name for path in save_sweep_figures(study, of or (), plot)]
    unfinished = len(study.jobs) - study.count("complete")
    if not quiet:
        _print_sweep(study, of or [])
        where = " and ".join(map(str, written))
        print(harmless(f"{study.count('complete')} complete, {unfinished} failed: {where}"))
    raise typer.Exit(RUN_FAILED if unfinished else 0)


def run_cases(study: "Sweep", jobs: int | None, scheduler: str | None, quiet: bool) -> None:
    """Execute the study, with a line for each case that ends, and each warning once."""
    from kinsim.studies.sweep import execute
    from kinsim.studies.variations import label

    warned: set[str] = set()

    def report(job: "Job", outcome: "Outcome") -> None:
        if not quiet:
            done = f"{len(study.outcomes)} of {len(study.jobs)}"
            print(harmless(f"{done}: {label(job.values)}: {outcome.status}"), file=sys.stderr)
        if outcome.message:
            complain("error", f"{label(job.values)}: {outcome.message}")
        for warning in outcome.warnings:
            if warning not in warned:
                warned.add(warning)
                complain("warning", f"{label(job.values)}: {warning}")

    if not quiet:
        notices = {notice: job for job in study.jobs for notice in job.notices}
        for notice, job in list(notices.items())[:MAX_PRINTED_ROWS]:
            complain("note", f"{label(job.values)}: {notice}")
    if study.outcomes and not quiet:
        complain("note", f"{len(study.outcomes)} of {len(study.jobs)} cases are complete already")
    with exiting_if_stopped():
        execute(study, jobs, scheduler, report, partial(complain, "note"))


def _print_sweep(study: "Sweep", chosen: list[str]) -> None:
    from kinsim.studies.sweep import reported_names
    from kinsim.studies.variations import as_text

    if len(study.jobs) > MAX_PRINTED_ROWS:
        return
    names = [name for name in reported_names(study) if not name.endswith("_seconds")]
    names = [name for name in reported_names(study) if name in chosen] or names
    rows = [[*study.variations, *names, "status"]]
    for job, outcome in study.rows():
        measured = [number(outcome.summary.get(name)) for name in names]
        rows.append([*map(as_text, job.values.values()), *measured, outcome.status])
    print_table(rows, indent="")
