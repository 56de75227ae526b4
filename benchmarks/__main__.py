"""Run the benchmarks and print their table. The exit code is 1 if one misses its bound."""

import argparse
import importlib
import math
import pkgutil
import sys
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

from rich.console import Console
from rich.table import Table
from rich.text import Text

from benchmarks.harness import Figure, WrongAnswerError
from kinsim.errors import suggestion

_COLOURS = {"pass": "green", "FAIL": "bold red", "not measurable": "yellow"}


def discover() -> dict[str, ModuleType]:
    names = [found.name for found in pkgutil.iter_modules([str(Path(__file__).parent)])]
    modules = {n: importlib.import_module(f"benchmarks.{n}") for n in names if n != "__main__"}
    return {name: module for name, module in modules.items() if hasattr(module, "measure")}


def figures(name: str, module: ModuleType) -> Iterator[Figure]:
    print(f"Running {name}", file=sys.stderr)
    try:
        yield from module.measure()
    except WrongAnswerError as error:
        yield Figure(name, math.nan, detail=f"wrong answer: {error}")


def show(results: list[Figure]) -> None:
    table = Table("benchmark", "ratio", "required", "verdict", "measured", box=None)
    table.columns[1].justify = "right"
    for figure in results:
        value = "" if figure.value is None else f"{figure.value:.2f}"
        verdict = Text(figure.verdict, _COLOURS[figure.verdict])
        table.add_row(Text(figure.name), value, figure.required, verdict, Text(figure.detail))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


def main() -> int:
    modules = discover()
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(modules))
    names = parser.parse_args().names or list(modules)
    for name in names:
        if name not in modules:
            parser.error(f"no benchmark is called '{name}'; {suggestion(name, modules)}")
    results = [figure for name in names for figure in figures(name, modules[name])]
    show(results)
    return int(any(figure.verdict == "FAIL" for figure in results))


if __name__ == "__main__":
    sys.exit(main())
