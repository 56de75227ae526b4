import numpy as np
import pytest

import kinsim
from kinsim.errors import CaseError
from tests.plasma_cases import plasma_document
from tests.support import assert_same_bits

pytestmark = pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")

LENGTH = 4 * np.pi


def first_fields(folder, *entries, cells=64, **tables):
    case = plasma_document(*entries, solver="plasma-fluid", time={"step": 0.05, "end": 0.05})
    case["domain"]["cells"] = cells
    return kinsim.run(case | tables, output=folder / "result.h5", force=True)


def table(folder, text):
    (folder / "profile.csv").write_text(text)
    return {"file": str(folder / "profile.csv")}


def test_a_fine_table_gives_the_result_of_its_formulas(tmp_path):
    x = np.linspace(LENGTH, 0, 4001)
    rows = zip(2 + np.sin(x / 2), x, 1 + 0.2 * np.cos(x), strict=True)
    text = "\n".join(";".join(f"{value:.12f}".replace(".", ",") for value in row) for row in rows)
    entry = table(tmp_path, f"Measured;;\nTemperature [eV];x;Density\n{text}")
    read = first_fields(tmp_path, entry | {"drift": 0.3})
    formulas = {"density": "1 + 0.2*cos(x)", "temperature": "2 + sin(x/2)", "drift": 0.3}
    written = first_fields(tmp_path, formulas)
    for name in ("density", "velocity", "temperature"):
        np.testing.assert_allclose(read[f"fields/{name}"], written[f"fields/{name}"], atol=1e-6)


def test_rows_are_joined_by_lines_and_a_repeated_x_is_a_jump(tmp_path):
    entry = table(tmp_path, "x density\n0 1\n1 3\n1 0.5\n2 0.5")
    result = first_fields(
        tmp_path, entry, domain={"x": [0, 2], "cells": 16, "boundary": "reflecting"}
    )
    x = result["fields/x"]
    np.testing.assert_allclose(
        result["fields/density"][0], np.where(x < 1, 1 + 2 * x, 0.5), rtol=1e-12
    )


def test_a_case_with_a_table_resumes_unless_the_table_has_changed(tmp_path):
    case = plasma_document(table(tmp_path, "x,density\n0,1\n6,1.1\n13,1"), solver="plasma-fluid")

    def run(name, end, **options):
        timed = case | {"time": {"step": 0.1, "end": end}, "output": {"field_interval": 0.1}}
        return kinsim.run(timed, output=tmp_path / name, **options)

    run("parts.h5", 0.2)
    assert_same_bits(run("parts.h5", 0.4, resume=True), run("whole.h5", 0.4))
    table(tmp_path, "x,density\n0,1\n6,1.2\n13,1")
    with pytest.raises(CaseError, match=r"initial\.0\.file: the file has changed"):
        run("parts.h5", 0.6, resume=True)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("x,density\n0,1\n12,1", {}, "runs from x = 0 to 12, and does not cover"),
        ("x,density\n0,1\n6,-1\n13,1", {}, "line 3 has a density below zero"),
        ('x,density\n0,1.5\n13,"1,200"', {}, "line 3 has '1,200'"),
        ("x,density\n0,1\n6,\n13,1", {}, "line 3 lacks its density"),
        ("x,density\n0,1\n13,1", {"density": 2}, "has a column density, and the entry"),
        ("x,density,temprature\n0,1,2\n13,1,2", {}, "did you mean 'temperature'"),
        ("x,density,T\n0,1,2\n13,1,2", {}, "the column 'T' is not read"),
        ("position,n\n0,1\n13,1", {}, "name the columns x, and any of density"),
        ("0,1,2.5\n13,1,2", {}, "has 3 columns and no header"),
        ("x,density\n0,1\n13,1\n0,2", {}, "several rows at x = 0"),
        ("x,density\n0,1\n13,1", {"distribution": "exp(-v^2)"}, "distribution excludes file"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, text, keys, message):
    with pytest.raises(CaseError, match=message) as refusal:
        first_fields(tmp_path, table(tmp_path, text) | keys)
    assert "initial.0" in str(refusal.value)


@pytest.mark.parametrize("entry", [{}, {"distribution": "exp(-v^2/2)/sqrt(2*pi)"}])
def test_noise_has_its_size_and_keeps_the_mass(tmp_path, entry):
    density = first_fields(tmp_path, entry | {"noise": 1e-3}, cells=256)["fields/density"][0]
    assert density.mean() == pytest.approx(1, abs=1e-12)
    assert density.std() == pytest.approx(1e-3, rel=0.06)


def test_noise_follows_the_seed_and_more_cells_keep_its_long_waves(tmp_path):
    def waves(cells, seed):
        density = first_fields(tmp_path, {"noise": 0.01}, cells=cells, seed=seed)["fields/density"][
            0
        ]
        mode = np.arange(1, 9)
        shift = np.exp(-1j * np.pi * mode / cells) / np.sinc(mode / cells)
        return np.fft.rfft(density)[mode] / cells * shift

    np.testing.assert_allclose(waves(128, 1), waves(64, 1), rtol=1e-6)
    assert np.abs(waves(64, 1) - waves(64, 2)).max() > 1e-3


def test_noise_that_empties_a_place_is_refused(tmp_path):
    with pytest.raises(CaseError, match=r"initial\.0\.noise: 0\.9 takes the density to zero"):
        first_fields(tmp_path, {"noise": 0.9})
