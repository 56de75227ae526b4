"""The gases of one case, their field, and the step that joins them.

This is the part of the solver that `galerkin` steers. `solver` adds what is reported.
"""

from collections.abc import Sequence

from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array
from kinsim.numerics.ranks import current_ranks
from kinsim.protocol import State
from kinsim.solvers.plasma.base import PlasmaSolver
from kinsim.solvers.plasma.particles.collisions.landau import Charges, collide
from kinsim.solvers.plasma.particles.field import FIELD_SOLVERS
from kinsim.solvers.plasma.particles.gas import Gas
from kinsim.solvers.plasma.particles.phase import ARRAYS, Particles
from kinsim.solvers.plasma.particles.velocities import velocity_bins
from kinsim.solvers.plasma.schema import PlasmaCase


class ParticleMotion(PlasmaSolver):
    takes_cold = True
    turns_velocities = True
    split_arrays = frozenset(ARRAYS)

    def __init__(self, case: PlasmaCase) -> None:
        super().__init__(case)
        self._refuse_the_unsupported()
        axes = velocity_bins(case, self.species, self.followers, self.background)
        self.gases = [
            Gas(case, species, index, bins, self.crossings)
            for index, (species, bins) in enumerate(zip(self.species, axes, strict=True))
        ]
        self.split_arrays = frozenset(own.in_state(name) for own in self.species for name in ARRAYS)
        # The field counts charge in this unit.
        self._unit = self.gases[0].weight
        self.field = FIELD_SOLVERS[case.domain.boundary](case, self._unit, self.background)

    def start(self) -> None:
        self.start_from(self.load())

    def load(self) -> list[Particles]:
        return [gas.load() for gas in self.gases]

    def start_from(self, loaded: Sequence[Particles]) -> None:
        for gas, particles in zip(self.gases, loaded, strict=True):
            gas.take(particles, self.field)
            gas.leapfrog.move(0, 0)
        self.find_force(0)
        for gas in self.gases:
            gas.leapfrog.arrive(0, kick=0.0)  # The loaded velocities already belong to t = 0.

    def advance(self, step: int) -> None:
        for gas in self.gases:
            gas.leapfrog.leave()
        self.collide(step)
        self.find_force(step + 1)
        for gas in self.gases:
            gas.leapfrog.arrive(step + 1, gas.leapfrog.kick)

    def collide(self, step: int) -> None:
        """Coulomb collisions, between the two half kicks. They join all charged species."""
        charged = [gas for gas in self.gases if gas.species.charge]
        if self.case.has_coulomb_collisions and charged:
            kinds = [
                Charges(
                    gas.species, gas.weight, gas.collisions.stream, gas.leapfrog.particles, gas.room
                )
                for gas in charged
            ]
            for gas, squares in zip(charged, collide(self.case, kinds, step), strict=True):
                gas.leapfrog.note_transverse(squares)

    def find_force(self, step: int) -> None:
        """From the deposits of that step. A plain field needs `electrostatics` only for output."""
        self.step, deposit = step, self.deposit()
        if not self.electrostatics.is_plain:
            self.solve_field(self.field.charge(deposit), step)
        elif self.is_open:
            self.crossings.arrive(step, self.electrostatics.absorbed)
        self._set_force(deposit)

    def deposit(self, tables: Sequence[Array] | None = None) -> Array:
        """The charge of the gases' power sums, or of these in their place, in the field's unit."""
        total = None
        for index, gas in enumerate(self.gases):
            own = tables[index] if tables else gas.leapfrog.powers
            if (factor := gas.species.charge * gas.weight / self._unit) != 1:
                own = factor * own
            total = own if total is None else total + own
        assert total is not None
        return total

    def state(self) -> State:
        state = self.shared_state()
        for gas in self.gases:
            state |= gas.state()
        return state

    def restore(self, state: State, step: int) -> None:
        for gas in self.gases:
            gas.restore(state, step, self.field)
        self.restore_field(state, self.field.charge(deposit := self.deposit()), step)
        self._set_force(deposit)

    def _set_force(self, deposit: Array) -> None:
        shared = self.electrostatics
        screen = shared.boltzmann.charge if shared.boltzmann else None
        level = shared.left_field if shared.boltzmann else shared.mean_field
        self.field.solve(deposit, self.case.time.at(self.step), screen, level)
        for gas, seam in zip(self.gases, self.seams, strict=False):
            seam.look(self.step, gas.leapfrog.powers[:-1, 0])

    def _refuse_the_unsupported(self) -> None:
        ranks, saves = current_ranks().size, self.case.particles.save_coefficients
        for species in self.species:
            if species.count < ranks:
                key = species.key("particles.count")
                raise CaseError(f"{key}: is below the number of ranks; start fewer ranks")
        if saves and ranks > 1:
            raise CaseError(
                "particles.save_coefficients: would put every particle on rank 0; "
                "turn it off, or run without mpiexec"
            )
        if saves and self.is_open:
            raise CaseError(
                "particles.save_coefficients: between open walls each node has other particles, "
                "so they have no coefficients; turn it off"
            )
