"""The Gauss nodes of an uncertain plasma case."""

from dataclasses import replace
from typing import Any, TypeVar

from kinsim.protocol import Layout, Solver
from kinsim.solvers.plasma.shock_tube import EXACT_FIELDS, ShockTube
from kinsim.uncertainty.ensemble import Ensemble

Member = TypeVar("Member", bound=Solver[Any])


class PlasmaEnsemble(Ensemble[Member]):
    """Has the exact solution only if every node does, and only as long as at every node."""

    def member_layout(self) -> Layout:
        layout = super().member_layout()
        if len(self._tubes()) == len(self.members):
            return layout
        fields = {name: value for name, value in layout.fields.items() if name not in EXACT_FIELDS}
        return replace(layout, fields=fields)

    def warnings(self) -> list[str]:
        tubes, end = self._tubes(), self.case.time.end
        nodal = tuple(text for tube in tubes for text in tube.warnings(end))
        found = [text for text in super().warnings() if not text.startswith(nodal)]
        if len(tubes) == len(self.members):
            found += min(tubes, key=lambda tube: tube.holds_until).warnings(end)
        return found

    def _tubes(self) -> list[ShockTube]:
        return [tube for member in self.members if (tube := getattr(member, "tube", None))]
