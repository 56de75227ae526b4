"""What every registered solver owes. A new one is tested on the bundled cases that name it."""

import signal
from functools import cache
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray

import kinsim
from kinsim.case.deck import Deck
from kinsim.results.panels import last
from kinsim.runner.launch import launch
from kinsim.runner.observer import Silent
from kinsim.runner.plan import prepare
from kinsim.runner.registry import find_solver
from kinsim.solvers import BUILT_IN
from support import CONFIGS, assert_same_bits

pytestmark = pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")
STEPS = 6
# Bundled cases are sized for their physics. These bounds still leave work for two threads.
LARGEST = {("particles", "count"): 50_000, ("cloud", "count"): 1500}


@cache
def example(solver):
    """The first case that names the solver, or else the first of its family."""
    decks = [Deck.open(path) for path in sorted(CONFIGS.rglob("*.toml"), key=_depth_and_name)]
    family = [d for d in decks if d.document["solver"].split("-")[0] == solver.split("-")[0]]
    assert family, f"bundle a case for {solver} in configs/"
    deck = next((d for d in family if d.document["solver"] == solver), family[0])
    deck = deck.with_overrides({"solver": solver, "measure": {}, "expect": {}, "reference": {}})
    case, changes = deck.validate(find_solver(solver).schema), {}
    for (table, key), largest in LARGEST.items():
        if (getattr(getattr(case, table, None), key, None) or 0) > largest:
            changes[f"{table}.{key}"] = largest
    if isinstance(case, kinsim.TimedCase):
        changes["time"] = {"step": case.time.dt, "end": case.time.at(STEPS)}
        changes["output"] = {"field_interval": case.time.at(2)}
    deck = deck.with_overrides(changes)
    return deck.with_overrides({"probe": probes_for(prepare(deck))}).document


def probes_for(plan):
    """The mean and the largest value of each field of one number a place."""
    fields = {**plan.layout.fields, **plan.layout.final_fields}
    places = {"x", "v", "r", "node"}
    names = [n for n, field in fields.items() if set(field.axes) <= places and "_std" not in n]
    return {f"{by}_of_{n}": {"of": n, "by": by} for n in names for by in ("mean", "max")}


def _depth_and_name(path):
    return len(path.parts), path.name


class SignalAtStep(Silent):
    def progress(self, step, steps):
        if step == 3:
            signal.raise_signal(signal.SIGUSR1)


@pytest.fixture(params=BUILT_IN)
def case(request):
    return example(request.param)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """The unbroken run of each solver, on one thread."""
    folder = tmp_path_factory.mktemp("unbroken")
    return cache(lambda solver: kinsim.run(example(solver), folder / f"{solver}.h5", threads=1))


@pytest.fixture
def unbroken(case, results):
    return results(case["solver"])


def test_a_resumed_run_equals_an_unbroken_one(case, unbroken):
    if "time" in case:
        with pytest.raises(KeyboardInterrupt):
            launch(Deck.open(case), Path("parts.h5"), SignalAtStep())
        assert len(kinsim.load("parts.h5").t) == 4
    else:  # what a kill leaves of a steady run
        with h5py.File(kinsim.run(case, "parts.h5").path, "r+") as file:
            file["status"][()] = kinsim.Status.RUNNING
    assert_same_bits(kinsim.run(case, "parts.h5", resume=True), unbroken)


def test_the_thread_count_changes_no_bit(case, unbroken):
    assert_same_bits(kinsim.run(case, threads=2), unbroken)


def test_probes_report_and_change_no_other_bit(case, unbroken):
    plain = kinsim.run(case, overrides={"probe": {}}, threads=1)
    for name in plain.datasets:
        if "_seconds" not in name:
            np.testing.assert_array_equal(unbroken[name], plain[name], err_msg=name)
    assert unbroken.warnings == plain.warnings
    values = {**unbroken.summary, **unbroken.series}
    assert case["probe"]
    for of in {probe["of"] for probe in case["probe"].values()}:
        mean, most = (np.ravel(values[f"{by}_of_{of}"])[-1] for by in ("mean", "max"))
        assert last(unbroken, of).min() - 1e-12 <= mean <= most + 1e-12


def test_the_stored_case_reproduces_the_result(unbroken):
    Path("stored.toml").write_text(unbroken.attributes["case"])
    again = kinsim.run("stored.toml")
    assert_same_bits(again, unbroken)
    assert again.case == unbroken.case


def test_every_dataset_opens_in_xarray_with_named_axes(unbroken):
    opened = set()
    for group, dataset in xarray.open_groups(unbroken.path).items():
        with dataset:
            for name, variable in dataset.variables.items():
                opened.add(path := f"{group}/{name}".strip("/"))
                assert variable.attrs["long_name"]
                assert variable.dims == unbroken.axes[path]
                assert not any(axis.startswith("phony") for axis in variable.dims)
                np.testing.assert_array_equal(variable.values, unbroken[path])
    assert opened == unbroken.datasets.keys()
