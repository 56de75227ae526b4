"""The refusal of keys that only `meshless-galerkin` takes."""

from kinsim.case.expression import Formula
from kinsim.case.validation import leaves
from kinsim.errors import CaseError
from kinsim.solvers.meshless.formulas import FREE
from kinsim.solvers.meshless.schema import MeshlessCase


def refuse_unsupported(case: MeshlessCase) -> None:
    keys = ["point"] if case.point else []
    for key, value in leaves(case):
        varies = isinstance(value, Formula) and key.endswith((".young", ".poisson_ratio"))
        if (
            varies
            or (key == "poisson.conductivity" and value != 1)
            or (key.startswith("boundary") and (value == FREE or (value and key.endswith(".name"))))
        ):
            keys.append(key)
    if keys:
        fix = 'use solver = "meshless-galerkin"'
        raise CaseError(*(f"{key}: {case.solver} cannot take this; {fix}" for key in keys))
