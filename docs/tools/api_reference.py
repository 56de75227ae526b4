"""The page of the Python API, from the source of what `kinsim.__all__` names."""

import ast
import inspect
from collections.abc import Iterator
from typing import Any

from key_reference import kind

import kinsim

INTRODUCTION = """\
# Python API

These names are public, each as `kinsim.NAME`. Everything else in the package may change.
[Commands](../commands.md) has an example of a run from Python, and
[Architecture](../architecture.md#solvers) shows how to write a solver.
`kinsim.__version__` is the version, as text."""
FIRST = (
    "run",
    "load",
    "audit",
    "Result",
    "Status",
    "Audit",
    "CaseError",
    "RunError",
    "KinsimWarning",
)


def declaration(node: ast.FunctionDef | ast.ClassDef, lines: list[str]) -> list[str]:
    """The lines from `def` or `class` to its colon."""
    body = node.body[0]
    end = min(part.lineno for part in [body, *getattr(body, "decorator_list", [])])
    return [line for line in lines[node.lineno - 1 : end - 1] if not line.strip().startswith("#")]


def attributes(node: ast.ClassDef, lines: list[str]) -> Iterator[str]:
    """With the comments above them, which are their documentation."""
    for part in node.body:
        if isinstance(part, ast.Assign | ast.AnnAssign) and ast.unparse(part)[0] != "_":
            first = part.lineno - 1
            while lines[first - 1].strip().startswith("#"):
                first -= 1
            yield from lines[first : part.end_lineno]


def method(node: ast.FunctionDef) -> str:
    marks = {ast.unparse(mark) for mark in node.decorator_list}
    node.args.args = [part for part in node.args.args if part.arg not in ("self", "cls")]
    returns = ast.unparse(node.returns)
    if marks & {"property", "cached_property"}:
        signature = f"{node.name}: {returns}"
    else:
        signature = f"{node.name}({ast.unparse(node.args)}) -> {returns}"
    notes = {"abstractmethod": "Required.", "classmethod": "A class method."}
    text = [note for mark, note in notes.items() if mark in marks]
    text += (ast.get_docstring(node) or "").split()
    return f"- `{signature}`" + ". " * bool(text) + " ".join(text)


def section(name: str, value: Any) -> list[str]:
    source = inspect.getsource(value)
    node, lines = ast.parse(source).body[0], source.splitlines()
    code, methods = declaration(node, lines), []
    if isinstance(node, ast.ClassDef):
        if not hasattr(value, "model_fields"):  # A table's keys are on the page of keys.
            code += attributes(node, lines)
        methods = [
            method(part)
            for part in node.body
            if isinstance(part, ast.FunctionDef)
            and (part.name == "__init__" or part.name[0] != "_")
        ]
    block = "\n".join(["```python", *code]).removesuffix(":") + "\n```"
    return [f"## `{name}`", block, ast.get_docstring(node) or "", "\n".join(methods)]


def api_page() -> str:
    blocks, types = [INTRODUCTION], ["| Type | Takes |", "|---|---|"]
    for name in dict.fromkeys([*FIRST, "Solver", *kinsim.__all__]):
        value = getattr(kinsim, name)
        if inspect.isclass(value) or inspect.isfunction(value):
            blocks += section(name, value)
        elif name != "__version__":
            types.append(f"| `{name}` | {kind(value)} |")
    text = "A field of a `Table` takes one of these types. [Keys](keys.md) explains the words."
    return "\n\n".join(filter(None, [*blocks, "## Types of keys", text, "\n".join(types)]))
