"""Particles of equal weight that sample the initial distribution.

A point (s, u) of the unit square becomes the particle with the share s of the mass to its left, and
the share u of the mass at its position below its velocity. The points depend on the count and the
seed alone, and no particle belongs to one entry, so each is a smooth function of the case's
parameters, even of the shares of beams.
"""

import math
from collections.abc import Callable

import numpy as np

from kinsim.compiled.jit import kernel
from kinsim.kinetic.initial import InitialState
from kinsim.kinetic.initial_entries import ROWS_AT_ONCE, General, Maxwellian
from kinsim.kinetic.particles.lattice import fill_lattice
from kinsim.kinetic.particles.streams import Streams, streams_of
from kinsim.numerics.arrays import Array, aligned_empty
from kinsim.numerics.normal import mixture_quantile, normal_quantile
from kinsim.numerics.quantiles import QuantileTable, invert, quantile_table
from kinsim.numerics.random import POSITION_STREAM, fill_uniform, stream_key

_FIRST = streams_of(0)
_CHUNK = 2**14
_SLABS = 4096
_COLDEST = 1e-30  # A mixture's inverse divides by each thermal speed.
_GUESSES, _GUESS_REACH = 4096, 6.0


def load_particles(
    initial: InitialState,
    count: int,
    loading: str,
    seed: int,
    first: int = 0,
    last: int | None = None,
    streams: Streams = _FIRST,
) -> tuple[Array, Array]:
    """Positions in [a, b) and velocities of the particles `first` to `last - 1`, out of `count`.

    Each weighs `initial.mass / count`. A "quiet" loading does not depend on the seed.
    """
    last = count if last is None else last
    if not 0 <= first <= last <= count:
        raise ValueError(f"particles {first} to {last} are not among {count}")
    # s and u, mapped in place to save memory
    x, v = aligned_empty(last - first), aligned_empty(last - first)
    if loading != "quiet":
        fill_uniform(x, stream_key(seed, POSITION_STREAM, 0), first)
        fill_uniform(v, stream_key(seed, streams.velocity, 0), first)
    elif is_beam(initial):
        x[:], v[:] = np.arange(first + 0.5, last) / count, 0.5
    else:
        fill_lattice(x, v, count, first)
    positions = quantile_table(initial.profile)
    if not initial.is_maxwellian:
        _general_velocities(initial, positions, x, v)
    invert(positions, x, x, 0, 0)
    np.clip(x, initial.interval[0], np.nextafter(initial.interval[1], -np.inf), out=x)
    if initial.is_maxwellian:
        _maxwellian_velocities(initial, positions, x, v)
    return x, v


def is_cold(part: Maxwellian | General, initial: InitialState) -> bool:
    """Whether this entry of the state has no temperature anywhere."""
    x = np.linspace(*initial.interval, _SLABS + 1)
    return isinstance(part, Maxwellian) and not part.temperature(x).any()


def is_beam(initial: InitialState) -> bool:
    """Whether it is one cold entry, whose particles are evenly spaced."""
    return len(initial.parts) == 1 and is_cold(initial.parts[0], initial)


def slab_middles(initial: InitialState) -> Array:
    """Positions with equal masses between them."""
    return _quantiles(quantile_table(initial.profile), (np.arange(_SLABS) + 0.5) / _SLABS)


def transverse_speeds(
    initial: InitialState, x: Array, loading: str, seed: int, first: int, streams: Streams
) -> Array:
    """The speeds across x of a Maxwellian at the local temperature, for particles from `first` on.

    Nothing depends on the direction across x, so a particle stands for a ring of velocities.
    """
    w, temperature = aligned_empty(x.size), _local_temperature(initial)
    for i in range(0, x.size, _CHUNK):
        u = w[i : i + _CHUNK]
        if loading == "quiet":
            # Multiples of √2 spread evenly, and have no pattern in common with the golden lattice.
            u[:] = (np.arange(first + i, first + i + u.size) + 0.5) * math.sqrt(2) % 1
        else:
            fill_uniform(u, stream_key(seed, streams.transverse, 0), first + i)
        u[:] = np.sqrt(-2 * np.log1p(-u) * temperature(x[i : i + _CHUNK]))
    return w


