"""The Vlasov-wave system on a grid in x and v:

    f_t + v f_x − (W′ + ∂φ/∂x) f_v = 0,    source = σ1⋆ρ,    ρ = ∫f dv.

A step is a half step of the wave, a Strang step of the gas in the frozen φ, and another half step.
"""

from collections.abc import Callable, Collection, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from kinsim.errors import CaseError
from kinsim.kinetic.box_waves import FASTEST, BoxWaves
from kinsim.kinetic.initial import InitialState
from kinsim.kinetic.knobs import order_of, ripple_on, velocity_knobs
from kinsim.kinetic.linear_rates import rate_warnings
from kinsim.kinetic.phase_grid import checks
from kinsim.kinetic.phase_grid.distribution import Distribution
from kinsim.kinetic.phase_grid.sampling import sample
from kinsim.kinetic.phase_grid.space import PhaseSpace
from kinsim.kinetic.resolution import initial_warnings
from kinsim.kinetic.seam import Seam, force_of_potential
from kinsim.kinetic.seeds import ROUNDING, Seeds, find_seeds
from kinsim.numerics.arrays import Array, Complex
from kinsim.numerics.derivatives import value_and_slope
from kinsim.numerics.interpolant import Interpolant
from kinsim.protocol import Axis, Knob, Layout, Noise, Quantity, Record, Solver, State, Values
from kinsim.solvers.membrane.dispersion import box_waves, kinetic_theory
from kinsim.solvers.membrane.grid.applied import AppliedPotential
from kinsim.solvers.membrane.grid.coupling import Coupling, bump_transform
from kinsim.solvers.membrane.knobs import medium_knobs
from kinsim.solvers.membrane.medium import ENERGIES, FIELDS, Medium
from kinsim.solvers.membrane.resolution import resolution_warnings, swing_warnings
from kinsim.solvers.membrane.schema import MembraneCase

