"""The least damped roots of the dielectric function. Im omega is the growth rate.

Newton's method runs from many seeds at once, and the argument principle then confirms that it has
missed no root above those it found.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from kinsim.kinetic.dielectric import Beam, Interaction, dielectric
from kinsim.kinetic.fluid_roots import fluid_roots
from kinsim.kinetic.root_search import STEPS, distinct, newton, poles_of, polished, seeds_for
from kinsim.numerics.arrays import Complex

_FITTED = 1e-9  # The share of a frequency to which a fitted shape gives a rate.


def leading_roots(
    k: float, beams: Sequence[Beam], interaction: Interaction | None = None
) -> Complex:
    """The least damped root, then all whose rates are within about 5% of its rate, in order.

    The array is empty if the search cannot be confirmed.
    """
    if _are_fluids(beams, interaction):
        roots = fluid_roots(k, beams)
        return roots[roots.imag >= 0.95 * roots[0].imag]
    width = _width(k, beams)
    if not width > 1e-100:  # its cube would underflow
        return np.empty(0, complex)
    epsilon = partial(dielectric, k=k, beams=beams, interaction=interaction)
    with np.errstate(all="ignore"):
        # The count confirms any search, so a short one may go first.
        for effort, steps in ((1, 12), (1, STEPS), (3, STEPS), (9, STEPS)):
            roots = found_roots(k, beams, interaction, effort, steps)
            if roots.size:
                level = roots[0].imag - 0.05 * abs(roots[0].imag) - 1e-5 * min(width, 1.0)
                leading = roots[roots.imag > level]
                if count_roots_above(level, k, beams, roots, interaction) == leading.size:
                    return _trusted(polished(leading, epsilon), k, beams, interaction)
    return np.empty(0, complex)


def found_roots(
    k: float,
    beams: Sequence[Beam],
    interaction: Interaction | None = None,
    effort: int = 1,
    steps: int = STEPS,
) -> Complex:
    """Those that one search meets, from the least damped down. It may miss some."""
    if _are_fluids(beams, interaction):
        return fluid_roots(k, beams)
    epsilon = partial(dielectric, k=k, beams=beams, interaction=interaction)
    with np.errstate(all="ignore"):
        roots = newton(seeds_for(k, beams, effort), epsilon, steps)
    return distinct(roots, 1e-7 * min(_width(k, beams), 1.0))


def largest_rate(
    k: float, beams: Sequence[Beam], interaction: Interaction | None = None
) -> float | None:
    """Im omega of the leading root, for a wave that probably grows. A few seeds often find it."""
    if _are_fluids(beams, interaction):
        return float(fluid_roots(k, beams)[0].imag)
    total = sum(beam.density for beam in beams) ** 0.5
    drifts = np.sort([k * beam.drift for beam in beams])
    places = np.append(drifts, (drifts[1:] + drifts[:-1]) / 2)
    seeds = np.add.outer(places, total * np.array([0.1j, 0.4j, 0.2j - 0.3, 0.2j + 0.3])).ravel()
    with np.errstate(all="ignore"):
        epsilon = partial(dielectric, k=k, beams=beams, interaction=interaction)
        roots = newton(seeds, epsilon, steps=10)
        roots = _trusted(roots[np.argsort(-roots.imag)][:1], k, beams, interaction)
        grows = roots.size and roots[0].imag > 1e-6 * total
        if not grows or count_roots_above(1.001 * roots[0].imag, k, beams, roots, interaction) != 0:
            roots = leading_roots(k, beams, interaction)
    return float(roots[0].imag) if roots.size else None


def has_no_root_above(
    level: float, k: float, beams: Sequence[Beam], interaction: Interaction | None = None
) -> bool:
    """Whether that is certain, for a level above zero. It costs far less than a search."""
    if not interaction and _has_one_hump(beams):
        return True  # Penrose
    if _are_fluids(beams, interaction):
        return bool(fluid_roots(k, beams)[0].imag <= level)
    # Neither a cold beam nor a Maxwellian at rest can respond by more than this.
    most = sum(n / max(level**2, 0 if shape else k**2 * heat) for n, _, heat, shape, _ in beams)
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
    for beam in (beam for beam in beams if beam.is_fluid):
        lines += [k * beam.drift + scale * offsets for scale in (level, 1e-3 * beam.density**0.5)]
    lines += [root.real + (root.imag - level) * offsets[::8] for root in known[:16]]
    lines += [level * offsets[::8]] if interaction else []
    for fitted in poles_of(k, beams):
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
    places = np.append([k * beam.drift for beam in beams], poles_of(k, beams).real)
    return places.min() - margin, places.max() + margin


def _width(k: float, beams: Sequence[Beam]) -> float:
    return float(k * min(beam.temperature for beam in beams if not beam.is_fluid) ** 0.5)


def _are_fluids(beams: Sequence[Beam], interaction: Interaction | None) -> bool:
    return not interaction and all(beam.is_fluid for beam in beams)


def _has_one_hump(beams: Sequence[Beam]) -> bool:
    if len(beams) == 1 and beams[0].shape:
        return beams[0].shape.has_one_hump
    return all(not beam.shape and beam.drift == beams[0].drift for beam in beams)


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
    scales = np.array([min(beam.density**0.5, k * beam.temperature**0.5) for beam in beams])
    resolution = _FITTED * (np.abs(roots) + scales.max())
    carriers = np.argmax([np.abs(dielectric(roots, k, [beam])[1]) for beam in beams], axis=0)
    agree = np.abs(value / slope) < 1e-4 * np.abs(roots.imag) + resolution
    shows = (roots.imag > resolution) | (np.abs(slope) * scales[carriers] < 300)
    if not (agree.all() and shows.any()):
        return np.empty(0, complex)
    real, imaginary = (
        np.where(abs(part) > resolution, part, 0) for part in (roots.real, roots.imag)
    )
    return real + 1j * imaginary
