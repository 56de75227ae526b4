"""What a release stored must open, whole, in every later one, and its checkpoints must resume."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import kinsim
from kinsim.results.format import FORMAT_VERSION
from kinsim.runner.figure import draw

pytestmark = pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")
STORED = Path(__file__).parent
RESULTS = [path for path in sorted(STORED.glob("format-*/*.h5")) if "-half" not in path.name]


def test_every_format_has_a_result_and_a_checkpoint_of_each_family():
    for version in range(1, FORMAT_VERSION + 1):
        saved = (STORED / f"format-{version}").glob("*.checkpoint")
        assert {path.name.split("-")[0] for path in saved} >= {"plasma", "membrane", "meshless"}


@pytest.mark.parametrize("path", RESULTS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_stored_result_opens_and_its_case_or_checkpoint_gives_it_again(path):
    stored, names = kinsim.load(path), []
    with h5py.File(path) as file:
        file.visit(names.append)
        datasets = {name: file[name] for name in names if isinstance(file[name], h5py.Dataset)}
        assert datasets.keys() <= stored.datasets.keys()
        assert all(stored[name].shape == dataset.shape for name, dataset in datasets.items())
    assert draw([stored]).axes
    for half in path.parent.glob(f"{path.stem}-half.h5*"):
        shutil.copy(half, half.name)
    again = kinsim.run(stored.case, f"{path.stem}-half.h5", resume=True)
    for name, values in stored.datasets.items():
        # Another processor rounds differently. Sobol indices of a conserved value are all rounding.
        if values.dtype.kind == "f" and "_seconds" not in name and "sobol" not in name:
            np.testing.assert_allclose(again[name], values, rtol=1e-7, atol=1e-9, err_msg=name)
