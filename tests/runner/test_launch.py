from pathlib import Path

import numpy as np
import pytest

import kinsim
from support import start


def test_every_value_belongs_to_its_time(toy):
    result = kinsim.run(toy, overrides={"time.step": 0.3, "output.series_interval": 0.9})
    assert result.status == kinsim.Status.COMPLETE
    np.testing.assert_allclose(result.t, [*np.arange(0, 34, 3) * 10 / 34, 10], rtol=1e-15)
    snapshot, x = result.fields["snapshot"], result.fields["x"]
    assert (result.t[-1], snapshot[0], snapshot[-1]) == (10, 0, 10)
    np.testing.assert_allclose(result["wave"], np.exp(-0.2 * result.t) * np.cos(3 * result.t))
    exact = np.outer(np.exp(-0.2 * snapshot) * np.cos(3 * snapshot), x)
    np.testing.assert_allclose(result.fields["ramp"], exact)


def test_nothing_is_overwritten_silently(toy):
    assert [str(kinsim.run(toy).path) for _ in range(2)] == ["results/toy.h5", "results/toy-2.h5"]
    before = Path("results/toy.h5").read_bytes()
    with pytest.raises(kinsim.CaseError, match="--force"):
        kinsim.run(toy, "results/toy.h5")
    with pytest.raises(kinsim.CaseError, match="unknown key"):
        kinsim.run(toy, "results/toy.h5", {"omeg": 1}, force=True)
    assert Path("results/toy.h5").read_bytes() == before
    assert kinsim.run(toy, "results/toy.h5", {"time.end": 5}, force=True).t[-1] == 5
    with pytest.raises(kinsim.CaseError, match="replace the case"):
        kinsim.run(toy, toy, force=True)


def test_runs_that_start_together_get_a_file_each(toy):
    runs = [start("run", toy, "--set", f"amplitude={n}", TOY_SLEEP="0.002") for n in range(1, 5)]
    for run in runs:
        run.communicate()
    assert sorted(kinsim.load(p)["wave"][0] for p in Path("results").glob("*.h5")) == [1, 2, 3, 4]
    assert not list(Path("results").glob(".*"))


def test_a_refusal_leaves_no_output(toy):
    with pytest.raises(kinsim.CaseError):
        kinsim.run(toy, overrides={"measure.decay.of": "wav"})
    assert list(Path().iterdir()) == [toy]


def test_a_non_finite_value_stops_the_run_and_keeps_the_rows(toy):
    with pytest.raises(kinsim.RunError, match=r"step 15 \(t = 0.75\), wave is not finite"):
        kinsim.run(toy, "out.h5", {"rate": 1000})
    result = kinsim.load("out.h5")
    assert (result.status, len(result.t)) == (kinsim.Status.FAILED, 15)
    np.testing.assert_allclose(np.log(result["size"]), 1000 * result.t)


def test_a_steady_solver_has_no_time_axis():
    result = kinsim.run({"solver": "parabola", "height": 2})
    assert set(result.axes.values()) == {(), ("x",)}
    np.testing.assert_allclose(result.fields["u"], 2 * result.fields["x"] ** 2)
    with pytest.raises(kinsim.RunError, match="solve failed"):
        kinsim.run({"solver": "parabola", "height": 0}, "failed.h5")
    assert kinsim.load("failed.h5").status == kinsim.Status.FAILED


def test_warnings_reach_python_and_the_file(toy):
    with pytest.warns(kinsim.KinsimWarning, match="too few peaks"):
        result = kinsim.run(toy, overrides={"time.end": 1})
    assert "decay" not in result.summary
    assert "too few peaks" in result.warnings[0]


def test_every_public_name_exists():
    assert all(getattr(kinsim, name) for name in kinsim.__all__)
