"""The linear waves that fit a periodic box: the seeded one, and the one that grows fastest."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from kinsim.case.tables import TimedCase
from kinsim.kinetic.dielectric import Beam, Interaction, dielectric
from kinsim.kinetic.dispersion import (
    has_no_root_above,
    largest_rate,
    leading_roots,
)
from kinsim.kinetic.equilibrium import Equilibrium
from kinsim.numerics.arrays import Complex

FASTEST = {
    "theory_fastest_rate": "growth rate of the box's most unstable wave, by linear theory",
    "theory_fastest_mode": "how often that wave fits in the box",
}
ROUNDING = 1e-16
_SLOWEST = 1e-5  # A wave that grows more slowly counts as stable.
_SHOWS = 0.1  # A wave shows beside one ten times its size.
_UPWIND = 1e-7  # A grid's error goes as |force|, and breeds even overtones at about this share.
_ALIKE = 0.05  # Rates this close give the same measure, whichever wave leads.

# For a wave number: what multiplies the densities in the dielectric function, and its G.
Force = Callable[[float], tuple[float, Interaction | None]]


class BoxWaves:
    """`beams` stand in for those of the `gas`, if given."""

    def __init__(self, gas: Equilibrium, force: Force, beams: Sequence[Beam] = ()) -> None:
        self._gas, self._force, self._beams, self.harmonic = gas, force, beams, gas.harmonic

    @cached_property
    def seeded(self) -> Complex:
        """The leading roots of the one perturbed wave, if there is one and they can be found."""
        if self._gas.harmonic and (relation := self.relation(self._gas.harmonic))[1]:
            return leading_roots(*relation)
        return np.empty(0, complex)

    @cached_property
    def fastest(self) -> tuple[int, float] | None:
        """Its harmonic and rate, among the waves that the cells hold. A stable box has none.

        Only a wave that may beat the best so far costs a search for roots. Coarse strides come
        first, so that few do.
        """
        gas, best = self._gas, (0, _SLOWEST)
        if self.seeded.size and gas.harmonic and self.seeded[0].imag > _SLOWEST:
            best = gas.harmonic, float(self.seeded[0].imag)
        for mode in sorted(range(1, gas.line.cells // 2 + 1), key=lambda m: (m > 1, -(m & -m))):
            if mode == gas.harmonic and self.seeded.size:
                continue
            k, beams, interaction = self.relation(mode)
            if not beams or has_no_root_above(best[1], k, beams, interaction):
                continue
            if (rate := largest_rate(k, beams, interaction)) is None:
                return None
            if rate > best[1]:
                best = mode, rate
        return best if best[0] else None

    def summary(self) -> dict[str, float]:
        return dict(zip(FASTEST, self.fastest[::-1], strict=True)) if self.fastest else {}

    def warnings(self, case: TimedCase, noise: float = ROUNDING) -> list[str]:
        """`noise` is the relative size at which the waves that nothing seeds begin.

        A wave that overtakes is part of the physics, and misleads only while a rate is measured.
        """
        seed = self._gas.harmonic
        if not seed or not self.seeded.size or not self.fastest or self.fastest[0] == seed:
            return []
        (mode, rate), own = self.fastest, float(self.seeded[0].imag)
        if own <= _SLOWEST:
            return [
                f"domain.x: the seeded wave, of mode {seed}, is stable, but the box's wave of mode "
                f"{mode} grows at {rate:.3g}, so the gas is not; seed mode {mode} to see that, or "
                "take a box that holds no growing wave"
            ]
        fits = [measure for measure in case.measure.values() if measure.by.endswith("rate")]
        end = max((fit.window[1] if fit.window else math.inf for fit in fits), default=0)
        # The growing root takes only a share of the seed, and the rest oscillates or decays.
        slope = abs(dielectric(self.seeded[:1], *self.relation(seed))[1][0])
        start = self._gas.size / max(slope * own, 1)
        rivals = []
        for rival, growth in self._rivals(seed, mode, rate).items():
            bred = start * self._gas.size ** (rival // seed - 1) if rival % seed == 0 else 0
            if rival % (2 * seed) == 0:
                bred = max(bred, _UPWIND * self._gas.size)
            if growth > (1 + _ALIKE) * own:
                # It must near both the growing share of the seed, and the rest.
                leads = np.log(_SHOWS * np.array([start, self._gas.size]) / max(noise, bred))
                rivals.append((max(*leads / [growth - own, growth], 0), rival, growth))
        if not rivals or min(rivals)[0] >= min(
            end, case.time.end, -math.log(start) / own
        ):  # or it saturates
            return []
        time, rival, growth = min(rivals)
        return [
            f"initial: the seeded wave, of mode {seed}, grows at {own:.3g}, but that of mode "
            f"{rival} at {growth:.3g}, and may show beside it from about t = {time:.2g}; seed the "
            f"fastest, mode {mode}, or measure earlier"
        ]

    def _rivals(self, seed: int, fastest: int, rate: float) -> dict[int, float]:
        """The rates of the fastest wave, and of a lower second harmonic, which the seed breeds."""
        rates = {fastest: rate}
        if 2 * seed < fastest and (relation := self.relation(2 * seed))[1]:
            rates[2 * seed] = largest_rate(*relation) or 0.0
        return rates

    def relation(self, mode: int) -> tuple[float, list[Beam], Interaction | None]:
        strength, interaction = self._force(k := self._gas.k(mode))
        beams = (self._beams or self._gas.beams) if strength > 0 else []
        return k, [beam._replace(density=beam.density * strength) for beam in beams], interaction
