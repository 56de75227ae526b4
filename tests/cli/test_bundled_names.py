"""A bundled case by its name, and its completion by the shell."""

from pathlib import Path

import pytest

from kinsim.case.bundled import bundled_cases
from kinsim.case.deck import Deck
from kinsim.errors import CaseError
from kinsim.studies.verify import find_cases
from support import OSCILLATOR, command


def test_every_bundled_name_opens_its_case():
    for name, path in bundled_cases().items():
        assert Deck.open(name) == Deck.open(path)


def test_a_bundled_case_finds_its_mesh_and_leaves_no_copy():
    assert command("check", "bracket").returncode == 0
    assert not list(Path().iterdir())


@pytest.mark.parametrize("file", ["landau", "landau.toml"])
def test_a_file_here_comes_first(file):
    Path(file).write_text(OSCILLATOR)
    deck = Deck.open("landau")
    assert deck.document["solver"] == "oscillator"
    assert ["not the bundled" in text for text in deck.notices] == [True] * (file != "landau")


def test_a_folder_of_results_does_not_hide_the_name():
    Path("landau").mkdir()
    assert Deck.open("landau").path == bundled_cases()["landau"]
    assert find_cases([Path("landau")]) == [Path("landau")]


@pytest.mark.parametrize(
    ("name", "fix"), [("landua", "the bundled case 'landau'"), ("cases/landau", "no such file")]
)
def test_a_near_miss_runs_nothing(name, fix):
    with pytest.raises(CaseError, match=fix):
        Deck.open(name)


@pytest.mark.parametrize(
    ("line", "files"),
    [("run land", {"land.toml"}), ("verify land", {"land.toml"}), ("new land", set())],
)
def test_the_shell_completes_bundled_names(line, files):
    Path("land.toml").touch()
    shell = {"_KINSIM_COMPLETE": "complete_bash", "COMP_WORDS": f"kinsim {line}", "COMP_CWORD": "2"}
    names = {name for name in bundled_cases() if name.startswith("land")}
    assert set(command(**shell).stdout.split()) == names | files | {"landau"}


def test_a_run_draws_its_result_and_keeps_it_if_that_fails():
    short = ("run", "particle_pushed", "--set=time.end=1", "--set=expect={}")
    drawn = command(*short, "--of", "potential", "--at", 1)
    figure = Path(drawn.stdout.rpartition("figure: ")[2].strip())
    assert figure == Path("results/particle_pushed-potential-t1.png")
    assert figure.read_bytes().startswith(b"\x89PNG")
    refused = command(*short, "--of", "potental")
    assert refused.returncode == 2
    assert "kinsim plot results/particle_pushed-2.h5" in refused.stderr
    assert Path("results/particle_pushed-2.h5").exists()


def test_a_sweep_overlays_its_usual_figures_if_they_are_few():
    sweep = ("sweep", "particle_pushed", "--set=time.end=1", "--plot", "-j1", "-o", "starts")
    refused = command(*sweep, "--vary", "particles.velocity.0=0:1:11")
    assert (refused.returncode, "--plot: overlays at most" in refused.stderr) == (2, True)
    assert command(*sweep, "--vary", "particles.velocity.0=0,0.5").returncode == 0
    assert Path("starts/overlay.png").read_bytes().startswith(b"\x89PNG")


def test_a_second_run_says_that_the_usual_name_holds_the_first():
    short = ("run", "particle_pushed", "--set=time.end=1", "--set=expect={}")
    note = "add -o results/particle_pushed.h5 --force"
    assert note not in command(*short).stderr
    assert note in command(*short, "--force").stderr
