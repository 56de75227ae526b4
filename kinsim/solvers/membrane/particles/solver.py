"""Particles in the vibrating medium, each of weight 1, 1/N, or its share of the mass of a gas:

    q″ = −W′(q) − ∂φ/∂x (t, q),    source = Σ weight σ1(x − q).

A step is a half step of the wave, a Störmer-Verlet step in the frozen φ, and another half step.
"""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from kinsim.errors import CaseError, RunError
from kinsim.kinetic.knobs import ripple_on
from kinsim.numerics.arrays import Array
from kinsim.numerics.derivatives import value_and_slope
from kinsim.numerics.interpolant import Interpolant
from kinsim.protocol import Axis, Knob, Layout, Noise, Quantity, Record, Solver, State, Values
from kinsim.solvers.membrane.dispersion import kinetic_theory
from kinsim.solvers.membrane.forms import bump_integral
from kinsim.solvers.membrane.gas import THEORY
from kinsim.solvers.membrane.knobs import medium_knobs
from kinsim.solvers.membrane.medium import ENERGIES, FIELDS, Medium
from kinsim.solvers.membrane.particles.footprint import Footprint
from kinsim.solvers.membrane.particles.gas import SERIES, SampledGas, gas_knobs, table_of
from kinsim.solvers.membrane.particles.images import image_warnings
from kinsim.solvers.membrane.resolution import (
    particle_warnings,
    resolution_warnings,
    swing_warnings,
)
from kinsim.solvers.membrane.schema import MembraneCase
from kinsim.solvers.membrane.theory import friction_theory, friction_warnings

_SERIES = {
    "particle_energy": Quantity("kinetic, external and interaction energy of the particles"),
    **ENERGIES,
    "exchange_residual": Quantity("energy the wave gained less what the particles gave, in a step"),
    "position": Quantity("position, unwrapped", ("particle",)),
    "velocity": Quantity("velocity", ("particle",)),
    "mean_velocity": Quantity("mean velocity"),
    "first_position": Quantity("position of the first particle"),
}
_SUMMARY = {
    "theory_velocity": "terminal velocity of one particle, from the friction law",
    "theory_mobility": "terminal velocity over force, for a small force",
}
_MOST_ORBITS = 1024
_TOLERATED_DRIFT = 0.05  # of the kinetic energy, or of what the medium took


