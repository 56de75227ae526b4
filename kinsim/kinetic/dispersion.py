"""The least damped roots of the dielectric function. Im omega is the growth rate.

Newton's method runs from many seeds at once, and the argument principle then confirms that it has
missed no root above those it found.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from kinsim.kinetic.dielectric import Beam, Function, Interaction, dielectric
from kinsim.numerics.arrays import Complex

_FITTED = 1e-9  # The share of a frequency to which a fitted shape gives a rate.


def leading_roots(
    k: float, beams: Sequence[Beam], interaction: Interaction | None = None
) -> Complex:
    """The least damped root, then all whose rates are within about 5% of its rate, in order.

    The array is empty if the search cannot be confirmed.
    """
    width = k * min(beam.temperature for beam in beams) ** 0.5
    if not width > 1e-100:  # its cube would underflow
        return np.empty(0, complex)
    epsilon = partial(dielectric, k=k, beams=beams, interaction=interaction)
    with np.errstate(all="ignore"):
        for effort in (1, 3, 9):
            roots = _distinct(_newton(_seeds(k, beams, effort), epsilon), 1e-7 * min(width, 1.0))
            if roots.size:
                level = roots[0].imag - 0.05 * abs(roots[0].imag) - 1e-5 * min(width, 1.0)
                leading = roots[roots.imag > level]
                if count_roots_above(level, k, beams, roots, interaction) == leading.size:
                    return _trusted(_polished(leading, epsilon), k, beams, interaction)
    return np.empty(0, complex)


def largest_rate(
    k: float, beams: Sequence[Beam], interaction: Interaction | None = None
) -> float | None:
    """Im omega of the leading root, for a wave that probably grows. A few seeds often find it."""
    total = sum(beam.density for beam in beams) ** 0.5
    drifts = np.sort([k * beam.drift for beam in beams])
    places = np.append(drifts, (drifts[1:] + drifts[:-1]) / 2)
    seeds = np.add.outer(places, total * np.array([0.1j, 0.4j, 0.2j - 0.3, 0.2j + 0.3])).ravel()
    with np.errstate(all="ignore"):
        epsilon = partial(dielectric, k=k, beams=beams, interaction=interaction)
        roots = _newton(seeds, epsilon, steps=10)
        roots = _trusted(roots[np.argsort(-roots.imag)][:1], k, beams, interaction)
        grows = roots.size and roots[0].imag > 1e-6 * total
        if not grows or count_roots_above(1.001 * roots[0].imag, k, beams, roots, interaction) != 0:
            roots = leading_roots(k, beams, interaction)
    return float(roots[0].imag) if roots.size else None


def has_no_root_above(
    level: float, k: float, beams: Sequence[Beam], interaction: Interaction | None = None
) -> bool:
    """Whether that is certain, for a level above zero. It costs far less than a search."""
    if not interaction and len(beams) == 1 and (not beams[0].shape or beams[0].shape.has_one_hump):
        return True  # Penrose: a plasma with one hump is stable.
    # Neither a cold beam nor a Maxwellian at rest can respond by more than this.
    most = sum(n / max(level**2, 0 if shape else k**2 * heat) for n, _, heat, shape in beams)
    if most * (interaction.bound(level) if interaction else 1) < 1:
        return True
    with np.errstate(all="ignore"):
        return count_roots_above(level, k, beams, np.empty(0, complex), interaction) == 0


def count_roots_above(
    level: float,
    k: float,
    beams: Sequence[Beam],
    known: Complex,
    interaction: Interaction | None = None,
) -> int | None:
    """The turns of epsilon about zero along Im omega = level; it tends to 1 far above that line.

    The samples crowd round each beam, pole and `known` root, where the phase turns fastest.
    """
    epsilon = partial(dielectric, k=k, beams=beams, interaction=interaction)
    poles = int(interaction is not None and interaction.has_pole and level < 0)
    offsets = np.sinh(np.linspace(-16, 16, 641))
    lines = [k * (beam.drift + beam.temperature**0.5 * offsets) for beam in beams]
    lines += [root.real + (root.imag - level) * offsets[::8] for root in known[:16]]
    lines += [level * offsets[::8]] if interaction else []
    for fitted in _poles(k, beams):
        poles += int(fitted.imag > level)
        lines.append(fitted.real + (fitted.imag - level) * offsets[240:401:10])
    real = np.concatenate(lines)
    reach = np.abs(real).max() + 10 * sum(beam.density for beam in beams) ** 0.5
    if level > 0:  # There epsilon is smooth on the scale of the level, and near 1 far from the gas.
        real = level / 4 * np.round(real.clip(*_span(level, k, beams, interaction)) / (level / 4))
        real = np.unique(np.append(real, known.real))
    else:
        real = np.unique(np.append(real, [-reach, reach]))
    value = epsilon(real + 1j * level)[0]
    while np.isfinite(value).all() and real.size < 100_000:
        turns = np.angle(value[1:] / value[:-1])
        coarse = np.flatnonzero(np.abs(turns) > 0.5)
        if not coarse.size:
            return round(turns.sum() / (2 * np.pi)) + poles
        middle = (real[coarse] + real[coarse + 1]) / 2
        if (middle == real[coarse]).any() or (middle == real[coarse + 1]).any():
            break
        real = np.insert(real, coarse + 1, middle)
        value = np.insert(value, coarse + 1, epsilon(middle + 1j * level)[0])
    return None


def _span(
    level: float, k: float, beams: Sequence[Beam], interaction: Interaction | None
) -> tuple[float, float]:
    """Frequencies beyond which |epsilon - 1| is well below 1, at a level above zero."""
    strength = sum(beam.density for beam in beams) * (
        interaction.bound(level) if interaction else 1
    )
    margin = 4 * strength**0.5 + 8 * k * max(beam.temperature for beam in beams) ** 0.5
    places = np.append([k * beam.drift for beam in beams], _poles(k, beams).real)
    return places.min() - margin, places.max() + margin


def _poles(k: float, beams: Sequence[Beam]) -> Complex:
    return k * np.concatenate([beam.shape.poles if beam.shape else [] for beam in beams])


def _trusted(
    roots: Complex, k: float, beams: Sequence[Beam], interaction: Interaction | None
) -> Complex:
    """The roots, unless a fitted shape leaves them in doubt.

    The twin fit must have the same. And a stable root must carry a fair share of a perturbation:
    a cut far out in a tail has an undamped wave of its own, which no run would show.
    """
    if not any(beam.shape for beam in beams):
        return roots
    twins = [
        beam._replace(shape=beam.shape._replace(response=beam.shape.twin)) if beam.shape else beam
        for beam in beams
    ]
    value, slope = dielectric(roots, k, twins, interaction)
    scale = max(min(beam.density**0.5, k * beam.temperature**0.5) for beam in beams)
    resolution = _FITTED * (np.abs(roots) + scale)
    agree = np.abs(value / slope) < 1e-4 * np.abs(roots.imag) + resolution
    shows = (roots.imag > resolution) | (np.abs(slope) * scale < 300)
    if not (agree.all() and shows.any()):
        return np.empty(0, complex)
    real, imaginary = (
        np.where(abs(part) > resolution, part, 0) for part in (roots.real, roots.imag)
    )
    return real + 1j * imaginary


def _seeds(k: float, beams: Sequence[Beam], effort: int) -> Complex:
    """Points on each beam's thermal scale, on the scale of its plasma frequency, and between."""
    total = sum(beam.density for beam in beams) ** 0.5
    turns = np.exp(2j * np.pi * np.arange(12 * effort) / (12 * effort))
    seeds = []
    for n, drift, temperature, _ in beams:
        width = k * temperature**0.5
        radii = np.geomspace(min(width, n**0.5) / 2, max(8 * width, 2 * total), 8 * effort)
        radii = np.append(radii, [np.sqrt(n + 3 * width**2), 2 * width, 3 * width, 4 * width])
        seeds.append(k * drift + np.outer(radii, turns).ravel())
    seeds.append(_poles(k, beams).conj() + 1e-3j * total)
    drifts = [k * beam.drift for beam in beams]
    across = np.linspace(min(drifts) - total, max(drifts) + total, 15 * effort)
    return np.concatenate([*seeds, across, across + 0.1j * total])


def _newton(omega: Complex, epsilon: Function, steps: int = 40) -> Complex:
    """The roots that the seeds reach."""
    found = []
    for _ in range(steps):
        value, slope = epsilon(omega)
        step = value / slope
        omega = omega - step
        close = (np.abs(step) < 1e-11 * (np.abs(omega) + np.abs(1 / slope))) & (abs(value) < 1e-3)
        found.append(omega[close])
        omega = omega[~close & np.isfinite(omega)]
        if not omega.size:
            break
    return np.concatenate(found)


def _polished(roots: Complex, epsilon: Function) -> Complex:
    """A rate far below the frequency's rounding gains its own digits, sixteen decades a step."""
    for _ in range(24):
        step = np.divide(*epsilon(roots))
        roots = roots - step
        if (np.abs(step.imag) <= 1e-10 * np.abs(roots.imag)).all():
            break
    return roots[np.argsort(-roots.imag)]


def _distinct(roots: Complex, resolution: float) -> Complex:
    """One of each, from the least damped down."""
    roots, kept = roots[np.argsort(-roots.imag)], []
    while roots.size:
        kept.append(roots[0])
        roots = roots[np.abs(roots - roots[0]) > resolution + 1e-12 * abs(roots[0])]
    return np.array(kept, complex)
