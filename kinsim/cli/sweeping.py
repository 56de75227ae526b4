"""Commands that vary a case: `sweep` and `converge`."""

import signal
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from kinsim.cli.options import AsJson, CaseFile, Quiet, Settings
from kinsim.cli.terminal import (
    RUN_FAILED,
    complain,
    exit_code,
    harmless,
    number,
    print_json,
    print_table,
)
from kinsim.errors import CaseError, Interrupted

if TYPE_CHECKING:
    from kinsim.studies.converge import Convergence
    from kinsim.studies.jobs import Engine, Job, Outcome
    from kinsim.studies.sweep import Sweep

TABLE_SECONDS = 5.0
MAX_PRINTED_ROWS = 60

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
    typer.Option("--jobs", "-j", metavar="N", min=1, help="Cases at once. Default: one a core."),
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
]
Anew = Annotated[bool, typer.Option("--force", help="Run every case anew.")]


def sweep(
    case: CaseFile,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder of the results.")
    ],
    vary: Vary = None,
    settings: Settings = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    force: Anew = False,
    quiet: Quiet = False,
) -> None:
    """Run a case at every combination of some values. Run it again to finish it."""
    from kinsim.case.deck import Deck
    from kinsim.case.overrides import parse_overrides
    from kinsim.studies.sweep import plan_sweep
    from kinsim.studies.variations import combinations, parse_variations

    deck, variations = (
        Deck.open(case, parse_overrides(settings or [])),
        parse_variations(vary or []),
    )
    study = plan_sweep(deck, combinations(variations), output, force)
    _execute(study, jobs, scheduler, quiet)
    written = [output / "summary.csv"]
    if study.count("complete"):
        from kinsim.studies.figures import save_sweep_figure

        written.append(output / save_sweep_figure(study).name)
    unfinished = len(study.jobs) - study.count("complete")
    if not quiet:
        _print_sweep(study)
        where = " and ".join(map(str, written))
        print(harmless(f"{study.count('complete')} complete, {unfinished} failed: {where}"))
    raise typer.Exit(RUN_FAILED if unfinished else 0)


def converge(
    case: CaseFile,
    of: Annotated[str, typer.Option("--of", metavar="NAME", help="The summary value.")],
    vary: Vary = None,
    settings: Settings = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="Keep the results and the figure here."),
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    force: Anew = False,
    as_json: AsJson = False,
) -> None:
    """Tabulate a summary value under refinement, and fit its order."""
    from kinsim.case.deck import Deck
    from kinsim.case.overrides import parse_overrides
    from kinsim.results.claim import claim_next_free
    from kinsim.studies.converge import check_name, fit_convergence, refinements
    from kinsim.studies.figures import save_convergence_figure
    from kinsim.studies.sweep import plan_sweep
    from kinsim.studies.variations import parse_variations

    levels = refinements(parse_variations(vary or []), of)
    if scheduler and not output:
        raise CaseError("--scheduler: needs a folder that the workers see; name one with -o")
    defaults = {} if output else {"output.keep_checkpoint": False}
    deck = Deck.open(case, defaults | parse_overrides(settings or []))
    with tempfile.TemporaryDirectory(prefix="kinsim-converge-") as scratch:
        runs = plan_sweep(deck, levels, output or Path(scratch), force)
        check_name(runs, of)
        _execute(runs, jobs, scheduler, quiet=False)
    study = fit_convergence(runs, of)
    if output:
        figure = save_convergence_figure(study, output / "convergence.png")
    else:
        with claim_next_free(f"{deck.name}-convergence", ".png") as figure:
            save_convergence_figure(study, figure)
    for warning in study.warnings:
        complain("warning", warning)
    if as_json:
        print_json(asdict(study) | {"figure": str(figure)})
    else:
        _print_convergence(study, figure)


def _execute(study: "Sweep", jobs: int | None, scheduler: str | None, quiet: bool) -> None:
    from kinsim.results.claim import claim
    from kinsim.runner.signals import catching_stop_signals
    from kinsim.studies.table import write_table
    from kinsim.studies.variations import label

    warned: set[str] = set()
    written_at = time.monotonic()

    def report(job: "Job", outcome: "Outcome") -> None:
        nonlocal written_at
        if not quiet:
            done = f"{len(study.outcomes)} of {len(study.jobs)}"
            print(harmless(f"{done}: {label(job.values)}: {outcome.status}"), file=sys.stderr)
        if outcome.message:
            complain("error", f"{label(job.values)}: {outcome.message}")
        for warning in outcome.warnings:
            if warning not in warned:
                warned.add(warning)
                complain("warning", f"{label(job.values)}: {warning}")
        if time.monotonic() > written_at + TABLE_SECONDS:
            write_table(study)
            written_at = time.monotonic()

    if study.outcomes and not quiet:
        complain("note", f"{len(study.outcomes)} of {len(study.jobs)} cases are complete already")
    try:
        with ExitStack() as stack:
            stack.enter_context(catching_stop_signals())
            engine = stack.enter_context(_engine(study, jobs, scheduler))
            stack.enter_context(claim(study.folder / "summary.csv", may_exist=True))
            stack.callback(write_table, study)
            study.run(engine, report)
    except Interrupted as error:
        name = signal.Signals(error.signal_number).name
        complain("note", f"stopped by {name}; with -o, the same command continues from here")
        raise typer.Exit(exit_code(error)) from None


@contextmanager
def _engine(study: "Sweep", jobs: int | None, scheduler: str | None) -> Iterator["Engine"]:
    if scheduler is None:
        from kinsim.studies.local import run_locally

        yield partial(run_locally, workers=jobs)
        return
    if jobs:
        raise CaseError("--jobs: a cluster runs one case on each worker; leave it out")
    from kinsim.studies.cluster import cluster_engine

    with cluster_engine(scheduler, study.folder, partial(complain, "note")) as engine:
        yield engine


def _print_sweep(study: "Sweep") -> None:
    from kinsim.studies.table import reported_names
    from kinsim.studies.variations import as_text

    if len(study.jobs) > MAX_PRINTED_ROWS:
        return
    names = [name for name in reported_names(study) if not name.endswith("_seconds")]
    rows = [[*study.variations, *names, "status"]]
    for job, outcome in study.rows():
        measured = [number(outcome.summary.get(name)) for name in names]
        rows.append([*map(as_text, job.values.values()), *measured, outcome.status])
    print_table(rows, indent="")


def _print_convergence(study: "Convergence", figure: Path) -> None:
    from kinsim.studies.variations import as_text

    rows = [[study.key, study.against, study.of, "order"]]
    for level in study.levels:
        order = "" if level.order is None else f"{level.order:.2f}"
        rows.append([as_text(level.setting), number(level.h), f"{level.value:.10g}", order])
    print_table([row[1:] for row in rows] if study.against == study.key else rows, indent="")
    order = "missing" if study.order is None else f"{study.order:.2f}"
    print(harmless(f"order: {order}, against {study.against}"))
    if study.estimate is not None:
        print(f"Richardson's estimate: {study.estimate:.10g}")
    print(harmless(f"figure: {figure}"))
