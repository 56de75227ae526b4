"""The ways in which people save and type a case mean what the clean file means."""

from pathlib import Path

import numpy as np
import pytest

from kinsim.case.deck import Deck
from kinsim.case.expression import Expression
from kinsim.runner.plan import prepare
from small_cases import GASES, MESHLESS, SOLVERS, TIMED, document, planned, text

ROWS = [
    [x / 8, y / 8, (x == 8) - (x == 0), (y == 8) - (y == 0)] for x in range(9) for y in range(9)
]


@pytest.mark.parametrize("solver", SOLVERS)
def test_encodings_and_line_ends(solver):
    clean = text(solver, {"title": "Débye – “Größe”"})
    saved = [clean.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")]
    for data in [*saved, clean.replace("\n", "\r\n").encode(), clean.rstrip().encode()]:
        Path("a.toml").write_bytes(data)
        assert Deck.open("a.toml").document == document(solver, {"title": "Débye – “Größe”"})


@pytest.mark.parametrize("solver", SOLVERS)
def test_spellings_of_numbers_and_choices(solver):
    clean = {"seed": 1_000_000}
    typed = {"seed": 1e6, "solver": solver.title() + " "}
    if solver in TIMED:
        clean |= {"time.end": 30.0, "time.step": 0.1}
        typed |= {"time.end": 30, "time.step": "0.1"}
    if solver.startswith("plasma"):
        typed |= {"domain.boundary": "Periodic", "particles.count": 4.096e3}
    if solver in MESHLESS:
        clean |= {"cloud.layout": "halton"}
        typed |= {"cloud.layout": " HALTON", "cloud.count": 2e2}
    assert planned(solver, typed).case == planned(solver, clean).case


@pytest.mark.parametrize(
    ("typed", "clean"), [("x^2", "x**2"), ("2*π/k", "2*pi/k"), ("−x", "-x"), ("-x^2", "-(x**2)")]
)
def test_spellings_of_expressions(typed, clean):
    assert Expression.of(typed) == Expression.of(clean)


@pytest.mark.parametrize("solver", SOLVERS)
def test_parameter_names_in_formulas(solver):
    names = ["α", "lambda", "gamma", "E", "z"]
    key = {
        **dict.fromkeys(GASES, "initial.0.density"),
        **dict.fromkeys(MESHLESS, "poisson.exact"),
        "membrane-particles": "external.potential",
        "meshless-advection": "flow.velocity.0",
    }[solver]
    parameters = {f"parameters.{name}": 2**index for index, name in enumerate(names)}
    value = planned(solver, {**parameters, key: " + ".join(names)}).case
    for part in key.split("."):
        value = value[int(part)] if part.isdigit() else getattr(value, part)
    assert value(x=0.5, y=0.5, t=0) == 31


@pytest.mark.parametrize("header", ["", "x|y|nx|ny", "X|Y|Nx|NY", "My plate\n\nx|y|nx|ny"])
@pytest.mark.parametrize(("mark", "point"), [(",", "."), (";", ","), ("\t", "."), (" ", ".")])
def test_point_files_beside_a_case_in_another_folder(header, mark, point):
    folder = Path("mes données")
    folder.mkdir()
    lines = [header, *("|".join(map(str, row)).replace(".", point) for row in ROWS)]
    lines[5:5] = ["", "|||"]
    (folder / "pläte 1.csv").write_text("\n".join(lines).replace("|", mark))
    tables = {"shape": [], "cloud": {"file": "pläte 1.csv"}}
    (folder / "cas é.toml").write_text(text("meshless-strong", tables))
    cloud = prepare(Deck.open(folder / "cas é.toml")).solver.cloud
    np.testing.assert_array_equal(cloud.position, np.array(ROWS)[:, :2])
    np.testing.assert_array_equal(np.sign(cloud.normal), np.array(ROWS)[:, 2:])
