"""`mpiexec -n R kinsim run`, on real ranks that use no network."""

import json
import os
import re
import signal
import subprocess
from contextlib import suppress
from importlib.metadata import distribution
from pathlib import Path

import numpy as np
import pytest

import kinsim
from kinsim.studies.compare import compare
from support import CONFIGS, KINSIM, assert_same_bits, command, environment, wait_for

LANDAU = CONFIGS / "landau.toml"
SMALL = {"particles.count": 30_011, "time.step": 0.1, "time.end": 2, "measure": {}, "expect": {}}
SMALL |= {"probe.n.of": "density", "probe.n.mode": 1}
SMALL |= {"probe.heat.of": "temperature", "probe.heat.at": 2}
# MPICH's usual launcher listens on every interface. This one forks, and opens no port at all.
MPIEXEC = distribution("mpich").locate_file(
    next(file for file in distribution("mpich").files if file.name == "mpiexec.gforker")
)
# Shared memory between the ranks, and no network device.
NO_NETWORK = {"UCX_TLS": "self,sm", "FI_PROVIDER": "shm"}
# Ranks that spin while they wait would starve each other beside the other tests.
POLITE = {"MPIR_CVAR_ENABLE_HEAVY_YIELD": "1", "MPIR_CVAR_POLLS_BEFORE_YIELD": "1"}
VARIANTS = {
    "plain": {},
    "uncertain collisions": {
        "parameters.alpha": {"uniform": [0.05, 0.15]},
        "uncertainty.order": 1,
        "collisions.frequency": 2,
        "particles.count": 40_000,
    },
    "fokker-planck": {
        "collisions": {"operator": "fokker-planck", "frequency": 2},
        "domain.velocity_dimensions": 3,
    },
    "two species and inflow": {
        "species": {"light": {"charge": -1}, "heavy": {"mass": 9}},
        # Not empty: at the edge of a vacuum, a temperature magnifies the rounding of the sums.
        "initial": [{"species": "light"}, {"species": "heavy", "density": 0.3}],
        "inflow": [{"species": "heavy", "wall": "right", "drift": -1}],
        "domain.boundary": "open",
        "probe.n.of": "light_density",
        "probe.heat.of": "light_temperature",
    },
    "magnetised": {
        "domain.velocity_dimensions": 3,
        "external.magnetic": [0.6, -0.8, 1.5],
        "initial": [{"drift": [0, 1, 0], "temperature": [1, 2, 3]}],
    },
    "projected between walls": {
        "parameters.alpha": {"uniform": [0.05, 0.15]},
        "uncertainty": {"order": 1, "nodes": 3},
        "domain.boundary": "reflecting",
        "domain.velocity_dimensions": 3,
        "particles.loading": "random",
    },
}


def settings(overrides):
    """JSON is TOML, but for the colons."""
    texts = {key: json.dumps(value, separators=(",", "=")) for key, value in overrides.items()}
    return [part for key, text in texts.items() for part in ("--set", f"{key}={text}")]


