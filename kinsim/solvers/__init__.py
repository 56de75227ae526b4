"""The solver families, and the line that registers each solver."""

from typing import NamedTuple


class Entry(NamedTuple):
    target: str  # "module:class", imported only when it is used
    description: str


BUILT_IN = {
    "plasma-particles": Entry(
        "kinsim.solvers.plasma.particles.solver:ParticleSolver",
        "Vlasov-Poisson by particles in cells",
    ),
}
