"""Commands for regression tests: `verify` and `compare`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from kinsim.cli.options import AsJson, Settings, Threads, case_names
from kinsim.cli.terminal import EXPECTATION_FAILED, complain, exit_code, print_json, print_table
from kinsim.errors import Interrupted

if TYPE_CHECKING:
    from kinsim.studies.verify import Verification


def verify(
    cases: Annotated[
        list[Path],
        typer.Argument(
            metavar="CASE...",
            help="Case files, folders of them, or names of bundled cases.",
            autocompletion=case_names,
        ),
    ],
    settings: Settings = None,
    threads: Threads = None,
    junit: Annotated[
        Path | None, typer.Option("--junit", metavar="FILE", help="Also write a JUnit XML report.")
    ] = None,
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
    if junit:
        from kinsim.studies.junit import write_junit

        write_junit(outcomes, junit)
    codes = [exit_code(outcome.error) for outcome in outcomes if outcome.error]
    raise typer.Exit(max(codes, default=EXPECTATION_FAILED * (passed < len(outcomes))))


def compare(
    first: Annotated[Path, typer.Argument(metavar="A", help="The result to test.")],
    second: Annotated[Path, typer.Argument(metavar="B", help="The stored result.")],
    rtol: Annotated[
        float,
        typer.Option("--rtol", metavar="R", help="Relative to a dataset's largest magnitude."),
    ] = 0,
    atol: Annotated[float, typer.Option("--atol", metavar="A", help="Added to that.")] = 0,
    as_json: AsJson = False,
) -> None:
    """Compare two results, dataset by dataset. By default they must be equal."""
    from kinsim.studies.compare import compare

    differences = compare(first, second, rtol, atol)
    failed = sum(not difference.passed for difference in differences)
    if as_json:
        print_json({"passed": not failed, "datasets": [asdict(d) for d in differences]})
    else:
        rows = [["", "dataset", "largest difference", "relative", ""]]
        for d in differences:
            sizes = ["" if size is None else f"{size:.3g}" for size in (d.absolute, d.relative)]
            rows.append(["pass" if d.passed else "FAIL", d.dataset, *sizes, d.note])
        print_table(rows, indent="")
        print(f"{len(differences) - failed} agree, {failed} differ")
    raise typer.Exit(EXPECTATION_FAILED if failed else 0)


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
