"""The `[reference]` table: run a second version of the case, and measure the distance to it."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from kinsim.case.deck import Deck
from kinsim.case.overrides import dotted
from kinsim.case.tables import TimedCase
from kinsim.errors import CaseError, RunError
from kinsim.numerics.arrays import Array
from kinsim.numerics.regrid import on_coarser_cells, same_extent
from kinsim.protocol import Axis, Layout, Quantity, Solver, Values
from kinsim.results.format import REFERENCE_PREFIX
from kinsim.runner.assembly import build_solver
from kinsim.runner.probes.probed import Probed
from kinsim.runner.study import Study
from kinsim.uncertainty.ensemble import Ensemble

_NORMS = {"l1": 1, "l2": 2}


class Reference:
    """The reference of `ours`. It runs in memory, after the case itself."""

    def __init__(self, deck: Deck, ours: Solver[Any], reserved_bytes: int) -> None:
        common = {
            k: v for k, v in deck.document.items() if k not in ("reference", "measure", "expect")
        }
        self.ours, self._skipped = ours, False
        try:
            plain = replace(deck, document=common, added_parameters=frozenset())
            changed = plain.with_overrides(dotted(ours.case.reference))
            self.theirs, self.memory_bytes = build_solver(changed, reserved_bytes)
            if isinstance(self.theirs, Study):
                raise CaseError("uncertainty.method: a reference cannot be sampled; use gauss")
            self._layouts = _own_layout(ours), _own_layout(self.theirs)
            self._check()
        except CaseError as error:
            raise CaseError(*(f"reference: {problem}" for problem in error.problems)) from None

    def summary_names(self) -> dict[str, str]:
        return {
            f"{name}_{norm}_error": f"relative {norm.upper()} error of {name} against the reference"
            for name in (*self._field_names(), *self._series_names())
            for norm in _NORMS
        }

    @cached_property
    def profile_layout(self) -> Layout:
        """The compared fields of one coordinate are stored too, on the reference's own cells."""
        theirs, axes, profiles = self._layouts[1], {}, {}
        for name in self._field_names():
            field = theirs.fields.get(name)
            if field and len(field.axes) == 1 and (axis := theirs.axes[field.axes[0]]).are_cells:
                along = REFERENCE_PREFIX + field.axes[0]
                axes[along] = Axis(f"{axis.long_name} in the reference", axis.values)
                long_name = f"final {field.long_name} of the reference"
                profiles[REFERENCE_PREFIX + name] = Quantity(long_name, (along,))
        return Layout(axes, final_fields=profiles)

    def run(self, after_step: Callable[[int, int], None]) -> tuple[dict[str, float], Values]:
        """The errors at the final time, and the values of `profile_layout`.

        An error whose reference is zero everywhere is left out, as is that of a value which a
        resumed solver does not know.
        """
        case = self.theirs.case
        steps = case.time.steps if isinstance(case, TimedCase) else 0
        try:
            self.theirs.start()
            for step in range(steps):
                self.theirs.advance(step)
                after_step(step + 1, steps)
        except RunError as error:
            raise RunError(f"in the reference run, {error}") from error
        values = [{**s.fields(), **s.final_fields()} for s in (self.ours, self.theirs)]
        names = self.profile_layout.final_fields
        profiles = {name: values[1][name.removeprefix(REFERENCE_PREFIX)] for name in names}
        return self._field_errors(values) | self._series_errors(), profiles

    def warnings(self) -> list[str]:
        found = list(self.theirs.warnings())
        if self._skipped or self._nodes_differ():
            found.append(
                "its nodes differ from the case's, so the fields on them are not compared; "
                "keep the same cloud and the same motion"
            )
        lines = [layout.axes.get("x") for layout in self._layouts]
        centres = [axis.values for axis in lines if axis and axis.are_cells]
        if len(centres) == 2 and not same_extent(*centres):
            found.append("domain.x: differs, so fields are compared only where the two overlap")
        return [f"reference: {text}" for text in found]

    def _check(self) -> None:
        ends = [
            s.case.time.end if isinstance(s.case, TimedCase) else 0
            for s in (self.ours, self.theirs)
        ]
        if ends[0] != ends[1]:
            raise CaseError("time.end: differs from the case's; remove it from [reference]")
        laws = [_laws(solver) for solver in (self.ours, self.theirs)]
        if all(laws) and laws[0] != laws[1]:
            raise CaseError("parameters: the laws differ from the case's; use the same, or none")
        if not self._series_names() and self._nodes_differ():
            raise CaseError(
                "its nodes differ from the case's, so no field can be compared; keep the same "
                "cloud, or give an exact solution and use `kinsim converge`"
            )
        if not self.summary_names():
            raise CaseError("it shares no series, and no field on comparable points, with the case")

    def _nodes_differ(self) -> bool:
        """As far as is known before the run. Nodes that move may yet part."""
        members = (s.members[0] if isinstance(s, Ensemble) else s for s in (self.ours, self.theirs))
        bare = (member.solver if isinstance(member, Probed) else member for member in members)
        a, b = (getattr(solver, "cloud", None) for solver in bare)
        return a is not None and b is not None and not np.array_equal(a.position, b.position)

    def _series_names(self) -> list[str]:
        a, b = self._layouts
        shared = (name for name in a.series if name in b.series)
        return [name for name in shared if a.shape(a.series[name]) == b.shape(b.series[name])]

    def _field_names(self) -> list[str]:
        ours, theirs = ({**layout.fields, **layout.final_fields} for layout in self._layouts)
        return [
            name
            for name, field in ours.items()
            if name in theirs
            and field.axes == theirs[name].axes
            and not name.startswith("exact")
            and all(self._comparable(axis) for axis in field.axes)
        ]

    def _comparable(self, name: str) -> bool:
        a, b = (layout.axes[name] for layout in self._layouts)
        return np.array_equal(a.values, b.values) or (a.are_cells and b.are_cells)

    def _same_points(self, values: list[dict[str, Any]], axes: tuple[str, ...]) -> bool:
        """Nodes of one number need not be at one place, and an axis may have grown in the run."""
        if "node" in axes and not np.array_equal(*(own.get("position", 0) for own in values)):
            return False
        a, b = (_own_layout(solver).axes for solver in (self.ours, self.theirs))
        return all(a[n].are_cells or len(a[n].values) == len(b[n].values) for n in axes)

    def _field_errors(self, values: list[dict[str, Any]]) -> dict[str, float]:
        quantities = {**self._layouts[0].fields, **self._layouts[0].final_fields}
        errors: dict[str, float] = {}
        for name in filter(values[0].__contains__, self._field_names()):
            a, b = np.asarray(values[0][name], float), _finite(name, values[1][name])
            if not self._same_points(values, quantities[name].axes):
                self._skipped |= "node" in quantities[name].axes
                continue
            for index, axis in enumerate(quantities[name].axes):
                ours, theirs = (layout.axes[axis] for layout in self._layouts)
                if not np.array_equal(ours.values, theirs.values):
                    sampled = ours.sampled and theirs.sampled
                    a, b = on_coarser_cells(a, ours.values, b, theirs.values, index, sampled)
            errors |= _relative_errors(name, a, b, 1.0)
        return errors

    def _series_errors(self) -> dict[str, float]:
        """In the random variables, by the finer of the two rules."""
        solvers = (self.ours, self.theirs)
        rules = [solver.chaos.rule for solver in solvers if isinstance(solver, Ensemble)]
        finer = max(rules, key=lambda rule: len(rule.weights), default=None)
        rows = [solver.series() for solver in solvers]

        def at_nodes(solver: Solver[Any], row: Values, name: str) -> Array:
            if finer is None or not isinstance(solver, Ensemble):
                return np.asarray(row[name], float)[..., None]
            values = solver.chaos.at_nodes_of(finer, np.asarray(row[f"nodes/{name}"]))
            return np.moveaxis(values, 0, -1)

        errors: dict[str, float] = {}
        for name in filter(rows[0].__contains__, self._series_names()):
            a, b = (at_nodes(solver, row, name) for solver, row in zip(solvers, rows, strict=True))
            errors |= _relative_errors(name, a, _finite(name, b), finer.weights if finer else 1.0)
        return errors


def _relative_errors(name: str, a: Array, b: Array, weights: Array | float) -> dict[str, float]:
    a, b = np.broadcast_arrays(a, b)
    errors = {}
    for norm, power in _NORMS.items():
        distance, size = (float(np.sum(weights * np.abs(u) ** power)) for u in (a - b, b))
        if size > 0:
            errors[f"{name}_{norm}_error"] = (distance / size) ** (1 / power)
    return errors


def _finite(name: str, values: Any) -> Array:
    if not np.isfinite(values).all():
        raise RunError(f"in the reference run, {name} is not finite; check [reference]")
    return np.asarray(values, float)


def _own_layout(solver: Solver[Any]) -> Layout:
    return solver.member_layout() if isinstance(solver, Ensemble) else solver.layout()


def _laws(solver: Solver[Any]) -> list[Any]:
    return list(solver.rule.laws.items()) if isinstance(solver, Ensemble) else []
