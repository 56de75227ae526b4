"""What a release stored opens exactly in every later one, and resumes to rounding."""

import hashlib
import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import kinsim
from kinsim.case.deck import Deck
from kinsim.results.format import FORMAT_VERSION
from kinsim.runner.figure import draw
from kinsim.studies.jobs import file_name
from kinsim.studies.sweep import plan_sweep

pytestmark = pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")
STORED = Path(__file__).parent
RESULTS = sorted(STORED.glob("format-*/*.h5"))
HALVES = [path for path in RESULTS if path.stem.endswith("-half")]


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda p: f"{p.parent.name}/{p.stem}")


def copied(path, target):
    for source in path.parent.glob(f"{path.name}*"):
        shutil.copyfile(source, source.name.replace(path.name, target))
    return Path(target)


def test_the_stored_files_never_change():
    found = {
        f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {path.relative_to(STORED).as_posix()}"
        for path in STORED.glob("format-*/*")
    }
    assert found == set((STORED / "SHA256SUMS").read_text().splitlines())


def test_every_format_has_a_result_and_a_checkpoint_of_each_family():
    for version in range(1, FORMAT_VERSION + 1):
        saved = (STORED / f"format-{version}").glob("*.checkpoint")
        assert {path.name.split("-")[0] for path in saved} >= {"plasma", "membrane", "meshless"}


@each(RESULTS)
def test_every_value_and_attribute_reads_back_as_it_was(path):
    stored, names = kinsim.load(path), []
    with h5py.File(path) as file:
        file.visit(names.append)
        raw = {name: file[name] for name in names if isinstance(file[name], h5py.Dataset)}
        assert stored.datasets.keys() == raw.keys()
        for name, dataset in raw.items():
            values = dataset.asstr()[()] if dataset.dtype == object else dataset[()]
            np.testing.assert_array_equal(stored[name], values, err_msg=name, strict=True)
            assert stored.long_names[name] == dataset.attrs["long_name"]
            scales = [dataset] if dataset.is_scale else [axis[0] for axis in dataset.dims]
            assert stored.axes[name] == tuple(Path(scale.name).name for scale in scales)
        assert stored.attributes == dict(file.attrs)
        order = file.attrs["summary_order"].split()
        assert list(stored.summary.items()) == [(n, file["summary"][n][()]) for n in order]
        assert stored.warnings == file.attrs["warnings"].splitlines()
    assert stored.status is kinsim.Status.COMPLETE
    assert any(axes.has_data() for axes in draw([stored]).axes)


@each(RESULTS)
@pytest.mark.parametrize("lacking", [False, True], ids=["as stored", "lacking keys"])
def test_resume_and_sweep_leave_a_finished_result_alone(path, lacking):
    case, varied = kinsim.load(path).case, {"seed": 0}
    result = copied(path, file_name(varied))
    if lacking:  # as if this key and this table had been added since
        with h5py.File(result, "r+") as file:
            for text in ("seed = 0\n", "[uncertainty]\norder = 5\n"):
                file.attrs["case"] = file.attrs["case"].replace(text, "")
        assert kinsim.load(result).case != case
    before = result.read_bytes()
    kinsim.run(case, result, resume=True)
    assert result.read_bytes() == before
    assert plan_sweep(Deck.open(case), [varied], Path()).count("complete") == 1


@each(HALVES)
def test_a_checkpoint_resumes_to_rounding(path):
    stored = kinsim.load(path.with_name(path.name.replace("-half", "")))
    marked = next(name for name in stored.series if name != "t")
    with h5py.File(copied(path, "a.h5"), "r+") as file:  # a run from t = 0 would lose the mark
        file[marked][1] = stored[marked][1] = 7
    resumed = kinsim.run(stored.case, "a.h5", resume=True)
    for name, values in stored.datasets.items():
        # The Sobol indices of a value that does not vary are ratios of rounding errors.
        if "_seconds" in name or (name.startswith("sobol") and name.endswith(("mass", "momentum"))):
            continue
        if values.dtype.kind != "f":
            np.testing.assert_array_equal(resumed[name], values, err_msg=name)
            continue
        # Two steps of sums in another order, on terms of size 1. Theory ends with an iteration.
        rounding = (1e-8 if "theory" in name else 1e-12) * max(1, np.abs(values).max())
        np.testing.assert_allclose(resumed[name], values, rtol=0, atol=rounding, err_msg=name)


@each(HALVES)
def test_a_result_that_lacks_datasets_extends_and_is_drawn(path):
    stored = kinsim.load(path.with_name(path.name.replace("-half", "")))
    newer = ("total_energy", "total_energy_std", "density", "potential", "shift_speed")
    timed = (name for name, axes in stored.axes.items() if axes[:1] in (("t",), ("snapshot",)))
    lacking = [name for name in timed if name.endswith(newer)]
    with h5py.File(copied(path, "a.h5"), "r+") as file:  # as if they had been added since
        for name in lacking:
            del file[name]
    resumed = kinsim.run(stored.case, "a.h5", resume=True)
    assert lacking
    for name in lacking:
        stored[name][: 1 if name.startswith("fields/") else 2] = np.nan  # before t = 0.1
        np.testing.assert_allclose(resumed[name], stored[name], 1e-12, 1e-12, err_msg=name)
    assert not re.search(r"\bnan\b", " ".join(resumed.warnings))
    assert any(axes.has_data() for axes in draw([resumed]).axes)
