"""The solver families, and the line that registers each solver."""

from typing import NamedTuple


class Entry(NamedTuple):
    target: str  # "module:class", imported only when it is used
    description: str


BUILT_IN = {
    "plasma-particles": Entry(
        "kinsim.solvers.plasma.particles.solver:PlasmaParticleSolver",
        "Vlasov-Poisson-BGK by stochastic Galerkin particles",
    ),
    "plasma-grid": Entry(
        "kinsim.solvers.plasma.grid.solver:PlasmaGridSolver",
        "Vlasov-Poisson-BGK on a phase-space grid, semi-Lagrangian",
    ),
    "plasma-fluid": Entry(
        "kinsim.solvers.plasma.fluid.solver:PlasmaFluidSolver",
        "Euler-Poisson, the limit of frequent collisions, by finite volumes",
    ),
    "membrane-particles": Entry(
        "kinsim.solvers.membrane.particles.solver:MembraneParticleSolver",
        "Particles that feel friction from a vibrating medium",
    ),
    "membrane-grid": Entry(
        "kinsim.solvers.membrane.grid.solver:MembraneGridSolver",
        "Vlasov-wave: a gas in the vibrating medium, on a phase-space grid",
    ),
    "meshless-galerkin": Entry(
        "kinsim.solvers.meshless.galerkin.solver:GalerkinSolver",
        "Poisson and elasticity on a point cloud or a mesh, by a Galerkin method",
    ),
    "meshless-strong": Entry(
        "kinsim.solvers.meshless.strong.solver:StrongSolver",
        "Poisson and elasticity on a point cloud, by collocation",
    ),
    "meshless-weak": Entry(
        "kinsim.solvers.meshless.weak.solver:WeakSolver",
        "Poisson in the plane by nodal integration, with compatible operators",
    ),
    "meshless-advection": Entry(
        "kinsim.solvers.meshless.moving.solver:AdvectionSolver",
        "A cloud carried by a flow, and kept compatible by shifting",
    ),
}
