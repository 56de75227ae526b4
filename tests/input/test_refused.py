"""Wrong input is refused by every solver that it concerns, with the key and the cause."""

import math
from pathlib import Path

import pytest

import kinsim
from kinsim.case.deck import Deck
from kinsim.errors import CaseError
from kinsim.runner import plan
from small_cases import GASES, MESHLESS, SOLVERS, STEADY, TIMED, document, planned, text

STRONG = ["meshless-strong"]
LINES = [name for name in SOLVERS if name not in MESHLESS]
LAW = {"parameters.u": {"uniform": [-1, 3]}}
ELASTIC = {"young": 1, "poisson_ratio": 0.3, "plane": "stress"}
ROWS = [
    (SOLVERS, {"titel": "a"}, "titel: .*did you mean 'title'"),
    (SOLVERS[:1], {"alpha": 0.1}, "alpha: .*did you mean 'parameters.alpha'"),
    (SOLVERS[:1], {"solver": "plasma-gird"}, "did you mean 'plasma-grid'"),
    (SOLVERS, {"parameters.width": 1, "seed": "widht"}, "seed: .*did you mean 'width'"),
    (SOLVERS[:3], {"parameters.alpah": 1}, "alpah: .*did you mean 'alpha'"),
    (GASES, {"measure.m": {"of": "mas", "by": "max"}}, "measure.m.of: .*did you mean 'mass'"),
    (TIMED, {"time.step": math.nan, "time.end": math.inf}, "(?s)time.step: .*time.end: "),
    (TIMED, {"time.step": -0.1}, "time.step: .*above 0"),
    (LINES, {"domain.cells": 2.5}, "domain.cells: .*whole"),
    (MESHLESS, {"cloud.count": 2.5}, "cloud.count: .*whole"),
    (LINES, {"domain.x": [1, 0]}, "domain.x: .*lower end first"),
    (MESHLESS, {"shape": [{"box": {"low": [1, 1], "high": [0, 0]}}]}, "shape.0.box: "),
    (SOLVERS, {"parameters.a": "b", "parameters.b": "a"}, "parameters.[ab]: .*cycle"),
    (GASES, {"initial.0.density": "cos(x)"}, "initial.0.density: .*x = "),
    (GASES, {"initial.0.temperature": "1 - x"}, "initial.0.temperature: .*x = "),
    # Only particles may be cold.
    (GASES[1:], {"initial.0.temperature": "x < 1"}, "initial.0.temperature: .*x = "),
    (GASES, {**LAW, "initial.0.temperature": "u"}, "initial.0.temperature: .*u = -0"),
    (SOLVERS, {"seed": "pi.real"}, "seed: .*attributes"),
    (SOLVERS, {"seed": "open(1)"}, "seed: unknown function"),
    (SOLVERS, {"seed": "9**9**9"}, "seed: .*finite"),
    (SOLVERS, {"seed": "1+" * 2000 + "1"}, "seed: .*4,001 .*4,000"),
    (SOLVERS, {"seed": "(" * 65 + "1" + ")" * 65}, "seed: .*64 levels"),
    (STRONG, {"stencil.size": 5}, "stencil.size: .*at least 6"),
    (STEADY, {"boundary.0.where": "x < 0.5"}, "boundary: .*no condition, such as x = "),
    (
        MESHLESS,
        {"shape.1.ball": {"center": [0.5, 0.5], "radius": 1e-30}, "shape.1.subtract": True},
        "shape.1: ",
    ),
    (MESHLESS, {"shape": [{"box": {"low": [0, 0], "high": [1, 5e-324]}}]}, "shape.0: "),
    (LINES, {"domain.x": [0, 1e-300]}, "domain.x: .*limits of 1e-50"),
    (SOLVERS[3:5], {"membrane.wave_speed": 1e300}, "membrane.wave_speed: .*limits"),
    (STRONG, {"reference.cloud.count": 400}, "reference: .*nodes"),
    (STEADY, {"cloud.layout": "halton", "reference.cloud.layout": "random"}, "reference: .*nodes"),
]


