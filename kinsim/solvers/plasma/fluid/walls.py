"""Ghost cells for WENO5 at walls on which a field presses the gas."""

import math

from kinsim.compiled.jit import kernel
from kinsim.numerics.arrays import Array
from kinsim.solvers.plasma.fluid.fluxes import GHOSTS, column, pressure

_STEEPEST = 0.5  # Of log p over a cell. A thinner layer is not resolved anyway.


@kernel
def fields_at_walls(
    charge: Array, dx: float, background: float, external: Array
) -> tuple[float, float]:
    """By the midpoint rule, since `total_field` needs the reconstruction that the ghosts feed.

    `dx` is zero if the plasma has no field of its own.
    """
    cells, edge, total = external.shape[1], 0.0, 0.0
    for i in range(cells if dx else 0):
        rise = dx * (charge[0, i + GHOSTS] - background)
        total += edge + rise / 2
        edge += rise
    left = external[0, 0] - external[1, 0] / 2 - total / cells
    right = external[0, cells - 1] + external[1, cells - 1] / 2 + edge - total / cells
    return left, right


@kernel
def lean_ghosts(
    u: Array, gamma: float, dx: float, left: float, right: float, at_left: bool, at_right: bool
) -> None:
    """Give the mirrored ghosts the slope p_x = ρg that holds the gas at rest on a wall.

    A plain mirror puts a kink there, and the flow that this drives heats the wall cell without end.
    `left` and `right` are the accelerations g, and the flags say which ends are closed.
    """
    last = u.shape[1] - GHOSTS - 1
    for inside, outward, field, closed in ((GHOSTS, -1, left, at_left), (last, 1, right, at_right)):
        if not closed:
            continue
        p = pressure(column(u, inside), gamma)
        # A gas that has only just met the wall has no such slope yet.
        seen = abs(math.log(p / pressure(column(u, inside - outward), gamma)))
        most = min(2 * seen, _STEEPEST)
        slope = min(max(outward * field * dx * u[0, inside] / p, -most), most)
        for layer in range(GHOSTS):
            factor = math.exp((2 * layer + 1) * slope)
            for row in range(3):
                u[row, inside + outward * (layer + 1)] *= factor


@kernel
def seal(flux: Array, at_left: bool, at_right: bool) -> None:
    """Only momentum crosses a closed end, though leaning ghosts are no exact mirror."""
    if at_left:
        flux[0, 0] = flux[2, 0] = 0.0
    if at_right:
        flux[0, -1] = flux[2, -1] = 0.0