def launch(ranks, *arguments, through=(), **variables):
    return subprocess.Popen(
        [MPIEXEC, "-n", str(ranks), *through, *KINSIM, *map(str, arguments)],
        env=environment(**NO_NETWORK, **POLITE, **variables),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def finish(process):
    try:
        output, errors = process.communicate(timeout=200)
    except subprocess.TimeoutExpired:
        process.kill()
        raise
    return process.returncode, output, errors


def on_ranks(ranks, overrides, *options):
    return finish(launch(ranks, "run", LANDAU, "-o", "mpi.h5", *settings(overrides), *options))


def differing(path):
    """The momentum is zero to rounding, so the shares of its variance mean nothing."""
    found = compare(Path("mpi.h5"), path, rtol=1e-10, atol=1e-12)
    return [d for d in found if not (d.passed or re.fullmatch("sobol/.*/momentum", d.dataset))]


def rank_ids(launcher):
    children = Path(f"/proc/{launcher.pid}/task/{launcher.pid}/children").read_text()
    return [int(child) for child in children.split()]


@pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")
@pytest.mark.parametrize("variant", VARIANTS)
def test_two_ranks_agree_with_one_and_any_number_resumes(variant):
    overrides = SMALL | VARIANTS[variant] | {"output.field_interval": 1}
    code, output, errors = on_ranks(2, overrides)
    assert code == 0, errors
    assert output.count("complete: mpi.h5") == 1
    assert not differing(kinsim.run(LANDAU, overrides=overrides).path)
    if variant == "uncertain collisions":
        assert on_ranks(3, overrides | {"time.end": 3}, "--resume")[0] == 0
    kinsim.run(LANDAU, "mpi.h5", overrides | {"time.end": 4}, resume=True)
    assert not differing(kinsim.run(LANDAU, overrides=overrides | {"time.end": 4}).path)


def test_ranks_of_unequal_and_changing_counts_resume_to_the_bit():
    overrides = SMALL | VARIANTS["two species and inflow"] | {"collisions.frequency": 2}
    overrides |= {"output.field_interval": 1, "output.series_interval": 0.1}
    overrides |= {"initial": [{"species": "light"}]}
    assert on_ranks(2, overrides | {"time.end": 1})[0] == 0
    assert on_ranks(2, overrides, "--resume")[0] == 0
    resumed = kinsim.load("mpi.h5")
    assert on_ranks(2, overrides, "--force")[0] == 0
    assert_same_bits(resumed, kinsim.load("mpi.h5"))


@pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")
def test_the_ranks_find_the_noise_of_a_lone_process():
    faint = {"parameters.alpha": 1e-6, "measure.last.of": "field_norm", "measure.last.by": "max"}
    code, _, errors = on_ranks(3, SMALL | faint)
    assert code == 0, errors
    said = kinsim.load("mpi.h5").warnings
    assert "the particles' noise" in str(said)
    assert said == kinsim.run(LANDAU, overrides=SMALL | faint).warnings


@pytest.mark.parametrize(
    "stop", [signal.SIGUSR1, pytest.param(signal.SIGKILL, marks=pytest.mark.stress)]
)
def test_one_rank_stops_all_and_nothing_is_lost(stop):
    overrides = SMALL | {"time.end": 60}
    arguments = ["run", LANDAU, "-o", "mpi.h5", *settings(overrides)]
    launcher = launch(2, *arguments, "--set", "output.checkpoint_minutes=0")
    wait_for(Path("mpi.h5.checkpoint").exists)
    os.kill(rank_ids(launcher)[1], stop)
    code, _, errors = finish(launcher)
    stopped = kinsim.load("mpi.h5")
    assert stopped.t[-1] < 60
    if stop == signal.SIGUSR1:
        assert (code, stopped.status) == (128 + stop, kinsim.Status.INTERRUPTED), errors
    assert finish(launch(2, *arguments, "--resume"))[0] == 0
    resumed = kinsim.load("mpi.h5")
    np.testing.assert_array_equal(resumed["field_norm"][: len(stopped.t)], stopped["field_norm"])
    if stop == signal.SIGUSR1:
        assert finish(launch(2, *arguments, "--force"))[0] == 0
        assert_same_bits(resumed, kinsim.load("mpi.h5"))


def test_a_failure_of_rank_zero_alone_ends_all():
    launcher = launch(2, "run", LANDAU, "-o", "mpi.h5", *settings(SMALL | {"time.end": 2000}))
    wait_for(Path("mpi.h5").exists)  # by now the run has cleared what an earlier one left
    Path(".mpi.h5.checkpoint.tmp").symlink_to("/dev/full")
    os.kill(rank_ids(launcher)[1], signal.SIGUSR1)
    code, _, errors = finish(launcher)
    assert code == 3
    assert "No space left" in errors
    assert kinsim.load("mpi.h5").status is kinsim.Status.FAILED


def test_refusals_are_said_once():
    code, _, errors = on_ranks(2, {"solver": "plasma-grid"})
    assert (code, errors.count("cannot be split")) == (2, 1)
    assert not Path("mpi.h5").exists()
    Path("mpi.h5").write_text("precious")
    code, _, errors = on_ranks(2, SMALL)
    assert (code, errors.count("exists already")) == (2, 1)


def test_ranks_with_arguments_of_their_own_are_refused():
    each = ["sh", "-c", 'exec "$@" --set seed=$PMI_RANK -o $PMI_RANK.h5', "sh"]
    code, _, errors = finish(launch(2, "run", LANDAU, through=each))
    assert (code, errors.count("KINSIM_MPI=0")) == (2, 1), errors
    assert "-o is '0.h5' on rank 0 and '1.h5' on rank 1" in errors and "'seed=1'" in errors
    assert not list(Path().iterdir())


@pytest.mark.stress
def test_a_kill_during_the_last_checkpoint_leaves_the_one_before():
    """As Open MPI ends a job. A pipe for the new checkpoint keeps it from ever being finished."""
    overrides = SMALL | {"output.field_interval": 1, "output.series_interval": 0.1}
    assert on_ranks(2, overrides)[0] == 0
    earlier = Path("mpi.h5.checkpoint").read_bytes()
    overrides |= {"time.end": 60}
    launcher = launch(2, "run", LANDAU, "-o", "mpi.h5", *settings(overrides), "--resume")
    wait_for(lambda: kinsim.load("mpi.h5").status is kinsim.Status.RUNNING)
    os.mkfifo(unfinished := Path(".mpi.h5.checkpoint.tmp"))
    ranks = rank_ids(launcher)
    with unfinished.open("r+b", buffering=0) as pipe:
        for rank in ranks:
            os.kill(rank, signal.SIGTERM)
        assert pipe.read(2) == b"PK"
        for rank in ranks:
            with suppress(ProcessLookupError):
                os.kill(rank, signal.SIGKILL)
    finish(launcher)
    unfinished.unlink()
    assert Path("mpi.h5.checkpoint").read_bytes() == earlier
    code, _, errors = on_ranks(2, overrides, "--resume")
    assert (code, "at t = 2\n" in errors) == (0, True), errors
    resumed = kinsim.load("mpi.h5")
    assert on_ranks(2, overrides, "--force")[0] == 0
    assert_same_bits(resumed, kinsim.load("mpi.h5"))


def test_a_launch_without_mpi4py_is_refused_unless_the_ranks_are_apart(toy):
    Path("hidden").mkdir()
    Path("hidden/mpi4py.py").write_text("raise ImportError('absent')")
    launched = {"PMI_RANK": "0", "PMI_SIZE": "2"}
    done = command("run", toy, PYTHONPATH="hidden", **launched)
    assert (done.returncode, "extra `mpi`" in done.stderr) == (2, True)
    assert command("verify", toy, **launched).returncode == 2
    assert command("run", toy, KINSIM_MPI="0", **launched).returncode == 0


@pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")
@pytest.mark.parametrize("ranks", [3, pytest.param(2, marks=pytest.mark.slow)])
def test_the_rates_of_binary_collisions_do_not_depend_on_the_ranks(ranks):
    case = CONFIGS / "plasma/electron_ion_equilibration.toml"
    overrides = {"measure": {}, "expect": {}, "time.end": 15, "initial.0.temperature": [1, 7, 7]}
    overrides |= {"species.ion.count": 90_001, "probe.electrons.of": "electron_temperature_x"}
    code, _, errors = finish(launch(ranks, "run", case, "-o", "mpi.h5", *settings(overrides)))
    assert code == 0, errors
    several, one = kinsim.load("mpi.h5"), kinsim.run(case, overrides=overrides)
    for name in ("electrons", "ions"):
        assert several[name][0] == pytest.approx(one[name][0], rel=1e-10)
        assert np.ptp(several[name]) == pytest.approx(np.ptp(one[name]), rel=0.03)
    assert np.ptp(several["total_energy"]) < 1e-10 and np.ptp(several["momentum"]) < 1e-10
