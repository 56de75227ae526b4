"""The physics that only particles with three velocity dimensions have."""

from kinsim.errors import CaseError
from kinsim.solvers.plasma.schema import PlasmaCase


def require_physics(case: PlasmaCase, solver_has_it: bool) -> None:
    """A field or a frequency of zero asks for nothing, and so passes."""
    asked = []
    if case.has_coulomb_collisions:
        asked.append(("collisions.operator", '"landau"', 'take "fokker-planck" or "bgk"'))
    if case.is_magnetised:
        asked.append(("external.magnetic", "a magnetic field", "remove the key"))
    is_flat = case.domain.velocity_dimensions != 3
    if not asked or (solver_has_it and not is_flat):
        return
    changes = [] if solver_has_it else ['solver = "plasma-particles"']
    fix = " and ".join(changes + ["domain.velocity_dimensions = 3"] * is_flat)
    lack = "the case has one" if solver_has_it else f"this is {case.solver}"
    raise CaseError(
        *(
            f"{key}: only plasma-particles with three velocity dimensions has {what}, and {lack}; "
            f"set {fix}, or {otherwise}"
            for key, what, otherwise in asked
        )
    )
