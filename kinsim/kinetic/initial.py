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
from kinsim.kinetic.initial_entries import General, Maxwellian, Traits, resolve_in_v
from kinsim.kinetic.profiles import Ripple
from kinsim.kinetic.schema import InitialEntry, VelocityGrid
from kinsim.numerics.arrays import Array
from kinsim.numerics.piecewise import Pieces, TooRough, resolve

_MOST_EDGES = 256
_PLAIN = Traits()


class EmptyState(CaseError):
    """No entry has any mass."""


class InitialState:
    """Raises `CaseError` for data that no plasma or gas can have.

    `profile` is the density as a piecewise polynomial, and `mass` its integral. Where an entry has
    infinite energy, the gas `is_heavy`, and only the velocities `kept` are loaded.
    """

    def __init__(
        self,
        entries: Sequence[InitialEntry],
        interval: Sequence[float],
        grid: VelocityGrid | None = None,
        traits: Traits = _PLAIN,
    ) -> None:
        self._v_max, self.traits = grid.v_max if grid else None, traits
        self.interval = (float(interval[0]), float(interval[1]))
        numbered = zip(traits.places or range(len(entries)), entries, strict=True)
        self.parts = all_or_refuse(partial(self._part, *item) for item in numbered)
        self.maxwellians = [part for part in self.parts if isinstance(part, Maxwellian)]
        self.generals = [part for part in self.parts if isinstance(part, General)]
        self.is_maxwellian = not self.generals
        self.is_heavy = any(part.heavy for part in self.generals)
        # Each density of a general entry costs an integral in v, so those start with fewer pieces.
        edges = np.linspace(*self.interval, 1025 if self.is_maxwellian else 65)
        for part in self.maxwellians:
            edges = np.union1d(edges, part.table.x.clip(*self.interval)) if part.table else edges
        try:
            self.profile = resolve(lambda _, x: self.density(x), edges, budget=4 * edges.size)
        except TooRough:
            raise CaseError("initial: the density is too rough to integrate; smooth it") from None
        self.mass = float(self.profile.masses().sum())
        if not 0 < self.mass < np.inf:
            raise (CaseError if self.mass else EmptyState)(
                f"initial: the mass is {self.mass:g}; give a density above zero within domain.x"
            )
        self.kept = (-np.inf, np.inf)
        if self.is_heavy:
            self.kept = (-grid.v_max, grid.v_max) if grid else self.velocity_range()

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

        For a Maxwellian the default is six thermal speeds from the drift. A heavy entry gives
        the velocities that it keeps.
        """
        limits = [
            part.kept if part.heavy else part.marginal.limits(tail)
            for part in self.generals
            if part.marginal.mass.any()
        ]
        for part in self.maxwellians:
            n, drift, temperature = part.moments(self.profile.points())
            reach = -NormalDist().inv_cdf(tail) * np.sqrt(temperature)
            if (occupied := n > tail * n.max()).any():
                limits.append(((drift - reach)[occupied].min(), (drift + reach)[occupied].max()))
        return float(np.min(limits)), float(np.max(limits))

    def sections(self, x: Array) -> Pieces:
        """f as a piecewise polynomial in v, with one row for each position."""
        edges = np.unique(joint_edges(self.parts, x).clip(*self.kept))
        return resolve_in_v(self.distribution, x, edges, "initial")

    def _part(self, index: int, entry: InitialEntry) -> Maxwellian | General:
        key, traits, formula = f"initial.{index}", self.traits, entry.distribution
        given = f"{key}.noise", self.interval, traits.cells, [traits.seed, index]
        ripple = Ripple(entry.noise, *given) if entry.noise else None
        if formula is None:
            return Maxwellian(entry, key, self.interval, traits, ripple)
        rippled = ripple and (lambda x, v: formula(x=x, v=v) * ripple(x))
        return General(rippled or formula, key, self.interval, self._v_max)


def joint_edges(parts: Sequence[Maxwellian | General], x: Array) -> Array:
    """Piece edges in v for the sum of the entries.

    All the edges of many entries would cost the square of their number. So a piece may then span
    one edge of each entry, though never a peak.
    """
    own = [part.edges(x) for part in parts]
    every = np.unique(np.concatenate(own))
    if every.size <= _MOST_EDGES:
        return every
    ahead = [
        np.append(row, [every[-1]] * 2)[np.searchsorted(row, every, "right") + 1] for row in own
    ]
    following, chosen = np.searchsorted(every, np.min(ahead, axis=0)), [0]
    while chosen[-1] < every.size - 1:
        chosen.append(following[chosen[-1]])
    peaks = [part.peaks for part in parts if isinstance(part, General)]
    return np.unique(np.concatenate([every[chosen], *peaks]))
