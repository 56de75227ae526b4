"""`--vary KEY=VALUES`: lists and ranges, and the product of several."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from kinsim.case.expression import Expression
from kinsim.case.overrides import parse_value
from kinsim.errors import CaseError

Variations: TypeAlias = Mapping[str, list[Any]]

MAX_CASES = 100_000
_RANGE = "write FIRST:LAST:COUNT, and add :log for equal ratios or :round for whole numbers"
_OPENERS, _CLOSERS = "([{", ")]}"


def parse_variations(settings: Iterable[str]) -> dict[str, list[Any]]:
    variations: dict[str, list[Any]] = {}
    for setting in settings:
        key, _, text = (part.strip() for part in setting.partition("="))
        try:
            if key in variations:
                raise ValueError("this key is varied twice; put all its values in one list")
            variations[key] = _values(text)
        except ValueError as error:
            raise CaseError(f"--vary {key}: {error}") from None
    if not variations:
        raise CaseError("--vary: is missing; add one such as --vary time.step=0.1,0.05")
    if (count := math.prod(map(len, variations.values()))) > MAX_CASES:
        raise CaseError(f"--vary: makes {count:,} cases and the limit is {MAX_CASES:,}; vary less")
    return variations


def combinations(variations: Variations) -> list[dict[str, Any]]:
    """The last key varies fastest."""
    product = itertools.product(*variations.values())
    return [dict(zip(variations, values, strict=True)) for values in product]


def as_number(value: Any) -> float | None:
    """What a value such as 1e4 or "2**10" comes to, or None if it is no constant."""
    try:
        expression = Expression.of(value)
        return None if expression.names else expression.number({})
    except ValueError:
        return None


def as_text(value: Any) -> str:
    """A value as it would be typed. 10000.0 and 10000 read alike, since they run alike."""
    if isinstance(value, list):
        return f"[{', '.join(map(as_text, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{k} = {as_text(v)}' for k, v in value.items())} }}"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return str(value).lower() if isinstance(value, bool) else str(value)


def label(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={as_text(value)}" for key, value in values.items())


def _values(text: str) -> list[Any]:
    values: list[Any] = []
    for item in _split(text):
        if not item.strip():
            raise ValueError("a value is empty; write KEY=A,B,C or KEY=FIRST:LAST:COUNT")
        is_range = re.match(r"\s*[-+.\d(][^:]*:", item)
        values += _range(item) if is_range else [parse_value(item)]
    if twice := [text for text, count in Counter(map(as_text, values)).items() if count > 1]:
        raise ValueError(f"has {twice[0]} twice; give each value once")
    return values


def _split(text: str) -> list[str]:
    """At the commas outside brackets and quotes, so that a value may be a list or a call."""
    items, depth, quote = [""], 0, ""
    for character in text:
        if quote or character in "\"'":
            quote = "" if character == quote else quote or character
        else:
            depth += (character in _OPENERS) - (character in _CLOSERS)
        if character == "," and depth == 0 and not quote:
            items.append("")
        else:
            items[-1] += character
    return items


def _range(text: str) -> list[float]:
    parts = [part.strip() for part in text.split(":")]
    numbers, flags = [as_number(part) for part in parts[:3]], {p.casefold() for p in parts[3:]}
    if len(numbers) < 3 or None in numbers or not flags <= {"log", "round"}:
        raise ValueError(f"'{text}' is no range; {_RANGE}")
    first, last, count = (number or 0.0 for number in numbers)
    if not (count.is_integer() and 2 <= count <= MAX_CASES):
        raise ValueError(f"'{parts[2]}' is no count from 2 to {MAX_CASES:,}; {_RANGE}")
    fractions = [index / (count - 1) for index in range(int(count))]
    if "log" in flags:
        if not first * last > 0:
            raise ValueError(f"'{text}' reaches zero; give a :log range ends of one sign")
        logs = (math.log(abs(first)), math.log(abs(last)))
        values = [math.copysign(math.exp(_between(*logs, f)), first) for f in fractions]
        values = [float(f"{value:.12g}") for value in values]
    else:
        # Twelve digits of the larger end, so that 0.1 + 0.2 is 0.3 and the middle of ±1 is 0.
        digits = 11 - math.floor(math.log10(max(abs(first), abs(last)) or 1))
        values = [round(_between(first, last, f), digits) + 0.0 for f in fractions]
    values[0], values[-1] = first, last
    return [round(value) for value in values] if "round" in flags else values


def _between(first: float, last: float, fraction: float) -> float:
    return first * (1 - fraction) + last * fraction
