import numpy as np
import pytest
import scipy.sparse as sparse

import kinsim
from kinsim.case.deck import Deck
from kinsim.errors import CaseError, RunError
from kinsim.runner import assembly
from kinsim.runner.plan import prepare
from kinsim.solvers.meshless import superlu
from kinsim.solvers.meshless.galerkin import preconditioner
from kinsim.solvers.meshless.linear import LinearSolver, methods_for, system_size
from support import CONFIGS

LINE = sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(30, 30))
MATRIX = sparse.csr_array(sparse.kronsum(LINE, LINE))
DISK = CONFIGS / "poisson_disk.toml"


def test_auto_iterates_where_superlu_would_overflow():
    assert methods_for("auto", 10**7, 5, 1, 1) == ["direct"]
    assert methods_for("auto", 12 * 10**6, 5, 1, 1)[0] == "amg"  # too many rows
    assert methods_for("auto", 10**6, 80, 1, 1)[0] == "amg"  # too many entries
    assert preconditioner.methods_for("auto", 12 * 10**6, 1, 1) == ["amg"]


@pytest.mark.parametrize("method", ["direct", "ilu"])
@pytest.mark.parametrize("solver", ["meshless-strong", "meshless-galerkin", "meshless-weak"])
def test_a_named_method_is_refused_before_the_cloud_is_built(monkeypatch, solver, method):
    monkeypatch.setattr(assembly, "memory_limit", lambda: 10**18)
    settings = {"solver": solver, "cloud.count": 2e7, "linear_solver.method": method}
    with pytest.raises(CaseError, match=r"(method|count): SuperLU's 32-bit indices allow"):
        prepare(Deck.open(DISK, settings))


def test_the_fill_of_a_solid_overflows_before_its_matrix():
    with pytest.raises(CaseError, match="entries in the factors"):
        superlu.refuse_named("direct", *system_size(10**5, 70, 3, 3))


@pytest.mark.parametrize("method", ["direct", "ilu", "blocks"])
def test_the_true_size_is_checked_before_each_factorisation(monkeypatch, method):
    monkeypatch.setattr(superlu, "LARGEST_INDEX", 188 * 899)
    with pytest.raises(RunError, match=r'899 unknowns, not 900\); take fewer nodes, or .*"amg"'):
        LinearSolver(MATRIX, [method]).solve(np.ones(900))


def test_a_matrix_larger_than_its_estimate_ends_a_galerkin_run(monkeypatch):
    monkeypatch.setattr(superlu, "LARGEST_INDEX", 1000)
    monkeypatch.setattr(preconditioner, "excess", lambda *_: "")
    with pytest.raises(RunError, match=r"32-bit .*; take fewer nodes"):
        kinsim.run(DISK, "out.h5", {"solver": "meshless-galerkin", "cloud.count": 100})
