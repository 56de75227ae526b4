"""Every input ends in a result or a refusal. `pytest -m stress` tries many more."""

import contextlib
import math
import signal
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from kinsim.case.deck import Deck
from kinsim.case.expression import Expression
from kinsim.case.functions import FUNCTIONS
from kinsim.case.overrides import parse_overrides, with_overrides
from kinsim.case.reading import parse_document
from kinsim.case.validation import leaves
from kinsim.errors import CaseError
from kinsim.runner import assembly
from kinsim.runner.plan import prepare
from kinsim.solvers.meshless.geometry import cloud_file
from kinsim.studies.variations import label, parse_variations
from small_cases import SOLVERS, checked, document
from support import CONFIGS

LENGTHS = pytest.mark.parametrize("scale", [1, pytest.param(40, marks=pytest.mark.stress)])
NUMBERS = [0, 1, -1, 2, 3, 0.5, 2.5, 1e-9, 1e9, 1e18, 1e-300, 1e300, 5e-324, 1.7e308, 10**30]
FORMULAS = ["x", "-x", "1/x", "log(x)", "1/(x - x)", "exp(x^9)", "x > 0.5", "y", "t", "v", "exact"]
ODD = [math.nan, math.inf, True, "", "[/b]", "9**9**9", [], {}, [[]], [0], [1, 0], [0, 0, 0, 0]]
WORDS = [*"()[]{},.:=+-*/^%<>'\"\\ xπα²−\0", "**", " and ", "not ", "1e999", "__import__", "log"]
SCRAPS = st.lists(st.sampled_from([*WORDS, *map(str, NUMBERS)]) | st.text(max_size=2)).map("".join)
GRAMMATICAL = st.recursive(
    st.sampled_from(["x", "pi", *map(str, NUMBERS)]),
    lambda inner: (
        st.builds("({}{}{})".format, inner, st.sampled_from([*"+-*/^%<", " or ", "<x<"]), inner)
        | st.builds(
            lambda name, arguments: f"{name}({','.join(arguments)})",
            st.sampled_from(list(FUNCTIONS)),
            st.lists(inner, min_size=1, max_size=3),
        )
    ),
    max_leaves=8,
)
KEYS = st.sampled_from(["a", "a.0", "a.1.b", "a.²", "b.c", "", "."]) | SCRAPS


def fuzz(count, strategy, attempt):
    """Only a refusal may be raised, and a minute of CPU time counts as a hang."""
    tried = []

    def hang(*_):
        raise TimeoutError

    @settings(max_examples=count, suppress_health_check=list(HealthCheck), phases=[Phase.generate])
    @given(strategy)
    def each(value):
        tried.append(None)
        signal.setitimer(signal.ITIMER_VIRTUAL, 60)
        with contextlib.suppress(CaseError):
            attempt(value)

    before = signal.signal(signal.SIGVTALRM, hang)
    try:
        each()
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
    print(f"{len(tried)} inputs")


@LENGTHS
def test_expressions(scale):
    def attempt(text):
        try:
            expression = Expression.of(text)
        except ValueError as error:
            assert "; " in str(error)
        else:
            value = expression.evaluate(dict.fromkeys(expression.names, np.array([-1.0, 0, 2])))
            assert np.asarray(value).dtype == float

    fuzz(25 * scale, SCRAPS | GRAMMATICAL, attempt)


@LENGTHS
def test_case_text(scale):
    fuzz(50 * scale, st.builds("{} = {}".format, KEYS, SCRAPS), parse_document)


@LENGTHS
def test_overrides(scale):
    def attempt(setting):
        original = {"a": [{"b": 1}], "b": 2}
        with_overrides(original, parse_overrides([setting]))
        assert original == {"a": [{"b": 1}], "b": 2}

    fuzz(50 * scale, st.builds("{}={}".format, KEYS, SCRAPS), attempt)


@LENGTHS
def test_variations(scale):
    def attempt(text):
        [values] = parse_variations([f"a={text}"]).values()
        assert len({label({"a": value}) for value in values}) == len(values) > 0

    ends, flags = st.sampled_from([*NUMBERS, -1.7e308]), st.sampled_from(["", ":log", ":round"])
    ranges = st.builds("{}:{}:{}{}".format, ends, ends, st.integers(0, 9), flags)
    fuzz(50 * scale, SCRAPS | ranges, attempt)


@LENGTHS
def test_point_files(scale):
    rows = [[x, y, (x == 3) - (x == 0), (y == 3) - (y == 0)] for x in range(4) for y in range(4)]

    def attempt(choice):
        header, mark, count, edits = choice
        cells = [list(map(str, row)) for row in rows]
        for row, column, word in edits:
            cells[row][column] = word
        lines = [header, *(mark.join(row) for row in cells[-count:])]
        Path("points.csv").write_text("\n".join(lines))
        cloud_file._read.cache_clear()
        cloud = cloud_file.read_cloud(Path("points.csv"))
        assert np.isfinite(cloud.position).all() and cloud.spacing > 0
        np.testing.assert_allclose(np.linalg.norm(cloud.faces.normal, axis=1), 1)

    headers = st.sampled_from(["", "x,y,nx,ny", "x", "X Y Z", "nx x", "# 1"]) | SCRAPS
    words = st.sampled_from(["", "#", "nan", *map(str, NUMBERS)]) | SCRAPS
    edits = st.lists(st.tuples(st.integers(0, 15), st.integers(0, 3), words), max_size=3)
    choices = st.tuples(headers, st.sampled_from(",;\t "), st.integers(0, 16), edits)
    fuzz(50 * scale, choices, attempt)


def starting_points(solver):
    """With every default written out, so that those keys are changed too."""
    documents = [document(solver)]
    if solver == "meshless-strong":
        documents.append(Deck.open(CONFIGS / "meshless/kirsch.toml", {"cloud.count": 400}).document)
    if solver == "meshless-galerkin":
        for name in ("cook", "nafems_le1"):
            documents.append(
                Deck.open(CONFIGS / f"meshless/{name}.toml", {"cloud.count": 200}).document
            )
    if solver.startswith("plasma"):
        smaller = {"solver": solver, "particles.count": 4096, "uncertainty.order": 1}
        documents.append(
            Deck.open(CONFIGS / "sod.toml", smaller | {"reference.uncertainty.order": 1}).document
        )
    plans = (prepare(Deck(tables)) for tables in documents)
    return [plan.deck.resolved(plan.case) for plan in plans]


@LENGTHS
@pytest.mark.parametrize("solver", SOLVERS)
def test_schemas(solver, scale, monkeypatch):
    monkeypatch.setattr(assembly, "memory_limit", lambda: assembly.BASE_MEMORY + 50_000_000)
    values = st.sampled_from(NUMBERS) | st.sampled_from(FORMULAS) | st.sampled_from(ODD)

    def mutations(tables):
        keys = {key for key, _ in leaves(tables)}
        keys = sorted(keys | {key.rpartition(".")[0] or key for key in keys})
        changes = st.dictionaries(st.sampled_from(keys), values, min_size=1, max_size=2)
        return changes.map(lambda overrides: (starts.index(tables), overrides))

    starts = starting_points(solver)
    choices = st.one_of(*map(mutations, starts))
    fuzz(8 * scale, choices, lambda choice: checked(Deck.open(starts[choice[0]], choice[1])))
