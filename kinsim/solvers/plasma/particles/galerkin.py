"""Stochastic Galerkin particles: each particle's x and v are polynomials in the parameters.

The method is that of Medaglia, Pareschi and Zanella. The polynomials are held as their values at
the Gauss nodes. With as many nodes as modes, any values are those of a polynomial, the projection
is the identity, and the method is collocation with shared random numbers. With more nodes the
velocities are projected after every kick and collision. The drift is linear in the unfolded
picture (see `folding`), so positions that were projected once stay polynomials.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from kinsim.numerics.arrays import Array
from kinsim.protocol import Axis, Layout, Quantity, Record, Values
from kinsim.solvers.plasma.base import PlasmaEnsemble
from kinsim.solvers.plasma.particles.folding import orientation, unfolded_positions
from kinsim.solvers.plasma.particles.leapfrog import Particles, Staged
from kinsim.solvers.plasma.particles.motion import ParticleMotion
from kinsim.solvers.plasma.particles.velocities import covering
from kinsim.uncertainty.chaos import NEGLIGIBLE, Chaos

_VALUES_AT_ONCE = 2**17
_REVIEWED = 4096  # particles
_TOLERATED_TAIL = 0.01  # Projection keeps it low: at 0.05 a field can be off by half.
_COEFFICIENTS = {
    f"{name}_coefficients": Quantity(
        f"chaos coefficients of the unfolded {name}", ("particle", "mode")
    )
    for name in ("position", "velocity")
}


class ParticleEnsemble(PlasmaEnsemble[ParticleMotion]):
    def __init__(
        self, central: ParticleMotion, members: Sequence[ParticleMotion], chaos: Chaos
    ) -> None:
        super().__init__(central, members, chaos)
        self.projects = len(members) > len(chaos.degrees)
        self.saves = self.case.particles.save_coefficients
        bins = covering([member.bins for member in members])
        for member in members:
            member.unfolds = self.projects or self.saves
            if self.case.grid is None:
                member.bins = bins
            if self.projects:
                member.scheme = Staged

    def layout(self) -> Layout:
        layout = super().layout()
        if not self.saves:
            return layout
        axes = {**layout.axes, "particle": Axis("particle", np.arange(self.case.particles.count))}
        return replace(layout, axes=axes, final_fields={**layout.final_fields, **_COEFFICIENTS})

    def warnings(self) -> list[str]:
        found = super().warnings()
        if self.projects and any(member.case.collisions.frequency > 0 for member in self.members):
            found.append(
                "uncertainty.nodes: collisions are not smooth in the parameters, so projecting "
                "from more nodes than order + 1 loses energy; remove the key, or watch total_energy"
            )
        return found

    def review(self, record: Record) -> list[str]:
        """Collocation needs only the statistics to be polynomials, but projection every orbit."""
        found = super().review(record)
        if not self.projects:
            return found
        nodes = [member.leapfrog.particles for member in self.members]
        walls = self.case.domain.walls
        some = slice(None, None, max(len(nodes[0].v) // _REVIEWED, 1))
        v = np.array([orientation(node.images[some], walls) * node.v[some] for node in nodes])
        spread = float(np.linalg.norm(v[0] - v[0].mean()))
        tails = self.chaos.tail(self.chaos.coefficients(v))
        size = float(np.linalg.norm(tails)) if self.chaos.order else 0.0
        if size > max(_TOLERATED_TAIL * spread, NEGLIGIBLE):
            share = f"{size / spread:.0%} of" if size < spread else "more than"  # as in a cold beam
            found.append(
                f"uncertainty.nodes: the highest degrees of the orbits hold {share} the spread in "
                "velocity, so the projection distorts them; remove the key, or raise the order"
            )
        return found

    def noise_share(self, name: str) -> float:
        """That of a random sample: of one cell's particles for what is local, or else of all."""
        probe = self.case.probe.get(name)
        is_local = name in ("field_norm", "electric_energy") or (
            probe and (probe.of == "electric_field" or probe.at or probe.by in ("min", "max"))
        )
        return float(
            ((self.case.domain.cells if is_local else 1) / self.case.particles.count) ** 0.5
        )

    def start(self) -> None:
        if not self.projects:
            super().start()
            return
        loaded: list[Particles] = []
        self.each(lambda member: loaded.append(member.load()))
        self._project([particles.x for particles in loaded])
        self._project_velocities(loaded, transverse=True)
        for member, particles in zip(self.members, loaded, strict=True):
            member.start_from(particles)

    def advance(self, step: int) -> None:
        if not self.projects:
            super().advance(step)
            return
        nodes = [cast(Staged, member.leapfrog) for member in self.members]
        particles = [node.particles for node in nodes]
        for node in nodes:
            node.collide()
            node.push(node.particles, 0, node.kick, 0)
        self._project_velocities(particles, transverse=True)
        for member, node in zip(self.members, nodes, strict=True):
            node.move(0, node.drift)
            member._solve_field(step + 1)
            node.push(node.particles, 0, node.kick, 0)
        self._project_velocities(particles, transverse=False)
        for node in nodes:
            node.arrive(step + 1, kick=0.0)

    def final_fields(self) -> Values:
        if not self.saves:
            return super().final_fields()
        domain, projector = self.case.domain, self.chaos.projector()
        x, v = np.zeros((2, self.case.particles.count, len(projector)))
        for member, factors in zip(self.members, projector.T, strict=True):
            now = member.leapfrog.on_time()
            for part in self._parts():
                images = now.images[part]
                cells = unfolded_positions(now.x[part], images, domain.cells, domain.walls)
                x[part] += np.outer(domain.x[0] + domain.dx * cells, factors)
                v[part] += np.outer(orientation(images, domain.walls) * now.v[part], factors)
            del now  # before the next copy is made
        return {**super().final_fields(), **dict(zip(_COEFFICIENTS, (x, v), strict=True))}

    def _project_velocities(self, nodes: Sequence[Particles], transverse: bool) -> None:
        images = [node.images for node in nodes] if self.case.domain.walls else None
        self._project([node.v for node in nodes], images)
        if transverse and nodes[0].w.size:
            self._project([node.w for node in nodes])

    def _project(self, nodal: Sequence[Array], images: Sequence[Array] | None = None) -> None:
        """Drop, in place, the modes above the order. `images` unfold the values first."""
        for part in self._parts():
            signs = orientation(np.array([i[part] for i in images]), walls=True) if images else 1.0
            values = signs * np.array([array[part] for array in nodal])
            projected = signs * self.chaos.at_nodes_of(self.chaos.rule, values)
            for array, row in zip(nodal, projected, strict=True):
                array[part] = row

    def _parts(self) -> list[slice]:
        size = max(_VALUES_AT_ONCE // len(self.members), 1)
        return [slice(i, i + size) for i in range(0, self.case.particles.count, size)]
