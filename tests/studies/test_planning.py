import multiprocessing
import os
from pathlib import Path

import pytest

from kinsim.case.deck import Deck
from kinsim.cli import sweeping
from kinsim.errors import CaseError
from kinsim.studies import planning
from kinsim.studies.sweep import plan_sweep


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(planning, "ALONE_SECONDS", 0)
    monkeypatch.setattr(planning, "_TRIAL_SECONDS", 0)


def test_workers_plan_what_one_process_would(toy, impatient, monkeypatch):
    deck, cases = Deck.open(toy), [{"omega": omega} for omega in range(1, 9)]
    alone, here, prepare = plan_sweep(deck, cases, Path("out")), [], planning.prepare
    monkeypatch.setattr(planning, "prepare", lambda deck: here.append(deck) or prepare(deck))
    assert plan_sweep(deck, cases, Path("out"), cores=2) == alone
    assert len(here) == 2
    assert not multiprocessing.active_children()


@pytest.mark.slow
def test_a_worker_s_refusal_names_its_case(toy, impatient):
    cases = [{"omega": omega} for omega in (1, 2, 3, "nope")]
    with pytest.raises(CaseError, match=r"at omega=nope"):
        plan_sweep(Deck.open(toy), cases, Path("out"), cores=2)


@pytest.mark.slow
def test_the_cases_of_a_lost_worker_are_checked_here(impatient):
    class Fatal:
        """Ends the process that unpickles it."""

        def __call__(self, case):
            return planning.Checked(disk_bytes=case)

        def __reduce__(self):
            return os._exit, (1,)

    assert [own.disk_bytes for own in planning.check_all(Fatal(), range(6), 2)] == [*range(6)]


@pytest.mark.parametrize("quiet", [False, True])
def test_a_long_validation_shows_its_progress(toy, monkeypatch, capsys, quiet):
    monkeypatch.setattr(sweeping, "FIRST_LINE_SECONDS", 1e-9)
    with pytest.raises(CaseError):
        sweeping.sweep(toy, Path("out"), ["omega=1,2,nope"], quiet=quiet)
    assert capsys.readouterr().err == ("" if quiet else "validating: 1 of 3\n")
