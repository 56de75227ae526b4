"""`kinsim run`, alone or under mpiexec."""

import sys
import traceback
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from kinsim.cli.options import (
    AsJson,
    CaseFile,
    Datasets,
    Force,
    Jobs,
    Quiet,
    Scheduler,
    Settings,
    Threads,
    Times,
    output_to,
)
from kinsim.cli.results import write_plot
from kinsim.cli.terminal import (
    command_line,
    complain,
    exit_code,
    harmless,
    lack_of_room,
    print_json,
    stopped_by,
)
from kinsim.errors import CaseError, Interrupted, RunError

if TYPE_CHECKING:
    from kinsim.case.deck import Deck
    from kinsim.runner.jobs import EngineIn
    from kinsim.runner.mpi import MpiRanks
    from kinsim.runner.observer import Observer


def run(
    case: CaseFile,
    output: Annotated[Path | None, output_to("FILE", "Default: results/<case name>.h5.")] = None,
    settings: Settings = None,
    threads: Threads = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Continue the output, or extend its time.end.")
    ] = False,
    force: Force = False,
    quiet: Quiet = False,
    as_json: AsJson = False,
    plot: Annotated[
        bool, typer.Option("--plot", help="Also draw the result, beside it. So do --at and --of.")
    ] = False,
    at: Times = None,
    of: Datasets = None,
) -> None:
    """Run a case and print its summary."""
    from kinsim.case.deck import Deck
    from kinsim.case.overrides import parse_overrides
    from kinsim.cli.progress import TerminalObserver
    from kinsim.cli.summary import print_summary
    from kinsim.numerics.ranks import Ranks, among
    from kinsim.results.claim import default_paths
    from kinsim.results.reader import read
    from kinsim.runner.launch import launch
    from kinsim.runner.mpi import join_ranks
    from kinsim.runner.observer import Silent
    from kinsim.runner.same_run import require_same_run

    mpi = join_ranks()
    ranks, failure = mpi or Ranks(), None
    threads = mpi.threads() if mpi and threads is None else threads
    try:
        if mpi:
            options = {"--set": settings or [], "--resume": resume, "--force": force}
            require_same_run(mpi, case, output, options)
        deck = ranks.from_leader(lambda: Deck.open(case, parse_overrides(settings or [])))
        with among(ranks), TerminalObserver(deck.name, quiet) as terminal, ExitStack() as stack:
            observer = terminal if ranks.leads else Silent()
            engine_in = _engine_in(deck, jobs, scheduler, threads, observer)
            if engine_in and scheduler is not None and not mpi:
                from kinsim.studies.cluster import planning_for

                stack.enter_context(planning_for(jobs, scheduler, observer.notice))
            path = launch(
                deck,
                output,
                observer,
                threads=threads,
                resume=resume,
                force=force,
                engine_in=engine_in,
            )
    except (Exception, KeyboardInterrupt) as error:
        failure = error
    if mpi:
        _end_together(mpi, failure, as_json)
    if failure:
        _report_early_end(failure, as_json)
        raise typer.Exit(exit_code(failure))
    if as_json or not quiet:
        print_summary(read(path, only=()), as_json)
    if not (as_json or quiet):
        if not (output or resume) and path != (first := next(default_paths(deck.name))):
            complain("note", f"{first} is another run's; to replace it, add -o {first} --force")
        print(harmless(f"to state the errors: {command_line('audit', case, settings or [])}"))
    if plot or at or of:
        try:
            figure = write_plot([path], None, at, of)
        except CaseError:
            complain("note", f"the result is kept, so draw it with: kinsim plot {path}")
            raise
        if not (as_json or quiet):
            print(harmless(f"figure: {figure}"))


def _engine_in(
    deck: "Deck", jobs: int | None, scheduler: str | None, threads: int | None, observer: "Observer"
) -> "EngineIn | None":
    """Where samples run. None is this process, which spares starting a lone worker."""
    from kinsim.runner.machine import available_cores

    table = deck.document.get("uncertainty")
    method = table.get("method", "gauss") if isinstance(table, dict) else "gauss"
    if method == "gauss" or not deck.scope().laws:
        if jobs or scheduler:
            observer.notice(
                f"--{'jobs' if jobs else 'scheduler'}: has no effect, since only the samples of "
                'uncertainty.method = "sparse" or "sampling" go to workers'
            )
        return None
    if scheduler is None and (jobs or threads or available_cores()) == 1:
        return None
    from kinsim.studies.sweep import engine_for

    return lambda folder: engine_for(jobs, scheduler, folder, observer.notice, threads)


def _end_together(mpi: "MpiRanks", failure: BaseException | None, as_json: bool) -> None:
    """Return on the one rank that is to report. A rank that fails alone ends them all."""
    codes = mpi.exit_codes(exit_code(failure) if failure else 0)
    if codes is None:
        assert failure is not None
        complain("note", f"rank {mpi.rank} stops all {mpi.size} ranks")
        _report_early_end(failure, as_json)
        sys.stdout.flush()
        mpi.world.Abort(exit_code(failure))
    elif mpi.rank != (reporter := next((rank for rank, code in enumerate(codes) if code), 0)):
        raise typer.Exit(codes[reporter])


def _report_early_end(error: BaseException, as_json: bool) -> None:
    if isinstance(error, CaseError):
        complain("error", str(error))
        return
    if not isinstance(error, RunError | Interrupted):
        if message := lack_of_room(error):
            complain("error", message)
        elif not isinstance(error, KeyboardInterrupt):  # then it is a bug
            traceback.print_exception(error)
        return
    from kinsim.runner.sampled.running import samples_folder

    output = str(error.output) if error.output and error.output.exists() else None
    samples = samples_folder(Path(output)) if output else None
    samples = samples if samples and samples.is_dir() else None
    if isinstance(error, RunError):
        status, message = "failed", str(error)
        complain(
            "error", message + (f"\nWhat was recorded is in {samples or output}" if output else "")
        )
    else:
        status, message = "interrupted", stopped_by(error)
        if samples:
            message += f"; add `-o {output} --resume` to keep the finished samples and continue"
        elif error.saved_at is not None:
            message += f" at t = {error.saved_at:g}; add `-o {output} --resume` to continue"
        complain("note", message)
    if as_json:
        print_json({"status": status, "output": output, "summary": {}, "message": message})
