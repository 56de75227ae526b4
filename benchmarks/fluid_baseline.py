"""Periodic Euler-Poisson in vectorised NumPy: characteristic WENO5-Z, HLLC and three stages.

It is the method of `plasma-fluid` without the guards that keep a cold or thin gas physical.
"""

import math

import numpy as np

from benchmarks.runs import Run, Series


class NumpyWeno(Series):
    """Starts from the cells of `run`. A step is one substep, whose stability it checks."""

    def __init__(self, run: Run) -> None:
        self.case, self.u = run.case, run.solver.fluids[0].averages.copy()
        self.gamma, self.dx = self.case.adiabatic_index, self.case.domain.dx
        self.background = self.u[0].mean()
        self.rows = [self._series()]

    def step(self) -> None:
        start, h = self.u, self.case.time.dt
        fastest = np.abs(start[1] / start[0]) + self._sound(start[0], self._pressure(start))
        if not fastest.max() * h <= self.case.fluid.cfl * self.dx:
            raise ValueError("the step needs more than one substep")
        u = start + h * self._rate(start)
        u = 3 / 4 * start + 1 / 4 * (u + h * self._rate(u))
        self.u = 1 / 3 * start + 2 / 3 * (u + h * self._rate(u))
        self.rows.append(self._series())

    def _series(self) -> dict[str, float]:
        mass, momentum, energy = self.u.sum(axis=1) * self.dx
        edges = np.cumsum(self.u[0] - self.background) * self.dx
        norm = math.sqrt(edges.var() * self.case.domain.length)
        return {"mass": mass, "momentum": momentum, "kinetic_energy": energy, "field_norm": norm}

    def _rate(self, u: np.ndarray) -> np.ndarray:
        left, right = self._faces(np.hstack([u[:, -3:], u, u[:, :3]]))
        rate = np.diff(self._hllc(left, right)) * (-1 / self.dx)
        across = (left[:2, 1:] - right[:2, :-1]) * (1 / 12)
        rise = (u[0] - self.background) * self.dx
        field = np.cumsum(rise) - 0.5 * rise - self.dx * across[0]
        rate[1:] += u[:2] * (field - field.mean()) + across * rise
        return rate

    def _faces(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        behind, ahead, p = u[:, 2:-3], u[:, 3:-2], self._pressure(u)
        n = 0.5 * (behind[0] + ahead[0])
        v = 0.5 * (behind[1] + ahead[1]) / n
        square = 0.5 * self.gamma * (p[2:-3] + p[3:-2]) / n + n * self.dx**2
        impedance, kinetic, enthalpy = n * np.sqrt(square), 0.5 * v * v, n * square
        enthalpy *= 1 / (self.gamma - 1)
        steps, weights = np.diff(u), (0.5 / enthalpy, 0.5 / impedance, 1 / n)
        waves = np.empty((3, 5, len(n)))
        for k in range(5):
            dn, dm, dw = steps[:, k : k + len(n)]
            compression, mach = (
                (dw - v * dm + kinetic * dn) * weights[0],
                (dm - v * dn) * weights[1],
            )
            waves[0, k], waves[2, k] = compression - mach, compression + mach
            waves[1, k] = dn * weights[2] - 2 * compression

        def change(back: np.ndarray, still: np.ndarray, forth: np.ndarray) -> np.ndarray:
            dn, push = n * (back + still + forth), impedance * (forth - back)
            return np.array(
                [dn, v * dn + push, kinetic * dn + v * push + enthalpy * (back + forth)]
            )

        # One wave at a time is faster than all at once, since its arrays stay in the cache.
        rise, fall = [_weno(*w[:4]) for w in waves], [_weno(*w[:0:-1]) for w in waves]
        return behind + change(*rise), ahead - change(*fall)

    def _hllc(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        ul, ur = left[1] / left[0], right[1] / right[0]
        pl, pr = self._pressure(left), self._pressure(right)
        cl, cr = self._sound(left[0], pl), self._sound(right[0], pr)
        slow, fast = np.minimum(ul - cl, ur - cr), np.maximum(ul + cl, ur + cr)
        ml, mr = left[0] * (slow - ul), right[0] * (fast - ur)
        contact = (pr - pl + ml * ul - mr * ur) / (ml - mr)
        sides = (left[0], right[0]), (left[2], right[2]), (ul, ur), (pl, pr), (ml, mr), (slow, fast)
        is_left = contact >= 0
        n, energy, v, p, mass, wave = (np.where(is_left, *pair) for pair in sides)
        jump = np.where((wave < 0) == is_left, wave * (contact - v) / (wave - contact), 0)
        speed, push = v + jump, jump * mass
        return np.array(
            [n * speed, n * v * speed + p + push, (energy + p) * speed + push * contact]
        )

    def _pressure(self, u: np.ndarray) -> np.ndarray:
        return (self.gamma - 1) * (u[2] - 0.5 * u[1] ** 2 / u[0])

    def _sound(self, n: np.ndarray, p: np.ndarray) -> np.ndarray:
        return np.sqrt(self.gamma * p / n)


def _weno(a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray) -> np.ndarray:
    beta0 = 13 / 3 * (b - a) ** 2 + (3 * b - a) ** 2 + 1e-28
    beta1 = 13 / 3 * (c - b) ** 2 + (b + c) ** 2 + 1e-28
    beta2 = 13 / 3 * (d - c) ** 2 + (3 * c - d) ** 2 + 1e-28
    tau = beta0 - beta2
    w0, w1, w2 = 1 + (tau / beta0) ** 2, 6 + 6 * (tau / beta1) ** 2, 3 + 3 * (tau / beta2) ** 2
    return (w0 * (5 * b - 2 * a) + w1 * (b + 2 * c) + w2 * (4 * c - d)) / (6 * (w0 + w1 + w2))
