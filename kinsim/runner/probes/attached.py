"""One probe, attached to a field of a solver."""

from typing import Any

import numpy as np

from kinsim.case.tables import Probe
from kinsim.errors import CaseError, suggestion
from kinsim.numerics.grid_axis import GridAxis
from kinsim.numerics.grid_interpolant import GridInterpolant
from kinsim.numerics.interpolant import Interpolant, UnreadableError
from kinsim.protocol import Axis, Layout, Solver, Values
from kinsim.runner.probes.kinds import KINDS

_SHIFTS = np.arange(8) * (5**0.5 - 1) / 2 % 1  # in step with no harmonic


class AttachedProbe:
    """Building it refuses all that can be known before the run."""

    def __init__(self, name: str, probe: Probe, solver: Solver[Any], layout: Layout) -> None:
        self.name, self.probe, self.solver, self.key = name, probe, solver, f"probe.{name}"
        asked = [key for key in KINDS if getattr(probe, key) is not None]
        if len(asked) != 1:
            cause = f"has {' and '.join(asked)}" if asked else "does not say what to take"
            raise CaseError(f"{self.key}: {cause}; give one of {', '.join(KINDS)}")
        self._kind_key, self._kind = asked[0], KINDS[asked[0]](probe)
        fields = {**layout.final_fields, **layout.fields}
        if probe.of not in fields:
            cause = "is a series already" if probe.of in layout.series else "is no field"
            # Each species has its own, and the nearest spelling may be another quantity.
            owned = [name for name in fields if name.endswith(f"_{probe.of}")]
            fix = f"choose from {', '.join(owned)}" if owned[1:] else suggestion(probe.of, fields)
            raise CaseError(f"{self.key}.of: '{probe.of}' {cause}; {fix}")
        self.is_series, self._axes = probe.of in layout.fields, fields[probe.of].axes
        self._component = self._index([layout.axes[name] for name in self._axes])
        part = f"{probe.component} component of the " if probe.component else ""
        self.long_name = self._kind.long_name(part + fields[probe.of].long_name)
        self.warnings: list[str] = []
        self._attach()

    def read(self, fields: Values) -> float:
        # Nodes may have moved, and an axis of a final field may have grown.
        given = self.solver.interpolant_of(self.probe.of)
        if given is not self._given or not (given or self.is_series):
            self._attach()
        return self._reading(np.asarray(fields[self.probe.of], float)[self._component])

    def noise(self, fields: Values) -> float:
        """The most that it reads of a field's noise, which might as well lie elsewhere."""
        values = np.asarray(fields[self.probe.of], float)
        shifts = (len(values) * _SHIFTS).astype(int)
        most = max(abs(self.read({self.probe.of: np.roll(values, n, axis=0)})) for n in shifts)
        # No shift changes an amplitude, yet the noise in one wave adds to its signal in full.
        return 2 * most if self.probe.mode else most

    def _attach(self) -> None:
        self._given = self.solver.interpolant_of(self.probe.of)
        try:
            self._reading = self._kind.reading(self._given or self._from_layout())
        except UnreadableError as error:
            raise CaseError(f"{self.key}.{error.key or self._kind_key}: {error}") from None

    def _index(self, axes: list[Axis]) -> tuple[slice | int, ...]:
        """What picks the component out of the field. An axis of words holds the components."""
        wanted, key = self.probe.component, f"{self.key}.component"
        worded = [axis for axis in axes if axis.values.dtype.kind == "U"]
        if not worded:
            if wanted is not None:
                raise CaseError(f"{key}: '{self.probe.of}' has no components; remove the key")
            return ()
        # Two such axes make a full tensor. One may hold the entries of a symmetric one.
        shape = [len(axis.values) for axis in worded]
        labels = {
            "".join(axis.values[i] for axis, i in zip(worded, index, strict=True)).casefold(): index
            for index in np.ndindex(*shape)
        }
        if wanted is None and len(labels) > 1:
            raise CaseError(f"{key}: is missing; choose from {', '.join(labels)}")
        wanted = next(iter(labels)) if wanted is None else wanted
        if (found := labels.get(wanted) or labels.get(wanted[::-1])) is None:
            raise CaseError(
                f"{key}: '{self.probe.of}' has no '{wanted}'; choose from {', '.join(labels)}"
            )
        rest = iter(found)
        return tuple(next(rest) if a.values.dtype.kind == "U" else slice(None) for a in axes)

    def _from_layout(self) -> Interpolant:
        """For a solver that does not say: point values, at cell centres if evenly spaced."""
        axes, layout = [], self.solver.layout()
        for name in self._axes:
            axis = layout.axes[name]
            if (x := axis.values).dtype.kind == "U":
                continue
            if x.dtype.kind != "f" or len(x) < 2 or not (np.diff(x) > 0).all():
                raise UnreadableError(
                    f"'{self.probe.of}' runs over '{name}', which is no rising coordinate; "
                    "probe another field",
                    "of",
                )
            half = (x[1] - x[0]) / 2 if axis.are_cells else 0.0
            if half and x[0] == 0:
                half = self._margin_from_zero(name, x[-1], half)
            order = 5 if axis.are_cells else 3
            axes.append(GridAxis(name, x, (x[0] - half, x[-1] + half), order=order))
        if not axes:
            raise UnreadableError(f"'{self.probe.of}' has no coordinate; probe another field", "of")
        return GridInterpolant(*axes)

    def _margin_from_zero(self, name: str, last: float, half: float) -> float:
        """Points that start at zero are hardly centres. They span either the domain or a period."""
        margin = half if self.probe.mode is not None else 0.0
        if self.probe.at is None:
            self.warnings.append(
                f"{self.key}: the solver does not say where its domain ends, so {name} is taken "
                f"from 0 to {last + 2 * margin:g}; if that is wrong, disregard the value"
            )
        return margin
