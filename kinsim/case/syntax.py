"""Parse an expression into a postfix program. No text ever reaches Python's own parser."""

import re
import unicodedata
from collections.abc import Callable
from typing import NamedTuple

MAX_CHARACTERS = 4000
MAX_LEVELS = 64
KEYWORDS = ("and", "or", "not")
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")

_TYPOGRAPHY = str.maketrans(
    {"−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "÷": "/", "≤": "<=", "≥": ">=", "≠": "!="}
)
_SUPERSCRIPTS = re.compile("⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*)|(?P<symbol>\*\*|[<>=!]=|[-+*/%^<>(),])|(?P<stray>\S))"
)
_FIXES = {
    ".": "attributes are not allowed",
    ",": "write decimals with a point, as 0.5",
    "=": "write == to compare",
    "&": "write 'and'",
    "|": "write 'or', or abs(...)",
    "[": "use round brackets",
}


class Instruction(NamedTuple):
    """Push a number or a name, or apply the operation `symbol` to the last `arity` values."""

    symbol: float | str
    arity: int | None = None


def canonical_name(name: str) -> str:
    """One spelling for names that look alike, such as the micro sign and the letter mu."""
    name = unicodedata.normalize("NFKC", name).strip()
    return "pi" if name == "π" else name


def parse(text: str) -> tuple[Instruction, ...]:
    """Raise ValueError, with the cause and the fix, unless `text` is an expression."""
    if len(text) > MAX_CHARACTERS:
        raise ValueError(
            f"the expression has {len(text):,} characters and the limit is {MAX_CHARACTERS:,}; "
            "move parts of it into [parameters]"
        )
    # Normalising would silently turn x² into the name x2.
    text = _SUPERSCRIPTS.sub(lambda power: f"^({power[0]})", text)
    text = unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)
    parser = _Parser(text)
    parser.disjunction()
    if parser.tokens:
        raise parser.unexpected()
    return tuple(parser.program)


class _Parser:
    """Recursive descent, one method for each level of precedence, the loosest first."""

    def __init__(self, text: str) -> None:
        self.text = text
        found = _TOKEN.finditer(text.rstrip())
        self.tokens = [(token.lastgroup, token[0].strip()) for token in found][::-1]
        self.program: list[Instruction] = []
        self.level = 0

    def disjunction(self) -> None:
        self.joined(("or",), self.conjunction)

    def conjunction(self) -> None:
        self.joined(("and",), self.negation)

    def negation(self) -> None:
        if self.take("not"):
            self.nested(self.negation)
            self.program.append(Instruction("not", 1))
        else:
            self.comparison()

    def comparison(self) -> None:
        """`a < b < c` means `a < b and b < c`, so a chained link leaves b for the next."""
        self.sum()
        links = 0
        while symbol := self.take(*COMPARISONS):
            self.sum()
            if self.tokens and self.tokens[-1][1] in COMPARISONS:
                self.program.append(Instruction(f"chained {symbol}", 2))
            else:
                self.program.append(Instruction(symbol, 2))
            links += 1
        self.program += [Instruction("and", 2)] * max(links - 1, 0)

    def sum(self) -> None:
        self.joined(("+", "-"), self.product)

    def product(self) -> None:
        self.joined(("*", "/", "%"), self.signed)

    def signed(self) -> None:
        if sign := self.take("+", "-"):
            self.nested(self.signed)
            if sign == "-":
                self.program.append(Instruction("unary -", 1))
            return
        self.atom()
        if self.take("**", "^"):
            self.nested(self.signed)
            self.program.append(Instruction("**", 2))

    def atom(self) -> None:
        if self.take("("):
            self.nested(self.disjunction)
            self.close()
            return
        if not self.tokens:
            raise self.unexpected()
        kind, token = self.tokens[-1]
        if kind not in ("number", "name") or token in KEYWORDS:
            raise self.unexpected()
        self.tokens.pop()
        if kind == "number":
            self.program.append(Instruction(float(token)))
        elif self.take("("):
            self.call(token)
        else:
            self.program.append(Instruction(canonical_name(token)))

    def call(self, function: str) -> None:
        self.nested(self.disjunction)
        arity = 1
        while self.take(","):
            self.nested(self.disjunction)
            arity += 1
        self.close()
        self.program.append(Instruction(function, arity))

    def joined(self, symbols: tuple[str, ...], operand: Callable[[], None]) -> None:
        operand()
        while symbol := self.take(*symbols):
            operand()
            self.program.append(Instruction(symbol, 2))

    def nested(self, rule: Callable[[], None]) -> None:
        self.level += 1
        if self.level > MAX_LEVELS:
            raise ValueError(
                f"the expression nests more than {MAX_LEVELS} levels deep; "
                "move parts of it into [parameters]"
            )
        rule()
        self.level -= 1

    def take(self, *symbols: str) -> str | None:
        return self.tokens.pop()[1] if self.tokens and self.tokens[-1][1] in symbols else None

    def close(self) -> None:
        if not self.take(")"):
            raise self.unexpected()

    def unexpected(self) -> ValueError:
        shown = repr(self.text if len(self.text) <= 60 else self.text[:57] + "...")
        if not self.tokens:
            return ValueError(f"{shown} ends too early; add the missing value or bracket")
        kind, token = self.tokens[-1]
        follows_value = kind in ("name", "number") or token == "("
        fix = "put an operator before it, as in 2*x" if follows_value else "remove it"
        return ValueError(f"unexpected {token!r} in {shown}; {_FIXES.get(token, fix)}")
