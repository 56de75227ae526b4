"""The operator that each value of `collisions.operator` stands for."""

from kinsim.solvers.plasma.particles.collisions.bgk import Bgk
from kinsim.solvers.plasma.particles.collisions.fokker_planck import FokkerPlanck
from kinsim.solvers.plasma.particles.collisions.landau import Landau
from kinsim.solvers.plasma.particles.collisions.operator import Operator

OPERATORS: dict[str, type[Operator]] = {
    "bgk": Bgk,
    "landau": Landau,
    "fokker-planck": FokkerPlanck,
}
