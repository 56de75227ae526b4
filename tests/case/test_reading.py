import tomllib
from pathlib import Path

import pytest
import tomli_w

from kinsim.case.deck import Deck
from kinsim.case.overrides import parse_overrides, with_overrides
from kinsim.case.reading import parse_document, read_document
from kinsim.errors import CaseError


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings_and_line_ends(encoding):
    Path("a.toml").write_bytes('title = "Débye"\r\n[time]\r\nend = 3'.encode(encoding))
    assert read_document(Path("a.toml")) == {"title": "Débye", "time": {"end": 3}}


def test_a_greek_key_needs_no_quotes():
    assert parse_document("[parameters]\nα = 1\nβ2 = 2") == {"parameters": {"α": 1, "β2": 2}}


@pytest.mark.parametrize(
    ("line", "fix"),
    [
        ("b = .5", "write 0.5"),
        ("b = 5.", "write 5.0"),
        ("b = 1d-3", "write 1e-3"),
        ("b = True", "write true"),
        ("b = 0,5", "write 0.5"),
        ("b = “text”", "straight"),
        ("b = 2*pi", '"2*pi"'),
        ("a = 2", "repeats"),
    ],
)
def test_toml_mistakes_get_the_line_and_the_spelling(line, fix):
    with pytest.raises(CaseError, match="line 2") as refusal:
        parse_document(f"a = 1\n{line}\nc = 3\n")
    assert fix in str(refusal.value)


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b" \n", "empty"), (b"\x89HDF\r\n\x1a\n", "result file"), (b"#" * 1_000_001, "limit")],
    ids=["empty", "result", "large"],
)
def test_files_that_are_no_case(content, cause):
    Path("a.toml").write_bytes(content)
    with pytest.raises(CaseError, match=cause):
        read_document(Path("a.toml"))


def test_overrides_take_toml_or_bare_text_and_leave_the_original():
    document = {"initial": [{"drift": 0}]}
    settings = ["initial.0.drift=2", "initial.1.density=x == 1", "a.b=[1, 2]", "c = some-name"]
    assert with_overrides(document, parse_overrides(settings)) == {
        "initial": [{"drift": 2}, {"density": "x == 1"}],
        "a": {"b": [1, 2]},
        "c": "some-name",
    }
    assert document == {"initial": [{"drift": 0}]}


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("initial.drift=1", r"initial\.0\.drift"),
        ("initial.5.drift=1", "list of 1"),
        ("seed.x=1", "not a table"),
        ("seed", "KEY=VALUE"),
        ("a..b=1", "dotted key"),
    ],
)
def test_bad_overrides(setting, message):
    with pytest.raises(CaseError, match=message):
        with_overrides({"initial": [{}], "seed": 1}, parse_overrides([setting]))


def test_toml_1_1_is_read_and_1_0_is_written():
    document = parse_document('tip = {\n  of = "u",  # a comment\n  α = [1, 2],\n}')
    assert document == {"tip": {"of": "u", "α": [1, 2]}}
    assert parse_overrides(["a={ b = 1, }"]) == {"a": {"b": 1}}
    assert tomllib.loads(tomli_w.dumps(document)) == document


@pytest.mark.parametrize(
    "text",
    ["```toml\na = 1\n```", "```\na = 1\n```", "a = 1\n~~~", "a = 1```", "Try:\n```toml\na = 1"],
)
def test_a_markdown_fence_is_named(text):
    with pytest.raises(CaseError, match="fence of a Markdown code block"):
        parse_document(text)


@pytest.mark.parametrize(
    "text",
    [
        *(rf'title = "$\{name}$"' for name in ("beta", "theta", "nu", "rho", "frac", "eta", "not")),
        *(rf'title = "\{name} = 1"' for name in ("tau", "nu", "alpha", "xi", "u0000")),
        '[[boundary]]\nname = "a\\b"',
        '[cloud]\nfile = "data\\front.csv"',
        '[probe]\n"\\beta" = 1',
    ],
)
def test_a_backslash_in_double_quotes_is_not_misread(text):
    Path("a.toml").write_text(text)
    with pytest.raises(CaseError, match="single quotes"):
        Deck.open("a.toml")


def test_control_characters_from_python_and_overrides_are_refused():
    for source, overrides in (({"title": "$\beta$"}, {}), ({}, {"title": "\x1b[2J"})):
        with pytest.raises(CaseError, match="title: has a control character"):
            Deck.open(source, overrides)


def test_text_may_have_several_lines():
    document = {"title": "$\\beta$ = 1\nunder $\\nu$", "density": "1\n\t+ x"}
    assert Deck.open(document).document == document
