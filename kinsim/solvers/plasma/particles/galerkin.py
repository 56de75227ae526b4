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
from kinsim.solvers.plasma.ensemble import PlasmaEnsemble
from kinsim.solvers.plasma.particles.folding import orientation, unfolded_positions
from kinsim.solvers.plasma.particles.gas import Gas
from kinsim.solvers.plasma.particles.motion import ParticleMotion
from kinsim.solvers.plasma.particles.phase import Particles
from kinsim.solvers.plasma.particles.staged import Staged
from kinsim.solvers.plasma.particles.velocities import covering
from kinsim.uncertainty.chaos import NEGLIGIBLE, Chaos

_VALUES_AT_ONCE = 2**17
_REVIEWED = 4096  # particles
_TOLERATED_TAIL = 0.01  # Projection keeps it low: at 0.05 a field can be off by half.
_UNFOLDED = ("position", "velocity")


class ParticleEnsemble(PlasmaEnsemble[ParticleMotion]):
    def __init__(
        self, central: ParticleMotion, members: Sequence[ParticleMotion], chaos: Chaos
    ) -> None:
        super().__init__(central, members, chaos)
        # Through open walls the particles differ between the nodes, so only collocation applies.
        self.projects = len(members) > len(chaos.degrees) and not central.is_open
        self.is_magnetised = any(member.case.is_magnetised for member in members)
        self.saves = self.case.particles.save_coefficients
        # For each species, its gas at every node.
        self.kinds = list(zip(*(member.gases for member in members), strict=True))
        for gases in self.kinds:
            bins = covering([gas.bins for gas in gases])
            for gas in gases:
                gas.unfolds = self.projects or self.saves
                gas.room = gases[0].room  # The nodes collide one after another.
                if gas.species.grid is None:
                    gas.bins = bins
                if self.projects:
                    gas.scheme = Staged

    def layout(self) -> Layout:
        layout = super().layout()
        if not self.saves:
            return layout
        axes, fields = dict(layout.axes), dict(layout.final_fields)
        for species in self.central.species:
            axes[axis := species.named("particle")] = Axis("particle", np.arange(species.count))
            for name in _UNFOLDED:
                long_name = f"chaos coefficients of the unfolded {name}"
                fields[species.named(f"{name}_coefficients")] = Quantity(long_name, (axis, "mode"))
        return replace(layout, axes=axes, final_fields=fields)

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
        distorted = filter(None, map(self._distortion, self.kinds if self.projects else ()))
        return found + list(distorted)[:1]

    def _distortion(self, gases: Sequence[Gas]) -> str:
        nodes = [gas.leapfrog.particles for gas in gases]
        walls = self.case.domain.walls
        some = slice(None, None, max(len(nodes[0].v) // _REVIEWED, 1))
        v = np.array([orientation(node.images[some], walls) * node.v[some] for node in nodes])
        spread = float(np.linalg.norm(v[0] - v[0].mean()))
        tails = self.chaos.tail(self.chaos.coefficients(v))
        size = float(np.linalg.norm(tails)) if self.chaos.order else 0.0
        if size > max(_TOLERATED_TAIL * spread, NEGLIGIBLE):
            share = f"{size / spread:.0%} of" if size < spread else "more than"  # as in a cold beam
            return (
                f"uncertainty.nodes: the highest degrees of the orbits hold {share} the spread in "
                "velocity, so the projection distorts them; remove the key, or raise the order"
            )
        return ""

    def noise_share(self, name: str) -> float:
        """That of a random sample: of one cell's particles for what is local, or else of all."""
        probe = self.case.probe.get(name)
        is_local = name in ("field_norm", "electric_energy") or (
            probe and (probe.of == "electric_field" or probe.at or probe.by in ("min", "max"))
        )
        count = min(species.count for species in self.central.species)
        return float(((self.case.domain.cells if is_local else 1) / count) ** 0.5)

    def start(self) -> None:
        if not self.projects:
            super().start()
            return
        loaded: list[list[Particles]] = []
        self.each(lambda member: loaded.append(member.load()))
        for nodes in zip(*loaded, strict=True):
            self._project([particles.x for particles in nodes])
            self._project_velocities(nodes, transverse=True)
        for member, particles in zip(self.members, loaded, strict=True):
            member.start_from(particles)

    def advance(self, step: int) -> None:
        if not self.projects:
            super().advance(step)
            return
        kinds = [[cast(Staged, gas.leapfrog) for gas in gases] for gases in self.kinds]
        for nodes in kinds:
            for node in nodes:
                node.collide()
            self._kick(nodes, transverse=True)
            for node in nodes:
                node.move(0, node.drift)
        self.each(lambda member: member.collide(step))
        self.each(lambda member: member.find_force(step + 1))
        for nodes in kinds:
            self._kick(nodes, transverse=self.case.has_coulomb_collisions)
            for node in nodes:
                node.arrive(step + 1, kick=0.0)

    def final_fields(self) -> Values:
        values = dict(super().final_fields())
        for gases in self.kinds if self.saves else ():
            names = (gases[0].species.named(f"{name}_coefficients") for name in _UNFOLDED)
            values.update(zip(names, self._coefficients(gases), strict=True))
        return values

    def _coefficients(self, gases: Sequence[Gas]) -> tuple[Array, Array]:
        domain, projector = self.case.domain, self.chaos.projector()
        x, v = np.zeros((2, gases[0].count, len(projector)))
        for gas, factors in zip(gases, projector.T, strict=True):
            now = gas.leapfrog.on_time()
            for part in self._parts(gas.count):
                images = now.images[part]
                cells = unfolded_positions(now.x[part], images, domain.cells, domain.walls)
                x[part] += np.outer(domain.x[0] + domain.dx * cells, factors)
                v[part] += np.outer(orientation(images, domain.walls) * now.v[part], factors)
            del now  # before the next copy is made
        return x, v

    def _kick(self, nodes: Sequence[Staged], transverse: bool) -> None:
        for node in nodes:
            node.push(node.particles, 0, node.kick, 0)
        self._project_velocities([node.particles for node in nodes], transverse)

    def _project_velocities(self, nodes: Sequence[Particles], transverse: bool) -> None:
        images = [node.images for node in nodes] if self.case.domain.walls else None
        self._project([node.v for node in nodes], images)
        if transverse or self.is_magnetised:
            for across in ([node.w for node in nodes], [node.z for node in nodes]):
                self._project(across)

    def _project(self, nodal: Sequence[Array], images: Sequence[Array] | None = None) -> None:
        """Drop, in place, the modes above the order. `images` unfold the values first."""
        for part in self._parts(len(nodal[0])):
            signs = orientation(np.array([i[part] for i in images]), walls=True) if images else 1.0
            values = signs * np.array([array[part] for array in nodal])
            projected = signs * self.chaos.at_nodes_of(self.chaos.rule, values)
            for array, row in zip(nodal, projected, strict=True):
                array[part] = row

    def _parts(self, count: int) -> list[slice]:
        size = max(_VALUES_AT_ONCE // len(self.members), 1)
        return [slice(i, i + size) for i in range(0, count, size)]
