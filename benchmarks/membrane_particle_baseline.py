"""The membranes as Goudon and Vivion step them: all elements, three levels, a banded solver."""

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.sparse import dia_array

from kinsim.solvers.membrane.elements import assemble
from kinsim.solvers.membrane.medium import Medium


class ElementMedium(Medium):
    def start(self, source):
        m, delta = self.membrane, self._delta
        mass, stiffness, self.load, self.r = assemble(
            m.dimension, m.source_radius, m.radius, m.elements
        )
        rigidity, shape = m.wave_speed**2 * stiffness, (len(self.r),) * 2
        self.mass, self.rigidity = (
            dia_array((bands, [2, 1, 0, -1, -2]), shape=shape).tocsr() for bands in (mass, rigidity)
        )
        ahead = mass / delta**2 + rigidity / 4
        ahead[2, -1] += m.wave_speed / (2 * delta)
        self.factor = (cholesky_banded(ahead[:3]), False)
        level = np.zeros((len(self.r), self.cells))
        if m.initial == "stationary":
            static = cho_solve_banded((cholesky_banded(rigidity[:3]), False), self.load)
            level -= np.outer(static, source)
        self.old = self.new = level
        self.radiated_energy = 0.0
        self._observe()

    def half_step(self, source):
        """Solved for U⁺ − U⁻, with the products that the energy needed."""
        c, delta = self.membrane.wave_speed, self._delta
        right = 2 / delta * self.momentum - self.tension - np.outer(self.load, source)
        change = cho_solve_banded(self.factor, right, check_finite=False)
        self.old, self.new = self.new, self.old + change
        outflow = np.square(change[-1] / (2 * delta)).sum()
        self.radiated_energy += self._scale * self.dx * c * delta * outflow
        self._observe()

    def wave(self):
        if self.membrane.dimension == 1:
            return self.u[1::2].T
        return self.u[::2].T / self.r[::2]

    def _observe(self):
        self.u, w = (self.new + self.old) / 2, (self.new - self.old) / self._delta
        self.momentum, self.tension = self.mass @ w, self.rigidity @ self.u
        self.potential = self._scale * (self.load @ self.u)
        energy = np.vdot(w, self.momentum) + np.vdot(self.u, self.tension)
        self.wave_energy = self._scale * self.dx * float(energy) / 2