class MembraneParticleSolver(Solver[MembraneCase]):
    schema = MembraneCase
    figure = "kinsim.solvers.membrane.figure:draw"

    def __init__(self, case: MembraneCase) -> None:
        super().__init__(case)
        self._gas = None if case.lists_particles else SampledGas(case)
        source = self._gas or table_of(case)
        self.count, self.weight = table_of(case).number, source.weight
        self.position, self.velocity = source.at_start()
        self._first_squares = np.square(self.velocity).sum()
        self._followed = self._gas.followed() if self._gas else np.arange(self.count)
        self.medium = Medium(case)
        if np.abs(self.position - case.domain.x[0]).max() > 1e9 * case.domain.dx:
            raise CaseError("particles.position: is too far from the domain; move it closer")
        if problem := self._feel_external():
            raise CaseError(f"{problem}; make it smooth there, or start elsewhere")

    @classmethod
    def memory_bytes(cls, case: MembraneCase) -> int:
        footprint = Footprint.memory_bytes(case.domain, case.membrane.particle_radius)
        binned = 0 if case.lists_particles or not case.grid else case.grid.v_cells
        numbers = 16 * table_of(case).number + 4 * binned * case.domain.cells
        return Medium.memory_bytes(case) + footprint + 8 * numbers

    @classmethod
    def knobs(cls, case: MembraneCase) -> list[Knob]:
        return [
            Knob.count("domain.cells", case.domain.cells, order=2),
            *medium_knobs(case.membrane),
            *([] if case.lists_particles else gas_knobs(case)),
        ]

    @classmethod
    def sibling(cls, case: MembraneCase) -> dict[str, Any] | None:
        return {"solver": "membrane-grid"} if case.grid and not case.lists_particles else None

    @classmethod
    def ripple(cls, case: MembraneCase) -> dict[str, Any]:
        given, key = table_of(case).position, "particles.position"
        if given is None:
            return ripple_on(case.initial or [], case.domain)
        if isinstance(given, list):
            return {f"{key}.0": f"({given[0].expression}) + 1e-12"}
        return {key: f"({given.expression}) + 1e-12" + "*cos(i)" * bool(table_of(case).count)}

    def layout(self) -> Layout:
        axes = {
            "particle": Axis("index of the particle", self._followed),
            "x": Axis("position", self.case.domain.centres, sampled=True),
            "r": self.medium.r_axis,
        }
        if not (gas := self._gas):
            return Layout(axes=axes, series=_SERIES, fields=FIELDS, summary=_SUMMARY)
        axes |= {"v": Axis("velocity", gas.space.v)} if gas.space else {}
        return Layout(axes, SERIES | _SERIES, gas.fields | FIELDS, summary=THEORY)

    def warnings(self) -> list[str]:
        case = self.case
        found = resolution_warnings(case.membrane, case.domain.dx, case.time.dt)
        radius = case.membrane.particle_radius
        if case.domain.length < 2 * radius:
            found.append("domain.x: a particle overlaps its own periodic images; widen the domain")
        # The fastest few of a gas carry next to none of its mass.
        speed = np.quantile(np.abs(self.velocity), 0.99 if self._gas else 1)
        if speed * case.time.dt > min(radius, radius**2) / 2:
            found.append(
                f"time.step: at speed {speed:.3g} a particle jumps over much of its own width "
                "in one step; shorten it"
            )
        if self._gas:
            return found + self._gas.warnings()
        found += particle_warnings(case, self.weight)
        found += swing_warnings(case, table_of(case).at_start()[0])
        return [*found, *friction_warnings(case), *case.default_warnings()]

    def review(self, record: Record) -> list[str]:
        if self._gas:
            return self._energy_warnings(record) + self._gas.review(self, record)
        # The orbits of a crowd might not fit in memory.
        few = self.count <= _MOST_ORBITS
        orbits = record("position") if few else record("first_position")[:, None]
        return self._energy_warnings(record) + image_warnings(self.case, record("t"), orbits)

    def _energy_warnings(self, record: Record) -> list[str]:
        """A step can carry a particle through a steep part of W, and a jump exerts no force."""
        total = record("total_energy")
        squares = [self.count * np.square(record("mean_velocity")).max()]
        squares += [self._first_squares, np.square(self.velocity).sum()]
        moved = max(self.weight * max(squares) / 2, np.ptp(record("particle_energy") - total))
        if (error := abs(total[-1] - total[0])) <= _TOLERATED_DRIFT * moved + 1e-12 * abs(total[0]):
            return []
        return [
            f"time.step: total_energy has drifted by {error:.2g}, beside {moved:.2g} in play; take "
            "a shorter step, and smooth any jump in external.potential"
        ]

    def noise(self) -> Mapping[Noise, Values]:
        return {Noise.SAMPLING: self._gas.noise(self.position, self.velocity)} if self._gas else {}

    def theory(self) -> dict[str, float]:
        return kinetic_theory(self._gas.waves) if self._gas else friction_theory(self.case)

    def start(self) -> None:
        self._prepare()
        self.medium.start(self._source)
        self._interaction, self._residual = self._gather(), 0.0

    def advance(self, step: int) -> None:
        medium, dt = self.medium, self.case.time.dt
        before = medium.wave_energy + medium.radiated_energy
        medium.half_step(self._source)
        received = self._kick(dt / 2) - self._interaction
        self.position += dt * self.velocity
        self._place()
        if problem := self._feel_external():
            raise RunError(f"{problem}, which a particle has reached")
        frozen = self._kick(dt / 2)
        medium.half_step(self._source)
        self._interaction = self._gather()
        received += self._interaction - frozen
        self._residual = medium.wave_energy + medium.radiated_energy - before + received
        if self._gas and self.case.external.potential and (step + 1) % 8 == 0:
            self._gas.seam.look(step + 1, self._gas.density(self.position))

    def series(self) -> Values:
        kinetic = float(np.square(self.velocity).sum()) / 2
        energy = self.weight * (kinetic + self._external_energy) + self._interaction
        return {
            **(self._gas.series(self.position, self._potential()) if self._gas else {}),
            **self.medium.energies(energy),
            "exchange_residual": self._residual,
            "position": self.position[self._followed],
            "velocity": self.velocity[self._followed],
            "mean_velocity": float(self.velocity.sum()) / self.count,
            "first_position": float(self.position[0]),
        }

    def fields(self) -> Values:
        return self.values_to_probe([*FIELDS, *(self._gas.fields if self._gas else ())])

    def interpolant_of(self, name: str) -> Interpolant:
        if name == "distribution" and self._gas and self._gas.space:
            return self._gas.space.in_x_and_v
        return self.medium.interpolants["potential" if name == "density" else name]

    def values_to_probe(self, names: Collection[str]) -> Values:
        values = {"wave": self.medium.wave()} if "wave" in names else {}
        if "potential" in names:
            values["potential"] = self._potential()
        return values | (self._gas.values(names, self.position, self.velocity) if self._gas else {})

    def state(self) -> State:
        own = {"position": self.position, "velocity": self.velocity}
        own |= self._gas.seam.state() if self._gas else {}
        return {**own, "exchange_residual": np.array([self._residual]), **self.medium.state()}

    def restore(self, state: State, step: int) -> None:
        self.position, self.velocity = state["position"], state["velocity"]
        self._prepare()
        self._feel_external()
        self.medium.restore(state)
        if self._gas:
            self._gas.seam.restore(state)
        self._interaction, self._residual = self._gather(), float(state["exchange_residual"][0])

    def _potential(self) -> Array:
        return np.convolve(self.medium.potential[self._padding], self._stencil, "valid")

    def _prepare(self) -> None:
        domain, radius = self.case.domain, self.case.membrane.particle_radius
        self._footprint = Footprint(domain, radius, self.count)
        reach = int(radius / domain.dx) + 1
        edges = (np.arange(-reach, reach + 2) - 0.5) * domain.dx
        self._stencil = np.diff(bump_integral(edges, radius))  # φ at the cell centres
        self._padding = np.arange(-reach, domain.cells + reach) % domain.cells
        self._place()

    def _place(self) -> None:
        if not self._footprint.place(self.position):
            raise RunError(
                "position has run away; check external.potential, or take a shorter time.step"
            )
        self._source = self._footprint.source(self.weight)

    def _feel_external(self) -> str | None:
        """Evaluate W at the particles, and say where that fails."""
        if self._gas:
            value, self._slope = self._gas.external(self.position)
        else:
            value, self._slope = value_and_slope(self.case.external.potential, self.position)
        self._external_energy = float(value.sum())
        if (usable := np.isfinite(value) & np.isfinite(self._slope)).all():
            return None
        place = self.position[~usable][0]
        return f"external.potential: has no finite value or slope at x = {place:.6g}"

    def _kick(self, duration: float) -> float:
        self.velocity -= duration * self._slope
        return self._gather(duration)

    def _gather(self, duration: float = 0.0) -> float:
        """The interaction energy, as the particles feel it."""
        return self.weight * self._footprint.gather(self.medium.potential, self.velocity, duration)
