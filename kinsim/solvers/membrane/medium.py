"""The medium: one membrane in each cell, which obeys ψ_tt − c² Δψ = −σ2(r) source.

`source[i]` is the mean over cell i of σ1⋆ρ. The membrane answers with `potential[i]` = g ∫σ2 ψ dz,
and matter feels φ(x) = Σ potential[i] ∫ σ1(x − y) dy, each integral over cell i.

Time staggering. `half_step` is one Newmark step (½, ¼) of length dt/2, written as the midpoint
rule for the mean and the difference of two Newmark levels. A solver goes from t to t + dt by

    medium.half_step(source at t)         the wave is now at t + dt/2
    move the matter by dt in the frozen φ
    medium.half_step(source at t + dt)    the wave is now at t + dt

So between steps everything belongs to the same time, the first wave step is a half step, and the
whole is second order. In each half step `wave_energy + radiated_energy` gains, to rounding, what
the interaction energy ∫ρφ dx loses. The energies and `potential` are always current.
"""

import math
from functools import cached_property

import numpy as np

from kinsim.compiled.jit import kernel
from kinsim.numerics.arrays import Array
from kinsim.numerics.grid_axis import GridAxis
from kinsim.numerics.grid_interpolant import GridInterpolant
from kinsim.protocol import Axis, Quantity, State
from kinsim.solvers.membrane.modes import Modes, find_modes
from kinsim.solvers.membrane.schema import MembraneCase

FIELDS = {
    "potential": Quantity("potential of the medium", ("x",)),
    "wave": Quantity("displacement of the membranes", ("x", "r")),
}
ENERGIES = {
    "wave_energy": Quantity("energy of the wave within the membranes' radius"),
    "radiated_energy": Quantity("energy that has left the membranes"),
    "total_energy": Quantity("particle, wave and radiated energy"),
}
# A membrane with less energy is set to rest, before it reaches the slow subnormal numbers.
_AT_REST = 1e-200


class Medium:
    """Cheap to build. Call `start` or `restore` before anything else."""

    def __init__(self, case: MembraneCase) -> None:
        self.membrane, self.cells, self.dx = case.membrane, case.domain.cells, case.domain.dx
        self._line = case.domain
        self._delta = case.time.dt / 2
        # The integral over a membrane is this many times the one over r.
        self._scale = case.membrane.coupling * (4 * math.pi if case.membrane.dimension == 3 else 2)

    @staticmethod
    def memory_bytes(case: MembraneCase) -> int:
        membrane = case.membrane
        nodes = 2 * membrane.elements + 1
        sharpness = membrane.radius * max(1, membrane.source_radius**-2)
        modes = int(min(nodes, 64 * sharpness + 64))
        return 8 * (case.domain.cells * (2 * modes + nodes + 4) + 8 * modes * nodes)

    @property
    def r_axis(self) -> Axis:
        """Where `wave` is given: the midpoints of the elements."""
        count = self.membrane.elements
        r = (np.arange(count) + 0.5) * self.membrane.radius / count
        return Axis("distance from the axis, within a membrane", r)

    @cached_property
    def interpolants(self) -> dict[str, GridInterpolant]:
        """Of `FIELDS`."""
        x = self._line.axis(periodic=True)
        r = GridAxis("r", self.r_axis.values, (0.0, self.membrane.radius))
        return {"potential": GridInterpolant(x), "wave": GridInterpolant(x, r)}

    def start(self, source: Array) -> None:
        """At rest: flat, or in balance with `source`, as `membrane.initial` says."""
        m = self.membrane
        self._use(find_modes(m.dimension, m.source_radius, m.radius, m.elements))
        load = self._modes.load
        self._u, self._w = np.zeros((2, self.cells, len(load)))
        if m.initial == "stationary":
            self._u -= np.outer(source, load / self._stiffness)
        self.potential = self._scale * (self._u * load).sum(axis=1)
        self._energy = (self._u**2 * self._stiffness).sum(axis=1)
        self.wave_energy = self._scale * self.dx * float(self._energy.sum()) / 2
        self.radiated_energy = 0.0

    def half_step(self, source: Array) -> None:
        """Go on by dt/2 under this source. `potential` is overwritten in place."""
        energy, outflow = _half_step(
            self._u, self._w, self._energy, self.potential, source, self._table, *self._numbers
        )
        self.wave_energy = self._scale * self.dx * energy / 2
        self.radiated_energy += self._scale * self.dx * outflow

    def energies(self, of_matter: float) -> dict[str, float]:
        """The series `particle_energy` and `ENERGIES`."""
        values = (
            self.wave_energy,
            self.radiated_energy,
            of_matter + self.wave_energy + self.radiated_energy,
        )
        return {"particle_energy": of_matter, **dict(zip(ENERGIES, values, strict=True))}

    def wave(self) -> Array:
        """ψ by (x, r)."""
        return np.einsum("im,mr->ir", self._u, self._modes.shapes)

    def state(self) -> State:
        """With the modes, since another machine's eigenvectors may differ in sign."""
        return {
            "wave_displacement": self._u,
            "wave_velocity": self._w,
            "wave_potential": self.potential,
            "wave_cell_energy": self._energy,
            "wave_energies": np.array([self.wave_energy, self.radiated_energy]),
            **{f"mode_{name}": values for name, values in self._modes._asdict().items()},
        }

    def restore(self, state: State) -> None:
        self._use(Modes(*(state[f"mode_{name}"] for name in Modes._fields)))
        self._u, self._w = state["wave_displacement"], state["wave_velocity"]
        self.potential, self._energy = state["wave_potential"], state["wave_cell_energy"]
        self.wave_energy, self.radiated_energy = map(float, state["wave_energies"])

    def _use(self, modes: Modes) -> None:
        c, h = self.membrane.wave_speed, self._delta / 2
        self._modes, self._stiffness = modes, c * c * modes.stiffness
        inverse = 1 / (1 + h * h * self._stiffness)
        damped = h * c * inverse * modes.edge
        self._table = np.array([self._stiffness, modes.load, modes.edge, inverse, damped])
        self._numbers = (self._delta, c, 1 / (1 + float((damped * modes.edge).sum())), self._scale)


@kernel
def _half_step(
    u: Array,
    w: Array,
    energy: Array,
    potential: Array,
    source: Array,
    table: Array,
    delta: float,
    c: float,
    feedback: float,
    scale: float,
) -> tuple[float, float]:
    """The matrix is diagonal but for the boundary's rank one, which Sherman-Morrison removes."""
    stiffness, load, edge, inverse, damped = table[0], table[1], table[2], table[3], table[4]
    undamped, h = np.empty(len(load)), delta / 2
    total = outflow = 0.0
    for i in range(len(source)):
        s = source[i]
        if s == 0 and energy[i] == 0:
            continue
        ui, wi, leaving = u[i], w[i], 0.0
        for m in range(len(load)):
            free = inverse[m] * (wi[m] - h * (stiffness[m] * ui[m] + s * load[m]))
            undamped[m] = free
            leaving += edge[m] * free
        leaving *= feedback
        own = felt = 0.0
        for m in range(len(load)):
            mean = undamped[m] - leaving * damped[m]
            new_u, new_w = ui[m] + delta * mean, 2 * mean - wi[m]
            ui[m], wi[m] = new_u, new_w
            own += new_w * new_w + stiffness[m] * new_u * new_u
            felt += load[m] * new_u
        energy[i], potential[i] = 0.0 if own < _AT_REST else own, scale * felt
        total += own
        outflow += leaving * leaving
    return total, c * delta * outflow
