"""Turn a case file, or a mapping from Python, into a document of plain TOML values."""

import difflib
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

import tomli

from kinsim.case.bundled import bundled_cases
from kinsim.case.text import LEGACY, read_with_encoding
from kinsim.errors import CaseError, similar_file

Document: TypeAlias = dict[str, Any]

MAX_BYTES = 1_000_000
MAX_NESTING = 16

# What people type, and how TOML spells it. The first match in the faulty line wins.
_SPELLINGS = (
    (r"[“”„‘’]", 'replace the curly quotes by straight ones, "..."'),
    (r"\u00a0", "replace the non-breaking space by a plain one"),
    (r'"[^"]*\\[^"]*"', "put text with a backslash, as in a path or TeX, in single quotes"),
    (r"\b(True|TRUE|False|FALSE)\b", lambda m: f"write {m[1].lower()}"),
    (r"(?<![\w.])([\d.]+)[dD]([-+]?\d+)", lambda m: f"write {m[1].rstrip('.')}e{m[2]}"),
    (r"(?<![\w.])\.(\d+)", lambda m: f"write 0.{m[1]}"),
    (r"(?<![\w.])(\d+)\.(?!\d)", lambda m: f"write {m[1]}.0"),
    (r"=\s*(-?\d+)((?:,\d{3}){2,})\s*$", lambda m: f"write {m[1]}{m[2].replace(',', '_')}"),
    (r"=\s*(-?\d+),(\d+)\s*$", lambda m: f"write {m[1]}.{m[2]}, with a decimal point"),
    (r"−\d", "write the minus sign as -"),
    (r"^\s*(\w+)\s*:", lambda m: f"write {m[1]} = ..."),
    (r"=\s*([^\s\"'\[{][^\"']*?)\s*$", lambda m: f'write text and expressions as "{m[1]}"'),
)
# Other alphabets come out as runs of accents, and Polish letters as signs within a word.
_GARBLED = re.compile(r"[^\x00-\x7f]{4}|[À-ÿ]{3}|[A-Za-z][¹³£¥¿¯¾¼][a-z]")
_FENCE = re.compile(r"\s*(```|~~~)\s*toml\s*$", re.IGNORECASE)
_BARE_KEY = re.compile(r"^([ \t]*)(\w*[^\W\x00-\x7f]\w*)(?=[ \t]*=)")


def read_document(path: Path) -> Document:
    return read_with_notices(path)[0]


def read_with_notices(path: Path) -> tuple[Document, tuple[str, ...]]:
    with suppress(OSError):  # reading it will say what is wrong
        if not path.exists() and (fix := _meant(path)):
            raise CaseError(f"there is no such file; {fix}")
    text, encoding = read_with_encoding(path, MAX_BYTES)
    if not text.strip():
        raise CaseError("the file is empty; `kinsim new` copies a case to start from")
    notices = _code_page_notices(text) if encoding == LEGACY else ()
    return parse_document(text), notices


def _meant(path: Path) -> str | None:
    if path.stem in bundled_cases() and not path.with_suffix(".toml").exists():
        return f"the bundled case is '{path.stem}', and `kinsim new {path.stem}` copies it"
    if similar := similar_file(path, ".toml"):
        return f"did you mean '{similar}'?"
    names = difflib.get_close_matches(str(path).casefold(), bundled_cases(), n=1, cutoff=0.8)
    return f"did you mean the bundled case '{names[0]}'?" if names else None


def _code_page_notices(text: str) -> tuple[str, ...]:
    """Show the first line that depends on the guess, and refuse one that belies it."""
    notices = []
    for number, line in enumerate(text.split("\n"), 1):
        if line.isascii() or line.lstrip().startswith("#"):
            continue
        guess = f"line {number}: is not UTF-8, and in Windows-1252 reads `{line.strip()[:80]}`"
        if _GARBLED.search(line):
            raise CaseError(f"{guess}, which looks garbled; save the file as UTF-8")
        notices.append(f"{guess}; if that is wrong, save the file as UTF-8")
    return tuple(notices[:1])


def parse_document(text: str) -> Document:
    """Reads TOML 1.1. What kinsim writes is 1.0, which every reader takes."""
    lines = text.split("\n")
    while True:
        try:
            return plain(tomli.loads("\n".join(lines)))
        except tomli.TOMLDecodeError as error:
            cause, number = _locate(error, lines)
        except (RecursionError, ValueError) as error:
            if isinstance(error, CaseError):
                raise
            raise CaseError("a value is nested too deeply or has too many digits") from None
        # Prose often comes before a pasted block, and then its fence is the better clue.
        number = next((n for n, line in enumerate(lines, 1) if _FENCE.match(line)), number)
        # TOML wants quotes round a key such as α. Nobody writes them, and nothing else is meant.
        quoted = _BARE_KEY.sub(r'\1"\2"', lines[number - 1])
        if quoted == lines[number - 1] or text.count("\n") > 2000:
            raise CaseError(f"line {number}: {_explain(cause, lines[number - 1])}")
        lines[number - 1] = quoted


def plain(value: Any, key: str = "") -> Any:
    """A deep copy in TOML's own types: NumPy numbers, tuples and paths are converted."""
    if key.count(".") > MAX_NESTING:
        raise CaseError(f"{key[1:80]}: nests more than {MAX_NESTING} levels deep; flatten it")
    if isinstance(value, Mapping):
        return {str(name): plain(item, f"{key}.{name}") for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, f"{key}.{index}") for index, item in enumerate(value)]
    if value is None:
        raise CaseError(f"{key[1:]}: None is not a value; leave the key out")
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return plain(value.tolist(), key) if hasattr(value, "tolist") else value


def _locate(error: tomli.TOMLDecodeError, lines: list[str]) -> tuple[str, int]:
    cause, _, place = str(error).rpartition(" (at ")
    number = re.match(r"line (\d+)", place)
    last = max((index for index, line in enumerate(lines, 1) if line.strip()), default=1)
    return cause, int(number[1]) if number else last


def _explain(cause: str, line: str) -> str:
    shown = line.strip()[:80]
    if fence := re.search(r"^(```|~~~)|```$", line.strip()):
        return f"{fence[0]} is the fence of a Markdown code block; keep only the lines inside it"
    if re.search("overwrite|twice|Duplicate|redefine", cause):
        return f"`{shown}` repeats a key or table; keep one"
    code = line.split("#")[0][:500]
    for pattern, fix in _SPELLINGS:
        if match := re.search(pattern, code):
            return f"`{shown}` is not valid TOML; {fix if isinstance(fix, str) else fix(match)}"
    return f"`{shown}` is not valid TOML ({cause}); write key = value, with text in quotes"
