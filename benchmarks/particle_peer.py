"""A periodic case in pipic's `electrostatic_1d` solver, from the particles that kinsim loads.

pipic has Gaussian units. With unit mass and the charge 1 / √(4π), the plasma frequency is one.
"""

import math

import numba
import numpy as np

from benchmarks.particle_baseline import NumpyParticles
from benchmarks.runs import Series
from kinsim.kinetic.initial import InitialState
from kinsim.kinetic.particles.loading import load_particles
from kinsim.solvers.plasma.schema import PlasmaCase

CHARGE = 1 / math.sqrt(4 * math.pi)


class PipicParticles(Series):
    """Its only series is `field_norm`, which costs it no pass over the particles."""

    def __init__(self, case: PlasmaCase) -> None:
        import pipic

        domain = case.domain
        self.dt, self.dx, self.field = case.time.dt, domain.dx, NumpyParticles(case).field
        self.peer = pipic.init("electrostatic_1d", domain.cells, *domain.x)
        self.peer.log_policy(log_to_file=False)
        uniform = numba.cfunc(pipic.types.add_particles_callback)(_unit_density)
        self.peer.add_particles("all", case.particles.count, CHARGE, 1.0, 0.0, uniform.address)

        # pipic may round the count, and its own random start would drown the wave in noise.
        count, initial = self.peer.get_number_of_particles(), InitialState(case.initial, domain.x)
        x, v = load_particles(initial, count, case.particles.loading, case.seed)
        phase = np.column_stack([x, v, np.full(count, initial.mass / count)])
        done = np.zeros(1, np.int32)
        place = numba.cfunc(pipic.types.particle_loop_callback)(_place)
        self.peer.particle_loop("all", place.address, phase.ctypes.data, done.ctypes.data)

        write = numba.cfunc(pipic.types.field_loop_callback)(_write_field)
        self.peer.field_loop(write.address, self.field.ctypes.data)
        self._read = numba.cfunc(pipic.types.field_loop_callback)(_read_field)
        self.rows: list[dict[str, float]] = []
        self.step()

    def step(self) -> None:
        self.peer.advance(self.dt, use_omp=False)
        self.peer.field_loop(self._read.address, self.field.ctypes.data)
        self.rows.append({"field_norm": math.sqrt(self.dx * self.field @ self.field)})

    def close(self) -> None:
        """pipic writes a last log as it goes."""
        del self.peer


def _unit_density(position, doubles, integers):
    return 1.0


def _place(position, momentum, weight, number, phase, done):
    row = 3 * done[0]
    position[0], momentum[0], weight[0] = phase[row], phase[row + 1], phase[row + 2]
    done[0] += 1


def _write_field(node, position, electric, magnetic, field, integers):
    electric[0] = field[node[0]] / CHARGE


def _read_field(node, position, electric, magnetic, field, integers):
    field[node[0]] = electric[0] * CHARGE