@pytest.mark.parametrize(
    ("solver", "overrides", "message"),
    [(solver, *row) for solvers, *row in ROWS for solver in solvers],
)
def test_wrong_values(solver, overrides, message):
    with pytest.raises(CaseError, match=message):
        planned(solver, overrides)


def test_a_free_rigid_motion():
    tables = {key: value for key, value in document(*STRONG).items() if key != "poisson"}
    with pytest.raises(CaseError, match="free rigid motion, translation and rotation"):
        plan.prepare(Deck(tables | {"elasticity": ELASTIC, "boundary": [{"traction": [0, 0]}]}))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,0,-1,-1\n1,0,1,-1\n0,1,-1,1\n.3,.3,0,0\n.3,.3,0,0", "lines 4 and 5 are duplicate"),
        ("0,0,-1,-1\n1,1,0,0\n2,2,0,0\n3,3,1,1", "lines 1 to 4 are collinear"),
    ],
)
def test_degenerate_points(rows, message):
    Path("p.csv").write_text(rows)
    with pytest.raises(CaseError, match=f"cloud.file: p.csv: .*{message}"):
        planned(*STRONG, {"shape": [], "cloud": {"file": "p.csv"}})


@pytest.mark.parametrize("solver", STEADY)
def test_unbalanced_neumann_data_leave_no_output(solver):
    tables = {"poisson": {"laplacian": 1}, "boundary": [{"neumann": 0}]}
    with pytest.raises(CaseError, match=r"body around .* does not balance"):
        kinsim.run(document(solver, tables), "new/folders/out.h5")
    assert not list(Path().iterdir())


def test_a_result_is_not_complete_already_once_its_point_file_has_changed():
    def write(nodes):
        rows = [f"{x},{(x == 1) - (x == 0)}" for x in (k / nodes for k in range(nodes + 1))]
        Path("p.csv").write_text("\n".join(rows))

    case = {"solver": "meshless-strong", "cloud": {"file": "p.csv"}}
    case |= {"poisson": {"laplacian": 1}, "boundary": [{"dirichlet": 0}]}
    write(20)
    kinsim.run(case, "out.h5")
    assert kinsim.run(case, "out.h5", resume=True).summary["node_count"] == 21
    write(30)
    with pytest.raises(CaseError, match=r"cloud\.file: the file has changed"):
        kinsim.run(case, "out.h5", resume=True)
    assert kinsim.load("out.h5").summary["node_count"] == 21


def test_a_folder():
    with pytest.raises(CaseError, match="is a folder"):
        Deck.open(Path.cwd())


@pytest.mark.parametrize("solver", SOLVERS)
def test_too_little_disk(solver, monkeypatch):
    monkeypatch.setattr(plan, "free_disk", lambda path: 100)
    with pytest.raises(CaseError, match=r"needs .*B of disk and 100 bytes is free"):
        kinsim.run(document(solver))
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("title", "encoding"),
    [("Затухание", "cp1251"), ("Απόσβεση", "cp1253"), ("Tłumienie", "cp1250"), ("減衰", "cp932")],
)
def test_another_code_page_is_not_taken_for_windows_1252(title, encoding):
    Path("a.toml").write_bytes(text("plasma-grid", {"title": title}).encode(encoding))
    with pytest.raises(CaseError, match=r"a.toml: .*save .* UTF-8"):
        Deck.open("a.toml")


@pytest.mark.parametrize(
    ("action", "name", "fix"),
    [
        (kinsim.run, "mine", "did you mean 'mine.toml'"),
        (kinsim.run, "landau.toml", "`kinsim new landau`"),
        (kinsim.run, "other.toml", "check the path"),
        (kinsim.load, "mine", "did you mean 'results/mine.h5'"),
    ],
)
def test_a_missing_file_gets_the_name_that_was_meant(action, name, fix):
    Path("results").mkdir()
    Path("results/mine.h5").touch()
    Path("mine.toml").touch()
    with pytest.raises(CaseError, match=fix):
        action(name)
