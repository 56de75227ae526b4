"""The Vlasov-wave system on a grid in x and v:

    f_t + v f_x − (W′ + ∂φ/∂x) f_v = 0,    source = σ1⋆ρ,    ρ = ∫f dv.

A step is a half step of the wave, a Strang step of the gas in the frozen φ, and another half step.
"""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from kinsim.errors import CaseError
from kinsim.kinetic.initial import InitialState
from kinsim.kinetic.knobs import order_of, ripple_on, velocity_knobs
from kinsim.kinetic.phase_grid import checks
from kinsim.kinetic.phase_grid.distribution import Distribution
from kinsim.kinetic.phase_grid.sampling import sample
from kinsim.kinetic.phase_grid.space import PhaseSpace
from kinsim.numerics.arrays import Array, Complex
from kinsim.numerics.interpolant import Interpolant
from kinsim.protocol import Axis, Knob, Layout, Noise, Quantity, Record, Solver, State, Values
from kinsim.solvers.membrane.applied import AppliedPotential
from kinsim.solvers.membrane.coupling import Coupling
from kinsim.solvers.membrane.dispersion import kinetic_theory
from kinsim.solvers.membrane.gas import NORMS, THEORY, initial_state
from kinsim.solvers.membrane.grid.doubts import GasDoubts, drift_warnings
from kinsim.solvers.membrane.knobs import medium_knobs
from kinsim.solvers.membrane.medium import ENERGIES, FIELDS, Medium
from kinsim.solvers.membrane.schema import MembraneCase

_SERIES = {
    **NORMS,
    "particle_energy": Quantity("kinetic, external and interaction energy of the gas"),
    **ENERGIES,
    "exchange_residual": Quantity("energy the wave gained less what the gas gave, in a step"),
    "mass": Quantity("mass"),
    "entropy": Quantity("entropy, the integral of -f log f"),
}
_FIELDS = {
    "density": Quantity("density", ("x",)),
    **FIELDS,
    "distribution": Quantity("distribution", ("x", "v")),
}


