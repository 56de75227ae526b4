"""Commands about cases: `check`, `list`, `new` and `schema`."""

from pathlib import Path
from typing import Annotated

import typer

from kinsim.cli.options import CaseFile, Force, Settings, bundled_names, output_to
from kinsim.cli.terminal import complain, harmless, number, print_json, print_table
from kinsim.errors import naming


def check(case: CaseFile, settings: Settings = None) -> None:
    """Validate a case without running it; print it resolved, with its costs."""
    import numpy as np

    from kinsim.case.deck import Deck
    from kinsim.case.overrides import parse_overrides
    from kinsim.results.claim import DEFAULT_FOLDER
    from kinsim.runner.machine import in_bytes
    from kinsim.runner.plan import prepare

    plan = prepare(Deck.open(case, parse_overrides(settings or [])))
    plan.check_disk(DEFAULT_FOLDER / plan.deck.name)
    with naming(plan.deck.source), np.errstate(all="ignore"):
        plan.solver.rehearse()
    rows = [
        ["memory", f"about {in_bytes(plan.memory_bytes)}"],
        [
            "disk",
            f"{in_bytes(plan.result_bytes)} of result, up to {in_bytes(plan.disk_bytes)} in all",
        ],
    ]
    if plan.schedule:
        rows.insert(0, ["steps", f"{plan.schedule.time.steps} of {plan.schedule.time.dt:.9g}"])
    rows += [[name, number(value)] for name, value in plan.solver.theory().items()]
    # The costs are comments, so that the output is itself a case.
    print(harmless(plan.case_text))
    print_table(rows, indent="# ")
    for notice in plan.notices():
        complain("note", notice)
    for warning in plan.warnings():
        complain("warning", warning)


def list_all() -> None:
    """List the solvers and the bundled cases."""
    from kinsim.case.bundled import bundled_cases
    from kinsim.case.reading import read_document
    from kinsim.runner.registry import entries

    print("Solvers")
    print_table([[name, entry.description] for name, entry in entries().items()])
    print("\nCases (run one with `kinsim run NAME`, or copy it with `kinsim new NAME`)")
    documents = {name: read_document(path) for name, path in bundled_cases().items()}
    print_table([[name, case["solver"], case["title"]] for name, case in documents.items()])


def new(
    name: Annotated[
        str,
        typer.Argument(
            metavar="NAME", help="A case from `kinsim list`.", autocompletion=bundled_names
        ),
    ],
    output: Annotated[Path | None, output_to("FILE", "Default: NAME.toml.")] = None,
    force: Force = False,
) -> None:
    """Copy a bundled case into this folder."""
    from kinsim.case.bundled import copy_bundled

    path = copy_bundled(name, output, force)
    print(path)
    complain("note", f"run it with: kinsim run {path}")


def schema() -> None:
    """Print the JSON Schema of case files, for editors."""
    from kinsim.runner.json_schema import case_json_schema

    print_json(case_json_schema())
