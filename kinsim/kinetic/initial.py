"""The initial distribution: the sum of a case's `[[initial]]` entries, checked and integrated.

An entry is any f(x, v), or the Maxwellian n exp(-(v - U)² / 2T) / sqrt(2 pi T) with n, U and T
functions of x. The moments of the sum are n = ∫ f dv, n U = ∫ v f dv and n T = ∫ (v - U)² f dv.
"""

from collections.abc import Sequence
from functools import partial
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from kinsim.errors import CaseError, all_or_refuse
from kinsim.kinetic.initial_entries import General, Maxwellian, resolve_in_v
from kinsim.kinetic.schema import InitialEntry
from kinsim.numerics.arrays import Array
from kinsim.numerics.piecewise import Pieces, TooRough, resolve


class InitialState:
    """Raises `CaseError` for data that no plasma or gas can have.

    `profile` is the density as a piecewise polynomial, and `mass` its integral.
    """

    def __init__(self, entries: Sequence[InitialEntry], interval: Sequence[float]) -> None:
        self.interval = (float(interval[0]), float(interval[1]))
        self.parts = all_or_refuse(partial(self._part, *item) for item in enumerate(entries))
        self.maxwellians = [part for part in self.parts if isinstance(part, Maxwellian)]
        self.is_maxwellian = len(self.maxwellians) == len(self.parts)
        # Each density of a general entry costs an integral in v, so those start with fewer pieces.
        edges = np.linspace(*self.interval, 1025 if self.is_maxwellian else 65)
        try:
            self.profile = resolve(lambda _, x: self.density(x), edges, budget=4 * edges.size)
        except TooRough:
            raise CaseError("initial: the density is too rough to integrate; smooth it") from None
        self.mass = float(self.profile.masses().sum())
        if not 0 < self.mass < np.inf:
            raise CaseError(
                f"initial: the mass is {self.mass:g}; give a density above zero within domain.x"
            )

    def density(self, x: ArrayLike) -> Array:
        x = np.asarray(x, dtype=float)
        return sum((part.density(x) for part in self.parts), np.zeros(x.shape))

    def moments(self, x: ArrayLike) -> tuple[Array, Array, Array]:
        """Density, velocity and temperature. In a vacuum the entries count equally."""
        x = np.asarray(x, dtype=float)
        n, drift, temperature = np.stack([part.moments(x) for part in self.parts], axis=1)
        density = n.sum(axis=0)
        share = np.divide(n, density, out=np.full(n.shape, 1 / len(n)), where=density > 0)
        velocity = (share * drift).sum(axis=0)
        return density, velocity, (share * (temperature + (drift - velocity) ** 2)).sum(axis=0)

    def distribution(self, x: ArrayLike, v: ArrayLike) -> Array:
        """f at x and v, which broadcast."""
        x, v = np.asarray(x, dtype=float), np.asarray(v, dtype=float)
        return sum((part.distribution(x, v) for part in self.parts), np.zeros(()))

    def velocity_range(self, tail: float = 1e-9) -> tuple[float, float]:
        """Velocities beyond each of which lies at most the share `tail` of any entry's mass.

        For a Maxwellian the default is six thermal speeds from the drift.
        """
        marginals = [part.marginal for part in self.parts if isinstance(part, General)]
        limits = [marginal.limits(tail) for marginal in marginals if marginal.mass.any()]
        for part in self.maxwellians:
            n, drift, temperature = part.moments(self.profile.points())
            reach = -NormalDist().inv_cdf(tail) * np.sqrt(temperature)
            if (occupied := n > tail * n.max()).any():
                limits.append(((drift - reach)[occupied].min(), (drift + reach)[occupied].max()))
        return float(np.min(limits)), float(np.max(limits))

    def sections(self, x: Array) -> Pieces:
        """f as a piecewise polynomial in v, with one row for each position."""
        edges = np.unique(np.concatenate([part.edges(x) for part in self.parts]))
        return resolve_in_v(self.distribution, x, edges, "initial")

    def _part(self, index: int, entry: InitialEntry) -> Maxwellian | General:
        if entry.distribution is None:
            return Maxwellian(entry, f"initial.{index}", self.interval)
        return General(entry.distribution, f"initial.{index}", self.interval)
