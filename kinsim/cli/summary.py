"""A result's summary, for people and for programs."""

from dataclasses import asdict

from kinsim.case.expectations import Verdict, judge
from kinsim.cli.terminal import harmless, number, print_json, print_table
from kinsim.results.format import Status
from kinsim.results.reader import Result


def print_summary(result: Result, as_json: bool) -> None:
    complete = result.status is Status.COMPLETE
    verdicts = judge(result.case, result.summary) if complete else []
    if as_json:
        print_json(
            {
                "status": str(result.status),
                "output": str(result.path),
                "solver": result.solver,
                "summary": result.summary,
                "expectations": [asdict(verdict) for verdict in verdicts],
                "warnings": result.warnings,
            }
            | ({"sobol": result.sobol} if result.sobol else {})
            | ({"message": result.failure} if result.failure else {})
        )
        return
    title = result.case.get("title")
    print(harmless(f"{title} ({result.solver})" if title else result.solver))
    by_name = {verdict.name: verdict for verdict in verdicts}
    print_table(
        [
            [name, aligned(result.summary.get(name)), *verdict_cells(by_name.get(name))]
            for name in result.summary | by_name
        ]
    )
    for name, indices in result.sobol.items():
        _print_indices(name, indices["first"], indices["total"])
    print(harmless(f"{_state(result)}: {result.path}"))
    if result.failure:
        print(harmless(f"cause: {result.failure}"))


def _print_indices(name: str, first: dict[str, float], total: dict[str, float]) -> None:
    """The parameter that matters most comes first. A single one has nothing to be compared with."""
    if len(total) > 1 and any(total.values()):
        print(harmless(f"Sobol indices of {name}"))
        ranked = sorted(total, key=lambda key: -round(total[key], 3))
        rows = [[key, f"{first[key]:.3f}", f"{total[key]:.3f}"] for key in ranked]
        print_table([["parameter", "first", "total"], *rows])


def aligned(value: float | None) -> str:
    return number(value) if number(value).startswith("-") else " " + number(value)


def verdict_cells(verdict: Verdict | None) -> list[str]:
    if verdict is None:
        return ["", ""]
    return ["pass" if verdict.passed else "FAIL", f"expected {verdict.expected}"]


def _state(result: Result) -> str:
    state = "running or killed" if result.status is Status.RUNNING else str(result.status)
    if result.status is not Status.COMPLETE and "t" in result and len(result.t):
        return f"{state}, with rows up to t = {result.t[-1]:g}"
    return state
