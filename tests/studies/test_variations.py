import pytest

from kinsim.errors import CaseError
from kinsim.studies.jobs import file_name
from kinsim.studies.variations import combinations, parse_variations


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1, 2.5,1e3", [1, 2.5, 1000]),
        ("linear,cubic", ["linear", "cubic"]),
        ("[0, 1],[0, 2]", [[0, 1], [0, 2]]),
        ("max(x, 1),'a,b'", ["max(x, 1)", "a,b"]),
        ("0.1:0.4:4", [0.1, 0.2, 0.3, 0.4]),
        ("-0.3:0.3:7", [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3]),
        ("1e-3:10:5:log", [1e-3, 1e-2, 0.1, 1, 10]),
        ("2**4:2**6:3:log", [16, 32, 64]),
        ("1e3:1e4:3:log:round", [1000, 3162, 10000]),
        ("0,1:100:3:log", [0, 1, 10, 100]),
    ],
)
def test_lists_and_ranges(text, values):
    assert parse_variations([f"key={text}"]) == {"key": values}


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ([], "is missing"),
        (["a"], "empty"),
        (["a=1,,2"], "empty"),
        (["a=1,1.0"], "twice"),
        (["a=1", "a=2"], "varied twice"),
        (["a=0:1"], "no range"),
        (["a=0:1:0.1"], "no count"),
        (["a=0:1:3:log"], "reaches zero"),
        (["a=0:1:1000", "b=0:1:1000"], "limit"),
    ],
)
def test_refusals(settings, cause):
    with pytest.raises(CaseError, match=cause):
        parse_variations(settings)


def test_the_last_key_varies_fastest():
    product = combinations({"a": [1, 2], "b": [3, 4]})
    assert [tuple(values.values()) for values in product] == [(1, 3), (1, 4), (2, 3), (2, 4)]


def test_file_names_are_plain_and_distinct():
    texts = ["../../x", "a/b", "a*b", "a b", "A_b", "a_b", "x" * 500, "x" * 501, "$(ls)"]
    names = [file_name({"title": text}) for text in texts]
    assert len({name.lower() for name in names}) == len(texts)
    assert all("/" not in name and "$" not in name and len(name) < 200 for name in names)
    assert file_name({"parameters.k": 0.3, "domain.cells": 64.0}) == (
        "domain.cells=64,parameters.k=0.3.h5"
    )