class MembraneGridSolver(Solver[MembraneCase]):
    schema = MembraneCase
    figure = "kinsim.solvers.membrane.figure:draw"

    def __init__(self, case: MembraneCase) -> None:
        super().__init__(case)
        self.initial, self.space = _checked_gas(case)
        self.f = Distribution(self.space, case.time.dt)
        self.medium = Medium(case)
        self._applied = AppliedPotential(case.external.potential, case.domain)
        self._doubts = GasDoubts(case, self.initial, self.f, self._applied)
        self._first_energy: float | None = None

    @classmethod
    def memory_bytes(cls, case: MembraneCase) -> int:
        gas = Distribution.memory_bytes(case.domain.cells, case.grid.v_cells) if case.grid else 0
        return Medium.memory_bytes(case) + gas

    @classmethod
    def knobs(cls, case: MembraneCase) -> list[Knob]:
        assert case.grid
        assert case.initial
        cells = Knob.count("domain.cells", case.domain.cells, order_of(case.grid), ratio=1.5)
        velocities = velocity_knobs(case.initial, case.domain, case.grid)
        return [cells, *velocities, *medium_knobs(case.membrane)]

    @classmethod
    def ripple(cls, case: MembraneCase) -> dict[str, Any]:
        assert case.initial
        return ripple_on(case.initial, case.domain)

    def layout(self) -> Layout:
        axes = {
            "x": Axis("position", self.case.domain.centres, sampled=True),
            "v": Axis("velocity", self.space.v, sampled=True),
            "r": self.medium.r_axis,
        }
        return Layout(axes=axes, series=_SERIES, fields=_FIELDS, summary=THEORY)

    def warnings(self) -> list[str]:
        found = self._doubts.warnings()
        if self._first_energy is not None:  # once it has started
            drift = self._energies()["total_energy"] - self._first_energy
            found += drift_warnings(drift, self.f.totals(self._acceleration).kinetic_energy)
        return found

    def review(self, record: Record) -> list[str]:
        return self._doubts.review(self, record)

    def noise(self) -> Mapping[Noise, Values]:
        potential = self._coupling.values(self._potential)
        return self._doubts.noise(self._coupling, self.f.density, potential)

    def theory(self) -> dict[str, float]:
        return kinetic_theory(self._doubts.waves)

    def start(self) -> None:
        self._coupling = Coupling(self.case.domain, self.case.membrane.particle_radius)
        self.f.start(sample(self.initial, self.space))
        self._land()
        self.medium.start(self._source)
        self._potential, self._interaction = self._feel()
        self._acceleration = np.zeros(self.case.domain.cells)  # of the last step
        self._residual, self._first_moment = 0.0, self._applied.first_moment(self.f.density)
        self._first_energy = self._energies()["total_energy"]
        self._doubts.watch.look(0)

    def advance(self, step: int) -> None:
        medium = self.medium
        before = medium.wave_energy + medium.radiated_energy
        medium.half_step(self._source)
        frozen, interaction = self._feel()
        received = interaction - self._interaction
        self._move(frozen, first=step == 0)
        medium.half_step(self._source)
        self._potential, self._interaction = self._feel()
        received += self._interaction - self._coupling.integral(self._modes, frozen)
        self._residual = medium.wave_energy + medium.radiated_energy - before + received
        self._doubts.watch.look(step + 1)
        self._doubts.seam.look(step + 1, self.f.density)

    def series(self) -> Values:
        return {
            "force_norm": self._coupling.slope_norm(self._potential),
            "density_norm": self._coupling.ripple_norm(self._modes),
            **self._energies(),
            "exchange_residual": self._residual,
            "mass": float(self._modes[0].real) * self.case.domain.dx,
            "entropy": self.f.entropy(),
        }

    def fields(self) -> Values:
        return self.values_to_probe(_FIELDS)

    def interpolant_of(self, name: str) -> Interpolant:
        own = self.space.in_x_and_v if name == "distribution" else self.space.in_x
        return self.medium.interpolants.get(name, own)

    def values_to_probe(self, names: Collection[str]) -> Values:
        makers: dict[str, Callable[[], Array]] = {
            "density": self.f.density.copy,
            "potential": lambda: self._coupling.values(self._potential),
            "wave": self.medium.wave,
            "distribution": lambda: self.f.values(self._acceleration),
        }
        return {name: makers[name]() for name in names}

    def state(self) -> State:
        return {
            "acceleration": self._acceleration,
            "balance": np.array([self._residual, self._first_moment, self._first_energy]),
            **self.f.state(),
            **self._doubts.watch.state(),
            **self._doubts.seam.state(),
            **self.medium.state(),
        }

    def restore(self, state: State, step: int) -> None:
        self._coupling = Coupling(self.case.domain, self.case.membrane.particle_radius)
        self.f.restore(state)
        self._doubts.watch.restore(state, step)
        self._doubts.seam.restore(state)
        self._land()
        self.medium.restore(state)
        self._potential, self._interaction = self._feel()
        self._acceleration = state["acceleration"]
        self._residual, self._first_moment, self._first_energy = state["balance"].tolist()

    def _move(self, potential: Complex, first: bool) -> None:
        """The last step's closing half kick is still owed, and merges with this one's opening."""
        acceleration = self._coupling.force(potential) + self._applied.force
        self.f.advance(acceleration if first else (self._acceleration + acceleration) / 2)
        self._acceleration = acceleration
        if self._applied.tilt:
            in_flight = self.f.totals(np.zeros(len(acceleration)))
            self._first_moment += self.case.time.dt * in_flight.momentum
        self._land()

    def _land(self) -> None:
        self._modes = np.fft.rfft(self.f.density)
        self._source = self._coupling.values(self._coupling.smoothed(self._modes))

    def _feel(self) -> tuple[Complex, float]:
        """φ, and the interaction energy ∫ρφ dx."""
        potential = self._coupling.smoothed(np.fft.rfft(self.medium.potential))
        return potential, self._coupling.integral(self._modes, potential)

    def _energies(self) -> dict[str, float]:
        energy = self.f.totals(self._acceleration).kinetic_energy + self._interaction
        if self.case.external.potential is not None:
            energy += self._applied.energy(self.f.density, self._first_moment)
        return self.medium.energies(energy)


def _checked_gas(case: MembraneCase) -> tuple[InitialState, PhaseSpace]:
    problems = []
    if (initial := initial_state(case)) is None:
        problems.append(
            "initial: is missing, and membrane-grid needs its gas; "
            "add an [[initial]] table, such as density = 1 and temperature = 1"
        )
    if case.grid is None:
        speed = max(map(abs, initial.velocity_range())) if initial else 0
        problems.append(checks.missing_grid("membrane-grid", speed))
    if initial is None or case.grid is None:
        raise CaseError(*problems)
    space = PhaseSpace(case.domain, case.grid)
    checks.require_usable(initial, space, case.time.dt)
    return initial, space
