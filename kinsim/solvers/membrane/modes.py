"""The few combinations of elements that the source can excite.

A membrane is driven through its load and damped through its last node, so it stays close to the
Krylov space of these two vectors. The space grows until its response to the load equals that of
all the elements to `TOLERANCE`, at frequencies up to the highest that they carry. In its
eigenvectors M is the identity and K is diagonal. A Galerkin projection keeps the energy identity.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from kinsim.numerics.arrays import Array
from kinsim.solvers.membrane.elements import Elements, assemble, product

TOLERANCE = 1e-9
_BATCH = 16  # whole vector registers


class Modes(NamedTuple):
    stiffness: Array  # the squared wave numbers
    load: Array
    edge: Array  # the value at the last node
    shapes: Array  # ψ by (mode, midpoint of an element)


@functools.lru_cache(maxsize=16)
def find_modes(dimension: int, source_radius: float, radius: float, count: int) -> Modes:
    """They depend on neither the wave speed nor the step."""
    from scipy.linalg import eigh

    elements = assemble(dimension, source_radius, radius, count)
    s = (1 + 1j * np.geomspace(0.1, 8 * count, 96)) / radius
    tolerance = max(TOLERANCE, 2e-14 * count**2)  # rounding in K blurs a fine mesh's own response
    with threadpool_limits(1):
        wanted = _full_response(elements, s)
        for basis in _growing_bases(elements, dimension, shift=(16 / source_radius) ** 2):
            matrices = (product(m, basis) @ basis.T for m in (elements.stiffness, elements.mass))
            stiffness, rotation = eigh(*matrices)
            if dimension == 1:
                stiffness[0] = 0  # the constant, which grows without bound
            vectors = rotation.T @ basis
            shapes = vectors[:, ::2] / elements.r[::2] if dimension == 3 else vectors[:, 1::2]
            modes = Modes(stiffness, vectors @ elements.load, vectors[:, -1].copy(), shapes.copy())
            if np.abs(_response(modes, s) - wanted).max() <= tolerance * np.abs(wanted).max():
                break
    return modes


def _full_response(elements: Elements, frequencies: np.ndarray) -> np.ndarray:
    """loadᵀ (s² M + s e eᵀ + K)⁻¹ load."""
    from scipy.linalg import solve_banded

    response = []
    for s in frequencies:
        bands = s**2 * elements.mass + elements.stiffness
        bands[2, -1] += s
        response.append(elements.load @ solve_banded((2, 2), bands, elements.load + 0j))
    return np.array(response)


def _response(modes: Modes, s: np.ndarray) -> np.ndarray:
    load, edge, free = modes.load, modes.edge, 1 / (s[:, None] ** 2 + modes.stiffness)
    return free @ load**2 - s * (free @ (load * edge)) ** 2 / (1 + s * (free @ edge**2))


def _growing_bases(elements: Elements, dimension: int, shift: float) -> Iterator[Array]:
    """Orthonormal rows, more each time, and at last all the elements."""
    from scipy.linalg import solve_banded

    size, shifted = len(elements.r), elements.stiffness + shift * elements.mass
    # What a steady source leads to is held exactly: the static wave, and for n = 1 its drift.
    pinned, static = int(dimension == 1), np.zeros(size)
    static[pinned:] = solve_banded((2, 2), elements.stiffness[:, pinned:], elements.load[pinned:])
    basis = np.empty((0, size))
    for vector in (static, elements.r, *[np.ones(size)] * pinned):
        basis = _extended(basis, vector)
    pending = [elements.load, np.eye(1, size, size - 1)[0]]
    due = _BATCH
    while len(basis) < size - _BATCH:
        basis = _extended(basis, solve_banded((2, 2), shifted, pending.pop(0)))
        pending.append(product(elements.mass, basis[-1]))
        if len(basis) == due:
            due += _BATCH * (1 + due // 100)
            yield basis
    yield np.eye(size)


def _extended(basis: Array, vector: Array) -> Array:
    for _ in range(2):  # once is not orthogonal to rounding
        vector = vector - (basis @ vector) @ basis
        vector /= np.linalg.norm(vector) or 1.0
    return np.vstack([basis, vector])
