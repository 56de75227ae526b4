"""Commands that run many cases."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from kinsim.cli.options import Settings, Threads
from kinsim.cli.terminal import EXPECTATION_FAILED, complain, exit_code, print_table
from kinsim.errors import Interrupted

if TYPE_CHECKING:
    from kinsim.studies.verify import Verification


def verify(
    cases: Annotated[
        list[Path], typer.Argument(metavar="CASE...", help="Case files, or folders of them.")
    ],
    settings: Settings = None,
    threads: Threads = None,
) -> None:
    """Run cases and test their [expect] tables."""
    from kinsim.case.overrides import parse_overrides
    from kinsim.cli.progress import TerminalObserver
    from kinsim.studies.verify import find_cases, verify_case

    overrides, outcomes = parse_overrides(settings or []), []
    for path in find_cases(cases):
        try:
            with TerminalObserver(str(path), prefix=f"{path}: ") as observer:
                outcomes.append(verify_case(path, overrides, observer, threads))
        except Interrupted as error:
            raise typer.Exit(exit_code(error)) from None
        _print_verification(outcomes[-1])
    passed = sum(outcome.passed for outcome in outcomes)
    print(f"{passed} passed, {len(outcomes) - passed} failed")
    codes = [exit_code(outcome.error) for outcome in outcomes if outcome.error]
    raise typer.Exit(max(codes, default=EXPECTATION_FAILED * (passed < len(outcomes))))


def _print_verification(outcome: "Verification") -> None:
    from kinsim.cli.summary import aligned, verdict_cells

    verdict = "pass" if outcome.passed else "FAIL"
    print_table([[verdict, f"{outcome.path} ({outcome.seconds:.1f} s)"]], indent="")
    rows = [[v.name, aligned(v.value), *verdict_cells(v)] for v in outcome.verdicts]
    print_table(rows, indent=" " * 6)
    print(end="", flush=True)
    if outcome.error:
        complain("error", str(outcome.error))
    elif not outcome.verdicts:
        complain("warning", f"{outcome.path}: has no [expect] table, so only its run was tested")
