"""The Landau equation for isotropic species of unit density and charge, by finite volumes in speed.

It knows nothing of pairs, and unlike the textbook's rate it lets f depart from a Maxwellian.
"""

import numpy as np
from scipy.integrate import solve_ivp


def temperatures(masses, start, times, cells=100):
    """By species and time, at Γ = 1."""
    m, start = np.array(masses, float)[:, None], np.array(start, float)[:, None]
    h = 7 * np.sqrt(start.max() / m) / cells
    edges = h * np.arange(cells + 1)
    faces, centres = edges[:, 1:-1], edges[:, 1:] - h / 2
    volumes = 4 * np.pi * h * centres**2
    v, other = faces.reshape(-1, 1), faces.ravel()
    # 4π v² times 4π v*² dv* times the mean of the tensor over both spheres, halved.
    kernel = 16 * np.pi**2 / 3 * np.minimum(v, other) ** 3 * other * (h + 0 * faces).ravel()

    def change(_, flat):
        f = flat.reshape(centres.shape)
        mean, slope = (f[:, 1:] + f[:, :-1]).ravel() / 2, (np.diff(f) / (h * faces * m)).ravel()
        flux = (slope * (kernel @ mean) - mean * (kernel @ slope)).reshape(faces.shape) / m
        return (np.diff(np.pad(flux, ((0, 0), (1, 1)))) / volumes).ravel()

    f = (m / (2 * np.pi * start)) ** 1.5 * np.exp(-m * centres**2 / (2 * start))
    path = solve_ivp(change, (0, times[-1]), f.ravel(), "LSODA", times, rtol=1e-8, atol=1e-12).y
    return np.einsum("sv,svt->st", m * centres**2 * volumes / 3, path.reshape(*f.shape, -1))
