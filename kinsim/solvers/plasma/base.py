"""What the three plasma solvers have in common, apart from their methods."""

import math
from collections.abc import Mapping

from kinsim.errors import CaseError
from kinsim.numerics.initial import InitialState
from kinsim.solvers.plasma import quantities
from kinsim.solvers.plasma.schema import PlasmaCase
from kinsim.solvers.plasma.theory import linear_theory
from kinsim.solvers.protocol import Axis, Layout, Quantity, Solver, Values


class PlasmaSolver(Solver[PlasmaCase]):
    schema = PlasmaCase

    def __init__(self, case: PlasmaCase) -> None:
        super().__init__(case)
        self.initial = InitialState(case.initial, case.domain.x)
        self.background = _background(case, self.initial.mass / case.domain.length)

    def theory(self) -> dict[str, float]:
        return linear_theory(self.case)

    def layout_with(self, fields: Mapping[str, Quantity], **axes: Axis) -> Layout:
        """The family's layout. A solver's `fields()` adds `exact_fields` to those named here."""
        return Layout(
            axes={"x": Axis("position", self.case.domain.centres), **axes},
            series=quantities.SERIES,
            fields=fields,
            summary=quantities.THEORY,
        )

    def exact_fields(self, step: int) -> Values:
        """The exact solution after `step` steps, where the case has one."""
        return {}


def _background(case: PlasmaCase, mean: float) -> float:
    given = case.field.background
    if given is None:
        return mean
    if case.field.enabled and not case.domain.walls and not math.isclose(given, mean, rel_tol=1e-8):
        raise CaseError(
            f"field.background: is {given:g}, but a periodic plasma must be neutral, and its mean "
            f'density is {mean:.9g}; remove the key, or set domain.boundary = "reflecting"'
        )
    return given
