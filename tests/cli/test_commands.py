import csv
import json
import tomllib
from pathlib import Path

import jsonschema
import numpy as np
import pytest

import kinsim
from support import CONFIGS, assert_same_bits, command


def test_run_shows_a_failed_expectation_but_succeeds(toy):
    done = command("run", toy, "--set", "expect.decay.value=1", "--set", "time.step=0.03")
    assert done.returncode == 0
    assert "FAIL" in done.stdout
    assert "shortened" in done.stderr
    assert "\x1b" not in done.stdout + done.stderr


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["run", "--set", "omeg=1"], 2, "toy.toml: omeg: unknown key; did you mean 'omega'?"),
        (["run", "--set", "rate=1000"], 3, "is not finite"),
        (["run", "--threads", "0"], 2, "--threads"),
        (["run", "-o", "."], 2, "not a regular file"),
        (["check", "--set", "time.end=0"], 2, "time.end"),
        (["show"], 2, "not an HDF5 file"),
        (["verify"], 0, ""),
        (["verify", "--set", "expect.decay.value=1"], 1, ""),
        (["verify", "--set", "omeg=1"], 2, "unknown key"),
        (["verify", "--set", "rate=1000"], 3, "is not finite"),
    ],
)
def test_exit_codes(toy, arguments, code, message):
    done = command(*arguments, toy)
    assert (done.returncode, message in done.stderr) == (code, True)
    assert "Traceback" not in done.stderr
    assert Path("results").exists() == (arguments[0] == "run" and code == 3)


def test_show_gives_the_summary_the_series_and_the_case(toy):
    report = json.loads(command("run", toy, "--json", "--set", "omega=4").stdout)
    assert (report["status"], report["output"]) == ("complete", "results/toy.h5")
    assert json.loads(command("show", report["output"], "--json").stdout) == report
    result = kinsim.load(report["output"])
    rows = list(csv.DictReader(command("show", result.path, "--csv").stdout.splitlines()))
    np.testing.assert_array_equal([float(row["wave"]) for row in rows], result["wave"])
    Path("again.toml").write_text(command("show", result.path, "--case").stdout)
    assert_same_bits(kinsim.run("again.toml"), result)


def test_check_prints_a_case_with_its_costs_and_warnings():
    done = command("check", CONFIGS / "landau.toml", "--set", "time.step=2")
    assert tomllib.loads(done.stdout)["time"]["step"] == 2
    assert "# memory" in done.stdout
    assert "warning: time.step" in done.stderr
    assert not list(Path().iterdir())


def test_list_and_new():
    assert {"plasma-particles", "oscillator", "landau"} <= set(command("list").stdout.split())
    assert command("new", "landau").returncode == 0
    assert Path("landau.toml").read_text() == (CONFIGS / "landau.toml").read_text()
    assert "exists already" in command("new", "landau").stderr
    assert "did you mean 'landau'" in command("new", "landua").stderr


def test_the_json_schema_accepts_the_bundled_cases_and_no_typo():
    validator = jsonschema.Draft202012Validator(json.loads(command("schema").stdout))
    for path in CONFIGS.rglob("*.toml"):
        case = tomllib.loads(path.read_text())
        validator.validate(case)
        assert not validator.is_valid(case | {"typo": 1})
