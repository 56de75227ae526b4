"""The two kinds of `[[initial]]` entry behind one interface. Every value they give is checked."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from kinsim.case.values import require_moderate
from kinsim.errors import CaseError, all_or_refuse
from kinsim.kinetic.components import across
from kinsim.kinetic.profiles import ProfileTable, Ripple
from kinsim.kinetic.schema import InitialEntry
from kinsim.kinetic.velocity_scan import VelocityScan
from kinsim.numerics.arrays import Array, Indices
from kinsim.numerics.piecewise import Pieces, TooRough, resolve

ROWS_AT_ONCE = 128  # Integrals in v go in batches that fit the processor's cache.
_HEAVY_TAIL = 5e-4  # The share of the mass cut off on each side, where no range is given.
_REMEMBERED = 8


class Traits(NamedTuple):
    """What the entries of one gas need to know of the rest of the case."""

    places: tuple[int, ...] = ()  # Their numbers among all entries, if those are not 0, 1, 2...
    mass: float = 1.0  # Of one particle. Every "temperature" here is the written one over it.
    cold: bool = False  # Whether it is particles, which may be cold, and differ between axes.
    seed: int = 0  # These two decide `initial.noise`.
    cells: int = 64


class Maxwellian:
    """An entry given by its density, drift and temperature."""

    def __init__(
        self,
        entry: InitialEntry,
        key: str,
        interval: tuple[float, float],
        traits: Traits,
        ripple: Ripple | None = None,
    ) -> None:
        self._entry, self._key, self._traits, self._ripple = entry, key, traits, ripple
        self.table = ProfileTable(entry.file, f"{key}.file", interval) if entry.file else None
        if self.table:
            self.table.require_one_source(entry.model_fields_set)
        x = np.linspace(*interval, 8193)
        all_or_refuse(partial(f, x) for f in (self.density, self.drift, self.temperature))
        # A drift may be as near to zero as it likes.
        require_moderate(np.abs([self.drift(x), *self._across("drift", x)]) + 1, f"{key}.drift")
        for values in (self._finite("temperature", x), *self._across("temperature", x)):
            require_moderate(values, f"{key}.temperature")
        if self.across(x)[0].any() and not traits.cold:
            raise CaseError(
                f"{key}.drift: only particles can move across x; make the y and z components "
                "zero, or use plasma-particles"
            )

    def density(self, x: Array) -> Array:
        values = _non_negative(self._finite("density", x), f"{self._key}.density", x=x)
        return values * self._ripple(x) if self._ripple else values

    def drift(self, x: Array) -> Array:
        return self._finite("drift", x)

    def temperature(self, x: Array) -> Array:
        """Along x. For all but particles it is the mean of the three axes."""
        values = self._finite("temperature", x)
        if not self._traits.cold and (others := self._across("temperature", x)):
            values = (_non_negative(values, f"{self._key}.temperature", x=x) + sum(others)) / 3
        if self._traits.cold:
            values = _non_negative(values, f"{self._key}.temperature", x=x)
        else:
            hint = ", since only plasma-particles takes a cold gas" * (0 in values)
            _require(values > 0, values, f"{self._key}.temperature", "above zero", hint, x=x)
        return values / self._traits.mass

    def moments(self, x: Array) -> tuple[Array, Array, Array]:
        return self.density(x), self.drift(x), self.temperature(x)

    def across(self, x: Array) -> Array:
        """The drift and the temperature, each along y and z."""
        drift = self._across("drift", x) or [np.zeros(x.shape)] * 2
        temperature = [own / self._traits.mass for own in self._across("temperature", x)]
        return np.array([drift, temperature or [self.temperature(x)] * 2])

    def distribution(self, x: Array, v: Array) -> Array:
        n, drift, temperature = self.moments(x)
        return n / np.sqrt(2 * np.pi * temperature) * np.exp((v - drift) ** 2 / (-2 * temperature))

    def edges(self, x: Array) -> Array:
        """Piece edges in v that cover the entry at these positions."""
        drift, reach = self.drift(x), 9 * np.sqrt(self.temperature(x))
        return np.linspace((drift - reach).min(), (drift + reach).max(), 49)

    def _across(self, name: str, x: Array) -> list[Array]:
        found = []
        for axis, formula in enumerate(across(getattr(self._entry, name)), 1):
            values, key = formula(x=x), f"{self._key}.{name}.{axis}"
            _require(np.isfinite(values), values, key, "finite", x=x)
            found.append(values if name == "drift" else _non_negative(values, key, x=x))
        return found

    def _finite(self, name: str, x: Array) -> Array:
        if self.table and name in self.table.columns:
            return self.table.at(name, x)
        values = getattr(self._entry, name)(x=x)
        _require(np.isfinite(values), values, f"{self._key}.{name}", "finite", x=x)
        return values


class General:
    """An entry given by any formula f(x, v).

    One of infinite energy, such as a Lorentzian, is `heavy`. It keeps its whole density, but takes
    its drift and temperature from the velocities that are `kept`: those within `v_max`, if given.
    """

    def __init__(
        self,
        function: Callable[..., Array],
        key: str,
        interval: tuple[float, float],
        v_max: float | None = None,
    ) -> None:
        self._function, self._key = function, f"{key}.distribution"
        scan = VelocityScan(self._function, interval)
        if not scan.is_empty() and not scan.converges(0):
            raise CaseError(
                f"{self._key}: does not decay fast enough in v to have a finite mass; "
                "multiply it by a factor such as exp(-v^2/2), or cut it off with where()"
            )
        bins = slice(None) if scan.is_empty() else scan.bins()
        self._checked(scan.f[bins], scan.x, scan.v[bins])
        # An entry may be switched off by a parameter; the sum is tested for mass.
        self._edges = np.array([-1.0, 1.0]) if scan.is_empty() else scan.edges()
        self.peaks = np.empty(0) if scan.is_empty() else scan.peaks()
        self.marginal = scan.marginal()
        self.heavy = not scan.is_empty() and not scan.converges(2)
        self.kept = (-np.inf, np.inf)
        if self.heavy:
            self.kept = (-v_max, v_max) if v_max else self.marginal.limits(_HEAVY_TAIL)
        self._moments: dict[bytes, Array] = {}
        if not scan.is_empty():
            self._confirm_seen(*scan.crests(), interval)

    def density(self, x: Array) -> Array:
        return self._by_batches(x, lambda pieces: [pieces.integrals()])[0]

    def moments(self, x: Array) -> tuple[Array, Array, Array]:
        """Where the density is zero, so are the drift and the temperature."""
        # The checks of a run ask for the same positions again and again.
        if (key := x.tobytes()) not in self._moments:
            if len(self._moments) == _REMEMBERED:
                del self._moments[next(iter(self._moments))]
            self._moments[key] = self._by_batches(x.ravel(), self._central_moments)
        n, drift, temperature = self._moments[key].reshape(3, *x.shape).copy()
        return n, drift, temperature

    def distribution(self, x: Array, v: Array) -> Array:
        values = self._function(x=x, v=v)
        if not np.isfinite(values).all():
            outside = (v < self._edges[0]) | (v > self._edges[-1])
            values = np.where(outside & ~np.isfinite(values), 0.0, values)
        return self._checked(values, x, v)

    def edges(self, x: Array) -> Array:
        """Piece edges in v that cover the entry at any position."""
        return self._edges

    def _confirm_seen(self, x: Array, v: Array, interval: tuple[float, float]) -> None:
        """Refuse a filament that the integrals meet only where the scan did, lest it be lost."""
        shift = (interval[1] - interval[0]) / 2000
        left, here, right = self.density(x + shift * np.array([[-1], [0], [1]]))
        if (lost := np.flatnonzero(np.maximum(left, right) < here / 100)).size:
            raise CaseError(
                f"{self._key}: is too thin to integrate near x = {x[lost[0]]:.6g}, "
                f"v = {v[lost[0]]:.6g}; widen it, or give it as a cold Maxwellian"
            )

    def _checked(self, values: Array, x: Array, v: Array) -> Array:
        _require(np.isfinite(values), values, self._key, "finite", x=x, v=v)
        return _non_negative(values, self._key, x=x, v=v)

    def _central_moments(self, pieces: Pieces) -> list[Array]:
        v, middle = pieces.points(), pieces.centre[:, None]
        kept = ((self.kept[0] < middle) & (middle < self.kept[1])).astype(float)
        mass = pieces.integrals(kept)
        divisor = np.where(mass > 0, mass, 1.0)
        drift = pieces.integrals(kept * v) / divisor
        spread = pieces.integrals(kept * (v - drift[pieces.row, None]) ** 2)
        return [pieces.integrals(), drift, spread / divisor]

    def _by_batches(self, x: Array, reduce: Callable[[Pieces], list[Array]]) -> Array:
        unique, inverse = np.unique(x, return_inverse=True)
        edges = np.union1d(self._edges, np.clip(self.kept, *self._edges[[0, -1]]))
        batches = [
            reduce(resolve_in_v(self.distribution, batch, edges, self._key))
            for batch in np.array_split(unique, -(-unique.size // ROWS_AT_ONCE))
        ]
        return np.concatenate(batches, axis=1)[:, inverse.reshape(x.shape)]


def resolve_in_v(f: Callable[[Array, Array], Array], x: Array, edges: Array, key: str) -> Pieces:
    """f(x, v) as a piecewise polynomial in v, with one row for each position."""
    try:
        return resolve(partial(_on_pieces, f, x), edges, x.size, budget=1024)
    except TooRough:
        raise CaseError(f"{key}: too rough in v to integrate; smooth it") from None


def _on_pieces(f: Callable[[Array, Array], Array], x: Array, row: Indices, v: Array) -> Array:
    """Rows mostly share their pieces. On a grid, the terms of f in v alone are computed once."""
    _, first, piece = np.unique(v[:, 0], return_index=True, return_inverse=True)
    if x.size * first.size > 2 * len(v) or (v[first, -1][piece] != v[:, -1]).any():
        return f(x[row], v)
    grid = f(x[:, None], v[first].reshape(1, -1)).reshape(-1, v.shape[1])
    return grid.take(row[:, 0] * first.size + piece, axis=0)


def _non_negative(values: Array, key: str, **place: Array) -> Array:
    if values.min(initial=0.0) >= 0:
        return values
    # A formula that touches zero may round to just below it.
    _require(values >= -1e-14 * max(values.max(), 1.0), values, key, "zero or above", **place)
    return np.maximum(values, 0.0)


def _require(
    good: Any, values: Array, key: str, rule: str, hint: str = "", /, **place: Array
) -> None:
    """Refuse the worst of the values that are not good, and say where it is."""
    if good.all():
        return
    worst = np.argmin(np.where(good, np.inf, np.where(np.isfinite(values), values, -np.inf)))
    where = ", ".join(
        f"{name} = {np.broadcast_to(axis, values.shape).flat[worst]:.6g}"
        for name, axis in place.items()
    )
    raise CaseError(
        f"{key}: is {values.flat[worst]:.6g} at {where}; make it {rule} everywhere{hint}"
    )
