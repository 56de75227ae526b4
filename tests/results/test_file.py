from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray

import kinsim
from support import command, start, wait_for


def test_a_live_file_opens_in_plain_h5py_and_xarray_and_has_one_writer(toy):
    run = start("run", toy, "-o", "live.h5", "--set", "time.end=1000", TOY_SLEEP="0.02")
    try:
        wait_for(lambda: Path("live.h5").exists() and len(kinsim.load("live.h5").t) > 5)
        with h5py.File("live.h5") as file:
            assert file["status"][()] == 0
            t = file["t"][()]
            valid = np.isfinite(t)
            np.testing.assert_allclose(file["size"][()][valid], np.exp(-0.2 * t[valid]))
        with xarray.open_dataset("live.h5") as data:
            assert data.wave.dims == ("t",)
        second = command("run", toy, "-o", "live.h5", "--force")
        assert (second.returncode, "another run" in second.stderr) == (2, True)
    finally:
        run.kill()
        run.communicate()
    assert len(kinsim.load("live.h5").t) >= valid.sum()


def test_a_complete_file_describes_itself(toy):
    kinsim.run(toy, "a.h5")
    with h5py.File("a.h5") as file:
        assert (file.attrs["format_version"], file.attrs["solver"]) == (1, "oscillator")
        assert {"kinsim_version", "numpy_version", "case"} <= set(file.attrs)
        names = []
        file.visit(names.append)
        for dataset in (file[name] for name in names if isinstance(file[name], h5py.Dataset)):
            assert dataset.attrs["long_name"]
            assert np.isfinite(dataset[()]).all()
    with xarray.open_datatree("a.h5") as tree:
        assert tree["fields/ramp"].dims == ("snapshot", "x")
        assert tree["summary/decay"] == pytest.approx(-0.2, rel=1e-3)


def test_other_files_are_refused(toy):
    h5py.File("other.h5", "w").close()
    Path("cut.h5").write_bytes(kinsim.run(toy).path.read_bytes()[:3000])
    for name, cause in [(toy, "not an HDF5"), ("other.h5", "not a kinsim"), ("cut.h5", "damaged")]:
        with pytest.raises(kinsim.CaseError, match=cause):
            kinsim.load(name)