def _local_temperature(initial: InitialState) -> Callable[[Array], Array]:
    if initial.is_maxwellian:
        return lambda x: _entry_temperature(initial, x)
    middles = slab_middles(initial)
    temperatures = _entry_temperature(initial, middles)
    return lambda x: np.interp(x, middles, temperatures)


def _entry_temperature(initial: InitialState, x: Array) -> Array:
    """Each entry is as hot across x as along it: the relative drift of beams is not heat here."""
    n, _, temperature = np.stack([part.moments(x) for part in initial.parts], axis=1)
    n += n.sum(axis=0) == 0
    return np.average(temperature, axis=0, weights=n)


def _quantiles(table: QuantileTable, shares: Array) -> Array:
    points = shares.copy()
    invert(table, points, points, 0, 0)
    return points


def _general_velocities(
    initial: InitialState, positions: QuantileTable, s: Array, u: Array
) -> None:
    """Cut the mass into equal slabs, and give each the velocity law at its middle.

    An integral in v for every particle would cost too much. The moments err by O(1 / slabs²).
    """
    middles = _quantiles(positions, (np.arange(_SLABS) + 0.5) / _SLABS)
    lowest, highest = s.min(initial=1.0) * _SLABS, s.max(initial=0.0) * _SLABS
    for slab in range(0, _SLABS, ROWS_AT_ONCE):
        if lowest < slab + ROWS_AT_ONCE and slab <= highest:
            sections = initial.sections(middles[slab : slab + ROWS_AT_ONCE])
            invert(quantile_table(sections), u, s, _SLABS, slab)


def _maxwellian_velocities(
    initial: InitialState, positions: QuantileTable, x: Array, u: Array
) -> None:
    chunks = ((x[i : i + _CHUNK], u[i : i + _CHUNK]) for i in range(0, x.size, _CHUNK))
    if len(initial.maxwellians) == 1:
        (part,) = initial.maxwellians
        for here, shares in chunks:
            invert_normal(shares)
            shares *= np.sqrt(part.temperature(here))
            shares += part.drift(here)
        return
    guesses = _tabulate_mixture(_laws(initial, _quantiles(positions, np.array([0.5]))))
    for here, shares in chunks:
        _invert_mixture(shares, _laws(initial, here), guesses)


def _laws(initial: InitialState, x: Array) -> Array:
    """Share, drift and thermal speed, by (entry, quantity, particle)."""
    laws = np.array([part.moments(x) for part in initial.maxwellians])
    n = laws[:, 0]
    n += n.sum(axis=0) == 0  # A particle may sit on the very edge of a vacuum.
    n /= n.sum(axis=0)
    np.sqrt(np.maximum(laws[:, 2], _COLDEST), out=laws[:, 2])
    return laws


def _tabulate_mixture(laws: Array) -> Array:
    """One position's quantiles at even steps of the normal score: first guesses for all others."""
    scores = np.linspace(-_GUESS_REACH, _GUESS_REACH, _GUESSES + 1)
    shares = np.array([0.5 * math.erfc(-z / math.sqrt(2)) for z in scores])
    invert_mixture(shares, np.repeat(laws, shares.size, axis=2))
    return shares


def invert_mixture(u: Array, laws: Array) -> None:
    """Turn shares into quantiles in place, with no first guess."""
    _invert_mixture(u, laws, np.zeros(_GUESSES + 1))


@kernel
def invert_normal(u: Array) -> None:
    for i in range(u.size):
        u[i] = normal_quantile(u[i])


@kernel(fastmath=False)
def _invert_mixture(u: Array, laws: Array, guesses: Array) -> None:
    for i in range(u.size):
        z = normal_quantile(u[i])
        place = (z + _GUESS_REACH) * (_GUESSES / (2 * _GUESS_REACH))
        j = min(max(int(place), 0), _GUESSES - 1)
        guess = guesses[j] + (place - j) * (guesses[j + 1] - guesses[j])
        u[i] = mixture_quantile(u[i], z, laws, i, guess)
