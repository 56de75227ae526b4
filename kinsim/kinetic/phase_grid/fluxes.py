"""What leaves a cell through its upper face when a line moves up by the fraction θ of a cell.

A shift is a whole number of cells plus θ in [0, 1], and the new value is f[i] − F[i] + F[i − 1].
`ceiling` selects the scheme when the kernel is compiled:

- None: Lagrange interpolation of degree 5, written as a difference of fluxes.
- A number: the third-order PFC of Filbet, Sonnendrücker and Bertrand, "Conservative numerical
  schemes for the Vlasov equation". It keeps f below that number, which may be infinite.

No cell gives less than nothing or more than it has, so f stays non-negative to the last bit. That
bound is idle wherever f is positive and resolved.
"""

from typing import TypeAlias

from kinsim.compiled.jit import inner_kernel

Five: TypeAlias = tuple[float, float, float, float, float]

# Reordering f − F + F' could round it to below zero.
IN_ORDER = {"contract"}


@inner_kernel(forceinline=True, fastmath=IN_ORDER)
def flux_weights(theta: float, ceiling: float | None) -> Five:
    """The weights of f[i − 2] to f[i + 2] in F[i]."""
    if ceiling is None:
        inner = theta * (theta - 1) * (theta + 1) * (theta - 2) / 120
        lowest, highest = inner * (theta + 2), inner * (theta - 3)
        second = -theta * (theta - 1) * (theta + 1) * (theta + 2) * (theta - 3) / 24
        first = theta * (theta - 1) * (theta + 2) * (theta - 2) * (theta - 3) / 24
        below, above = lowest + second, highest - first
        return lowest, below, theta - (lowest + below + above + highest), above, highest
    below, above = -theta * (1 - theta) * (1 + theta) / 6, theta * (1 - theta) * (2 - theta) / 6
    return 0.0, below, theta - below - above, above, 0.0


@inner_kernel(forceinline=True, fastmath=IN_ORDER)
def flux(f: Five, w: Five, ceiling: float | None) -> float:
    """F[i], from f[i − 2] to f[i + 2]."""
    if ceiling is None:
        moved = w[0] * f[0] + w[1] * f[1] + w[2] * f[2] + w[3] * f[3] + w[4] * f[4]
    else:
        # PFC's slope limiters amount to bounds on the two neighbours.
        high = 3 * f[2]
        low = high - 2 * ceiling
        moved = w[1] * _clip(f[1], low, high) + w[2] * f[2] + w[3] * _clip(f[3], low, high)
    return _clip(moved, 0.0, f[2])


@inner_kernel(forceinline=True, fastmath=IN_ORDER)
def _clip(value: float, low: float, high: float) -> float:
    value = value if value > low else low
    return value if value < high else high
