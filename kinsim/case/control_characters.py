"""Refuse text in which a backslash, meant for TeX or a path, became a control character."""

import re
from collections.abc import Iterator
from typing import Any

from kinsim.errors import CaseError

MAX_PROBLEMS = 20
# An expression may be laid out with tabs and line breaks.
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]|\r(?!\n)")
# A title may have several lines, but these are what is left of \tau, \nu and \nabla.
_IN_TITLE = re.compile(r"\t|\n(?=(?:u|eq?|abla)(?![A-Za-z]))")
_ESCAPES = {"\b": "b", "\t": "t", "\n": "n", "\f": "f", "\r": "r", "\x1b": "e"}


def refuse_control_characters(table: dict[str, Any]) -> None:
    if problems := list(_problems(table, "")):
        raise CaseError(*problems[:MAX_PROBLEMS])


def _problems(value: Any, key: str) -> Iterator[str]:
    if isinstance(value, dict | list):
        for name, item in value.items() if isinstance(value, dict) else enumerate(value):
            inner = f"{key}.{name}" if key else str(name)
            if found := _CONTROL.search(str(name)):
                yield _problem(repr(inner[:80]), found[0])
            else:
                yield from _problems(item, inner)
    elif isinstance(value, str) and (character := _first_control(value, key == "title")):
        yield _problem(key, character)


def _first_control(text: str, is_title: bool) -> str | None:
    if found := _CONTROL.search(text) or (is_title and _IN_TITLE.search(text)):
        return found[0]
    return "\n" if is_title and any("\n" in math for math in text.split("$")[1:-1:2]) else None


def _problem(key: str, character: str) -> str:
    escape = _ESCAPES.get(character, f"u{ord(character):04x}")
    return (
        f"{key}: has a control character, which is what \\{escape} means in double quotes; "
        "remove it, or keep a backslash with single quotes, as in '$\\beta$'"
    )
