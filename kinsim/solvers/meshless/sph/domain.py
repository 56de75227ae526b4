"""What the weak form and moving clouds ask of a case's domain."""

from kinsim.errors import CaseError
from kinsim.solvers.meshless.schema import MeshlessCase


def check_covered(case: MeshlessCase) -> None:
    lacks = {
        "cloud.file: has no walls or boundary lengths, which {} needs; give [[shape]] entries": (
            case.cloud.file
        ),
        f"shape: is in {case.dimension}D, and {{}} works in 2D only; give a plane domain": (
            case.dimension != 2
        ),
        "elasticity: {} solves [poisson] only; give that": case.elasticity,
    }
    if problems := [text.format(case.solver) for text, found in lacks.items() if found]:
        raise CaseError(*(f'{problem}, or use solver = "meshless-strong"' for problem in problems))
