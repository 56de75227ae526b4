"""Programs and case files that were written against a release keep working."""

from pathlib import Path

import numpy as np
import pytest

import kinsim
from released.surface import HERE, surface


def breaks(released, present):
    """A fact may be added but not lost. A demand may be dropped, but added only to what is new."""
    owners = {fact.partition(": ")[0] for fact in released}
    lost = [f"lost: {fact}" for fact in released - present if ": needs " not in fact]
    demands = [f"new: {f}" for f in present - released if f.partition(": needs ")[0] in owners]
    return sorted(lost + demands)


def test_the_released_surface_is_still_there():
    found = breaks(set((HERE / "surface.txt").read_text().splitlines()), surface())
    assert not found, "\n".join(found)


def test_additions_pass_and_removals_and_new_demands_do_not():
    released = {"f: takes a", "f: needs a"}
    assert not breaks(released, {"f: takes a", "f: takes b", "g: needs c"})
    assert breaks(released, {"f: needs b"}) == ["lost: f: takes a", "new: f: needs b"]


def test_the_example_solver_works_as_it_was_released(monkeypatch):
    """example/ is a frozen copy of docs/example."""
    monkeypatch.syspath_prepend(HERE / "example")
    case = HERE / "example" / "heat.toml"
    kinsim.run(case, "heat.h5")
    result = kinsim.run(case, Path("heat.h5"), {"time.end": 3}, resume=True)
    # Each of the 150 explicit steps multiplies the sine wave on 32 cells by the same factor.
    factor = 1 - 4 * result["nodes/parameters/D"] * 0.02 * 32**2 * np.sin(np.pi / 32) ** 2
    np.testing.assert_allclose(result["nodes/spread"][-1], factor**150 / np.sqrt(2), rtol=1e-12)
    assert result.summary["rate"] == pytest.approx(result.summary["theory_rate"], rel=0.01)
    assert result.fields["u"].shape == (16, 32)