_SERIES = {
    "force_norm": Quantity("L2 norm of the medium's force"),
    "density_norm": Quantity("L2 norm of the density less its mean"),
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
_SUMMARY = {"theory_rate": "growth rate of the leading root of the dispersion relation"} | FASTEST
_TOLERATED_DRIFT = 0.05  # of the kinetic energy


class MembraneGridSolver(Solver[MembraneCase]):
    schema = MembraneCase
    figure = "kinsim.solvers.membrane.grid.figure:draw"

    def __init__(self, case: MembraneCase) -> None:
        super().__init__(case)
        self.initial, self.space = _checked_gas(case)
        self.f = Distribution(self.space, case.time.dt)
        self.medium = Medium(case)
        self._applied = AppliedPotential(case.external.potential, case.domain)
        force, end = force_of_potential(case.external.potential), case.time.end
        self._checks = checks.GridChecks(self.initial, force, self.f, end)
        self._seam = Seam(self.initial, case.domain, force, "external.potential", end)
        self._first_energy: float | None = None

    @classmethod
    def memory_bytes(cls, case: MembraneCase) -> int:
        gas = Distribution.memory_bytes(case.domain.cells, case.grid.v_cells) if case.grid else 0
        return Medium.memory_bytes(case) + gas

    @classmethod
    def knobs(cls, case: MembraneCase) -> list[Knob]:
        assert case.grid
        cells = Knob.count("domain.cells", case.domain.cells, order_of(case.grid), ratio=1.5)
        return [cells, *velocity_knobs(case.grid), *medium_knobs(case.membrane)]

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
        return Layout(axes=axes, series=_SERIES, fields=_FIELDS, summary=_SUMMARY)

    def warnings(self) -> list[str]:
        case, initial = self.case, self.initial
        found = [
            *case.default_warnings(),
            *resolution_warnings(case.membrane, case.domain.dx, case.time.dt),
            *self._applied.warnings(),
            *swing_warnings(case, case.domain.centres),
            *initial_warnings(initial, case.domain),
            *(self._waves.warnings(case) if self._waves else []),
            *self._seam.warnings(),
            *self._checks.warnings(
                lambda k: k * bump_transform(k, case.membrane.particle_radius) ** 2
            ),
        ]
        if self._first_energy is not None:  # once it has started
            found += self._energy_warnings(self._first_energy)
        return found

    def review(self, record: Record) -> list[str]:
        powers = {"force_norm": 1, "density_norm": 1}
        harmonic = self._waves.harmonic if self._waves else None
        return list(rate_warnings(self, record, self.initial, harmonic, powers))

    def noise(self) -> Mapping[Noise, Values]:
        now = self.f.density, self._coupling.values(self._potential)
        ripple = ROUNDING * np.cos(np.arange(self.case.domain.cells) ** 2)
        return {
            Noise.ROUNDING: self._wave_sizes(*(ripple * np.abs(row).max() for row in now)),
            Noise.UNSEEDED: self._wave_sizes(*map(self._seeds.unseeded, now)),
        }

    def _wave_sizes(self, density: Array, potential: Array) -> Values:
        return {
            "force_norm": self._coupling.slope_norm(np.fft.rfft(potential)),
            "density_norm": self._coupling.ripple_norm(np.fft.rfft(density)),
            "density": density,
            "potential": potential,
        }

    @cached_property
    def _seeds(self) -> Seeds:
        potential = self.case.external.potential
        return find_seeds(
            self.initial, self.case.domain, lambda x: value_and_slope(potential, x)[1][None]
        )

    def theory(self) -> dict[str, float]:
        return kinetic_theory(self._waves)

    @cached_property
    def _waves(self) -> BoxWaves | None:
        return box_waves(self.case, self.initial)

    def start(self) -> None:
        self._coupling = Coupling(self.case.domain, self.case.membrane.particle_radius)
        self.f.start(sample(self.initial, self.space))
        self._land()
        self.medium.start(self._source)
        self._potential, self._interaction = self._feel()
        self._acceleration = np.zeros(self.case.domain.cells)  # of the last step
        self._residual, self._first_moment = 0.0, self._applied.first_moment(self.f.density)
        self._first_energy = self._energies()["total_energy"]
        self._checks.watch.look(0)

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
        self._checks.watch.look(step + 1)
        self._seam.look(step + 1, self.f.density)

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
            **self._checks.watch.state(),
            **self._seam.state(),
            **self.medium.state(),
        }

    def restore(self, state: State, step: int) -> None:
        self._coupling = Coupling(self.case.domain, self.case.membrane.particle_radius)
        self.f.restore(state)
        self._checks.watch.restore(state, step)
        self._seam.restore(state)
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

    def _energy_warnings(self, first: float) -> list[str]:
        """A clump that narrows to a few cells is heated by the interpolation.

        Not a `review`: it needs the kinetic energy, which no series holds.
        """
        error = abs(self._energies()["total_energy"] - first)
        kinetic = self.f.totals(self._acceleration).kinetic_energy
        if error <= _TOLERATED_DRIFT * kinetic:
            return []
        return [
            f"domain.cells: total_energy has drifted by {error:.2g}, beside a kinetic energy of "
            f"{kinetic:.2g}; take more cells in x and v, or a shorter time.step"
        ]


def _checked_gas(case: MembraneCase) -> tuple[InitialState, PhaseSpace]:
    problems = []
    initial = InitialState(case.initial, case.domain.x, case.grid) if case.initial else None
    if initial is None:
        problems.append(
            "initial: is missing, and membrane-grid needs its gas; "
            "add an [[initial]] table, such as density = 1 and temperature = 1"
        )
    if case.grid is None:
        problems.append(checks.missing_grid("membrane-grid", initial))
    if initial is None or case.grid is None:
        raise CaseError(*problems)
    space = PhaseSpace(case.domain, case.grid)
    checks.require_usable(initial, space, case.time.dt)
    return initial, space
