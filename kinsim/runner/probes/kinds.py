"""The kinds of probe. Each is named by the key that asks for it."""

import math
from abc import ABC, abstractmethod

import numpy as np

from kinsim.case.expression import Formula
from kinsim.case.tables import Probe
from kinsim.errors import suggestion
from kinsim.numerics.interpolant import Interpolant, Reading, UnreadableError, weighted_sum


class Kind(ABC):
    def __init__(self, probe: Probe) -> None:
        self.probe = probe

    @abstractmethod
    def long_name(self, field: str) -> str:
        """Given that of the field."""

    @abstractmethod
    def reading(self, interpolant: Interpolant) -> Reading:
        """Raises UnreadableError."""


class AtPoint(Kind):
    def long_name(self, field: str) -> str:
        return f"{field} at a point"

    def reading(self, interpolant: Interpolant) -> Reading:
        point, names = np.array(self.probe.at, float, ndmin=1), interpolant.coordinates
        if len(point) != len(names):
            raise UnreadableError(
                f"'{self.probe.of}' needs the coordinates [{', '.join(names)}], and this has "
                f"{len(point)}; give {len(names)}"
            )
        return interpolant.at(point)


class ModeAmplitude(Kind):
    def long_name(self, field: str) -> str:
        return f"amplitude of mode {self.probe.mode} of the {field}"

    def reading(self, interpolant: Interpolant) -> Reading:
        if len(names := interpolant.coordinates) != 1:
            raise UnreadableError(
                f"needs a field of one coordinate, and '{self.probe.of}' has "
                f"{', '.join(names)}; use `at` or `by`"
            )
        cosine, sine = map(weighted_sum, interpolant.fourier_weights(self.probe.mode or 0))
        if self.probe.mode == 0:
            return cosine
        return lambda values: 2 * math.hypot(cosine(values), sine(values))


class OverPart(Kind):
    def long_name(self, field: str) -> str:
        word = {"min": "minimum", "max": "maximum"}.get(str(self.probe.by), self.probe.by)
        part = f" where {self.probe.where.expression}" if self.probe.where else ""
        if word in ("mean", "minimum", "maximum") and not field.startswith(word):
            return f"{word} {field}{part}"
        return f"{word} of the {field}{part}"

    def reading(self, interpolant: Interpolant) -> Reading:
        by, where = self.probe.by, self.probe.where
        if where:
            _check_names(where, interpolant.coordinates)
        if by in ("min", "max"):
            if survey := interpolant.survey(where):
                extreme = np.ndarray.min if by == "min" else np.ndarray.max
                return lambda values: float(extreme(survey(values)))
        elif (weights := interpolant.integral_weights(where)).any():
            return weighted_sum(weights / weights.sum() if by == "mean" else weights)
        raise UnreadableError("holds in no part of the domain; widen it", "where")


KINDS: dict[str, type[Kind]] = {"at": AtPoint, "mode": ModeAmplitude, "by": OverPart}


def _check_names(where: Formula, coordinates: tuple[str, ...]) -> None:
    for name in sorted(where.expression.names):
        if name in coordinates and name in where.parameters:
            raise UnreadableError(f"'{name}' is a coordinate here; rename the parameter", "where")
        if name not in coordinates and name not in where.parameters:
            fix = suggestion(name, coordinates)
            raise UnreadableError(f"'{name}' is no coordinate or parameter; {fix}", "where")
