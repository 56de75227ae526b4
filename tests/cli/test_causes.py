"""`show` says why a run failed, and `check` why it would be refused."""

import json

import pytest
import xarray

import kinsim
import small_cases
from kinsim.cli.cases import check
from kinsim.cli.results import show
from kinsim.errors import CaseError, RunError

UNCERTAIN = {"parameters.damping": {"uniform": [0.1, 0.3]}, "expect": {}}
SAMPLED = {"uncertainty": {"method": "sampling", "samples": 2}}


@pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")
@pytest.mark.parametrize("more", [{}, UNCERTAIN | SAMPLED])
def test_show_gives_the_cause_of_a_failure(toy, more, capsys):
    with pytest.raises(RunError, match="is not finite") as caught:
        kinsim.run(toy, "a.h5", {"rate": 1000} | more)
    show(caught.value.output)
    assert f"cause: {caught.value}" in capsys.readouterr().out
    show(caught.value.output, as_json=True)
    assert json.loads(capsys.readouterr().out)["message"] == str(caught.value)
    xarray.open_dataset("a.h5", engine="h5netcdf").close()


def test_a_long_cause_is_cut_and_a_resume_forgets_it(toy, monkeypatch):
    def fail(*_):
        raise RunError("é" * 5000)

    with monkeypatch.context() as patch, pytest.raises(RunError):
        patch.setattr("toys.Oscillator.advance", fail)
        kinsim.run(toy, "a.h5")
    failed = kinsim.load("a.h5")
    assert failed.failure.endswith("éé...") and failed["wave"].tolist() == [1]
    assert kinsim.run(toy, "a.h5", resume=True).failure == ""


def neumann_disk(path, solver, flux, more=None):
    """The Laplacian of r² is 4, so a flux of 2 balances it."""
    tables = {
        "shape": [{"ball": {"center": [0, 0], "radius": 1}}],
        "cloud": {"count": 200},
        "poisson": {"laplacian": 4},
        "boundary": [{"neumann": flux}],
        "operators": {},
    }
    if solver == "meshless-advection":
        tables["flow"] = {"velocity": ["-y", "x"]}
    path.write_text(small_cases.text(solver, tables | (more or {})))
    return path


@pytest.mark.parametrize("solver", small_cases.MESHLESS)
def test_check_sees_neumann_data_that_do_not_balance(solver, tmp_path, capsys):
    check(neumann_disk(tmp_path / "a.toml", solver, 2))
    assert "balance" not in capsys.readouterr().err
    with pytest.raises(CaseError, match=r"a\.toml: boundary: .* does not balance"):
        check(neumann_disk(tmp_path / "a.toml", solver, 5))


@pytest.mark.parametrize("method", [{}, SAMPLED])
def test_check_sees_them_under_a_law(method, tmp_path):
    more = {"parameters": {"g": {"uniform": [5, 6]}}} | method
    with pytest.raises(CaseError, match=r"does not balance .*g = 5"):
        check(neumann_disk(tmp_path / "a.toml", "meshless-strong", "g", more))


def test_check_sees_one_floating_body_beside_a_held_one(tmp_path):
    more = {
        "shape": [{"ball": {"center": [x, 0], "radius": 1}} for x in (0, 4)],
        "boundary": [{"where": "x > 2", "dirichlet": 0}, {"neumann": 9}],
        "cloud": {"count": 400},
    }
    with pytest.raises(CaseError, match="does not balance"):
        check(neumann_disk(tmp_path / "a.toml", "meshless-strong", 0, more))
