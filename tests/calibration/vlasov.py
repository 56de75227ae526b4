"""A second method for a periodic gas: Fourier series in x and v, extrapolated in the step.

    f_t + v f_x + force f_v = frequency (Maxwellian[f] − f)

It is nonlinear, so it holds at the amplitudes that particles need to rise above their noise.
"""

from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft, rfft
from scipy.integrate import simpson
from scipy.interpolate import make_interp_spline


def maxwellian(v, density, drift, temperature):
    return (
        density * np.exp(-((v - drift) ** 2) / (2 * temperature)) / np.sqrt(2 * np.pi * temperature)
    )


@dataclass(frozen=True)
class Gas:
    """Beams of (density, drift, temperature), all times 1 + ripple cos(kx), in one wavelength."""

    k: float
    ripple: float
    beams: tuple = ((1, 0, 1),)
    frequency: float = 0
    shape: tuple = (16, 128)

    def tables(self, cells):
        wave = f"(1 + {self.ripple}*cos({self.k}*x))"
        return {
            "domain": {"x": [0, f"2*pi/{self.k}"], "cells": cells},
            "initial": [
                {"density": f"{n}*{wave}", "drift": u, "temperature": t} for n, u, t in self.beams
            ],
        }

    @property
    def wavenumbers(self):
        return self.k * np.arange(self.shape[0] // 2 + 1)

    def solve(self, force, end, drive=None, step=0.05):
        """`force(modes, dt)` gives the modes of the force from the history of the density's."""
        steps = round(end / step)
        coarse, fine = (self._modes(force, drive, end / n, n) for n in (steps, 2 * steps))
        modes = (4 * fine[::2] - coarse) / 3
        return Force(self.k, make_interp_spline(np.linspace(0, end, steps + 1), modes, k=5), end)

    def _modes(self, force, drive, dt, steps):
        (nx, nv), reach = self.shape, max(abs(u) + 8.5 * t**0.5 for _, u, t in self.beams)
        x = np.arange(nx) * 2 * np.pi / self.k / nx
        v, dv = np.linspace(-reach, reach, nv, retstep=True)
        f = np.outer(
            1 + self.ripple * np.cos(self.k * x), sum(maxwellian(v, *b) for b in self.beams)
        )
        stream = np.exp(-1j * dt * np.outer(self.wavenumbers, v))
        dual = 2 * np.pi * np.fft.rfftfreq(nv, dv)
        density, forces = np.zeros((2, steps + 1, nx // 2 + 1), complex)
        for n in range(steps + 1):
            # A kick and collisions commute and keep the density, so their half steps merge.
            span = dt if n else dt / 2
            density[n] = rfft(f.sum(axis=1) * dv, norm="forward")
            forces[n] = force(density[: n + 1], dt)
            push = irfft(forces[n], norm="forward") + (drive(x, n * dt) if drive else 0)
            f = irfft(rfft(f) * np.exp(-1j * span * np.outer(push, dual)))
            if self.frequency:
                mass, flow, energy = (f @ v[:, None] ** p * dv for p in range(3))
                local = maxwellian(v, mass, flow / mass, energy / mass - (flow / mass) ** 2)
                f = local + (f - local) * np.exp(-self.frequency * span)
            f = irfft(rfft(f, axis=0) * stream, axis=0)
        return forces


@dataclass(frozen=True)
class Force:
    """The self-consistent force at any time, and the measures of its L2 norm."""

    k: float
    modes: object
    end: float

    def amplitude(self, mode):
        return 2 * abs(self.modes(self.end)[mode])

    def norm(self, t):
        return np.sqrt(4 * np.pi / self.k * np.sum(np.abs(self.modes(t)) ** 2, axis=-1))

    def mean(self, low, high):
        t = np.linspace(low, high, 2001)
        return simpson(self.norm(t), x=t) / (high - low)

    def rate(self, low, high):
        t = np.linspace(low, high, 2001)
        moment = simpson((t - t.mean()) * np.log(self.norm(t)), x=t)
        return 12 * moment / (high - low) ** 3

    def peak_fit(self):
        """A window whose ends are far from any peak, and the rate and frequency of those in it."""
        t = np.linspace(0, self.end, 1001)
        square = make_interp_spline(t, self.norm(t) ** 2, k=5)
        rising = square(t, 1) > 0
        peaks = t[:-1][rising[:-1] & ~rising[1:]]
        for _ in range(4):
            peaks = peaks - square(peaks, 1) / square(peaks, 2)
        half = (peaks[-1] - peaks[-2]) / 2
        peaks = peaks[(peaks > half) & (peaks < self.end - half)]
        window = [round(float(edge), 2) for edge in (peaks[0] - half, peaks[-1] + half)]
        spacing = np.polyfit(np.arange(len(peaks)), peaks, 1)[0]
        return window, np.polyfit(peaks, np.log(square(peaks)) / 2, 1)[0], np.pi / spacing
