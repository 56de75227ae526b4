import shutil
from pathlib import Path
from xml.etree import ElementTree

import h5py
import numpy as np

import kinsim
from kinsim.studies.compare import compare
from support import command


def failing(*arguments):
    return {d.dataset: d for d in compare(*arguments) if not d.passed}


def test_compare_leaves_timings_out_and_applies_its_tolerances(toy):
    a, b = kinsim.run(toy).path, kinsim.run(toy).path
    c = kinsim.run(toy, overrides={"amplitude": 1 + 1e-6}).path
    assert command("compare", a, b).returncode == 0
    done = command("compare", a, c)
    assert done.returncode == 1
    assert any(line.split()[:2] == ["FAIL", "wave"] for line in done.stdout.splitlines())
    np.testing.assert_allclose(failing(c, a)["wave"].absolute, 1e-6)
    assert not failing(a, c, 2e-6, 0)
    assert not failing(a, c, 0, 2e-6)
    assert "wave" in failing(a, c, 4e-7, 4e-7)
    assert command("compare", a, toy).returncode == 2


def test_nan_and_missing_datasets_and_rows_are_differences(toy):
    a, b = kinsim.run(toy).path, Path("b.h5")
    shutil.copy(a, b)
    with h5py.File(b, "r+") as file:
        file["wave"][3] = np.nan
        del file["summary/decay"]
    assert failing(a, b, 1e9, 1e9).keys() == {"wave", "summary/decay"}
    assert failing(b, b).keys() == {"wave"}
    assert "shapes" in failing(a, kinsim.run(toy, overrides={"time.end": 9}).path)["wave"].note


def test_junit_reports_passes_failures_and_errors(toy):
    Path("wrong <&>.toml").write_text(toy.read_text().replace('"theory_rate"', "1"))
    Path("broken.toml").write_text(toy.read_text() + '\n"\\u0001" = 1')
    assert command("verify", ".", "--junit", "ci/report.xml").returncode == 2
    suite = ElementTree.parse("ci/report.xml").find("testsuite")
    assert [suite.get(name) for name in ("tests", "failures", "errors")] == ["3", "1", "1"]
    assert {case.get("name"): case[0].tag for case in suite} == {
        "broken.toml": "error",
        "toy.toml": "system-out",
        "wrong <&>.toml": "failure",
    }


def test_only_a_later_version_may_record_more(toy):
    new, old = (kinsim.run(toy, name).path for name in ("new.h5", "old.h5"))
    with h5py.File(old, "r+") as file:
        del file["summary/theory_rate"]
    assert command("compare", new, old).returncode == 1
    for version, code in (("0.1.0", 0), ("10.0.0", 1)):
        with h5py.File(old, "r+") as file:
            file.attrs["kinsim_version"] = version
        assert command("compare", new, old).returncode == code
