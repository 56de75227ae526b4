"""The applied field `external.field`, in the form in which a solver feels it."""

from collections.abc import Callable

import numpy as np

from kinsim.case.expression import Formula
from kinsim.errors import RunError
from kinsim.numerics.arrays import Array


class AppliedField:
    """`fit` turns the values at the points `x` into that form. Raises CaseError for t = 0."""

    def __init__(
        self, field: Formula, x: Array, fit: Callable[[Array], Array] = np.asarray
    ) -> None:
        self._field, self._x, self._fit, self._varies = field, x, fit, field.uses("t")
        self._time, self._fitted = 0.0, fit(field.finite(x=x, t=0.0))

    def at(self, t: float) -> Array:
        """The caller must not change the array."""
        if self._varies and t != self._time:
            if not np.isfinite(values := self._field(x=self._x, t=t)).all():
                raise RunError(f"external.field: is not finite at t = {t:g}; keep it finite")
            self._time, self._fitted = t, self._fit(values)
        return self._fitted
