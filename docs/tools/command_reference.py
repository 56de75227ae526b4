"""The page of commands, from the command line's own declarations."""

import inspect
from typing import Any

import typer.main
from key_reference import cell

from kinsim.cli import app

INTRODUCTION = """\
# Commands and options

`kinsim COMMAND --help` prints the same text in a terminal. [Commands](../commands.md) explains
how to use them, and what their exit codes mean."""


def spelling(parameter: Any) -> str:
    value = parameter.metavar or parameter.name.upper()
    if parameter.param_type_name == "argument":
        return value + "..." * (parameter.nargs == -1 and not value.endswith("..."))
    flags = ", ".join([*parameter.opts, *parameter.secondary_opts])
    return flags if parameter.is_flag else f"{flags} {value}"


def row(parameter: Any) -> str:
    text = parameter.help or ""
    if parameter.default and "Default" not in text:
        text += f" Default: {parameter.default}."
    text = "Required. " * (parameter.required and parameter.param_type_name == "option") + text
    text += " It may be repeated." * (parameter.multiple and "repeat" not in text.lower())
    return f"| `{cell(spelling(parameter))}` | {cell(text.strip())} |"


def section(name: str, command: Any) -> list[str]:
    shown = [parameter for parameter in command.params if not parameter.hidden]
    arguments = [
        spelling(parameter) if parameter.required else f"[{spelling(parameter).strip('[]')}]"
        for parameter in shown
        if parameter.param_type_name == "argument"
    ]
    usage = " ".join([name, *arguments] + ["[OPTIONS]"] * (len(shown) > len(arguments)))
    table = "\n".join(["| Argument | Meaning |", "|---|---|", *map(row, shown)])
    text = inspect.cleandoc(command.help).replace("\b\n", "")
    return [f"## `{name}`", text, f"```text\n{usage}\n```"] + [table] * bool(shown)


def commands_page() -> str:
    group: Any = typer.main.get_command(app)
    blocks = [INTRODUCTION, *section("kinsim", group)]
    for name, command in group.commands.items():
        blocks += [] if command.hidden else section(f"kinsim {name}", command)
    return "\n\n".join(blocks)
