"""`kinsim converge`."""

import tempfile
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from kinsim.cli.options import Anew, AsJson, CaseFile, Jobs, Scheduler, Settings, Vary, output_to
from kinsim.cli.sweeping import run_cases
from kinsim.cli.terminal import complain, harmless, number, print_json, print_table
from kinsim.errors import CaseError

if TYPE_CHECKING:
    from kinsim.studies.converge import Convergence


def converge(
    case: CaseFile,
    of: Annotated[str, typer.Option("--of", metavar="NAME", help="The summary value.")],
    vary: Vary = None,
    settings: Settings = None,
    output: Annotated[
        Path | None, output_to("DIR", "Keep the results and the figure here.")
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
    from kinsim.studies.cluster import planning_for
    from kinsim.studies.converge import check_study, fit_convergence, refinements
    from kinsim.studies.convergence_figure import save_convergence_figure
    from kinsim.studies.sweep import plan_sweep
    from kinsim.studies.variations import parse_variations

    levels = refinements(parse_variations(vary or []), of)
    if scheduler and not output:
        raise CaseError("--scheduler: needs a folder that the workers see; name one with -o")
    defaults = {} if output else {"output.keep_checkpoint": False}
    deck = Deck.open(case, defaults | parse_overrides(settings or []))
    with tempfile.TemporaryDirectory(prefix="kinsim-converge-") as scratch:
        with planning_for(jobs, scheduler, partial(complain, "note")):
            runs = plan_sweep(deck, levels, output or Path(scratch), force)
        check_study(runs, of)
        run_cases(runs, jobs, scheduler, quiet=False)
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
