"""Linear theory for one small wave across a magnetic field, without collisions.

Every entry must be a Maxwellian that the gyration leaves as it is: at rest across the field, and as
hot along x as along the other axis across it. A field at a slant to x has no theory here.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from kinsim.kinetic.equilibrium import Equilibrium, Gas
from kinsim.kinetic.initial_entries import Maxwellian
from kinsim.solvers.plasma.bernstein import Spectrum, Stream, spectrum
from kinsim.solvers.plasma.schema import PlasmaCase

BERNSTEIN = {
    "theory_first_bernstein": "frequency of the lowest Bernstein wave",
    "theory_second_bernstein": "frequency of the second Bernstein wave",
}
_ALIKE = 1e-3  # of the thermal speed, or of its square
_SHOWS = 0.1  # of the leading wave


class MagnetisedTheory:
    """For a periodic case with its own field and no other drive. `gases` are the charged ones."""

    def __init__(self, case: PlasmaCase, gases: Sequence[Gas], noise: float, screening: float):
        self._case, self._screening = case, screening
        self._mean = Equilibrium(gases, case.domain, noise)

    def values(self) -> dict[str, float]:
        """`theory_frequency` is that of the wave which the start excites most."""
        if (found := self._spectrum) is None:
            return {}
        leading = float(found.frequencies[found.amplitudes.argmax()])
        lowest = dict(zip(BERNSTEIN, found.frequencies.tolist(), strict=False))
        return {"theory_rate": 0.0, "theory_frequency": leading} | lowest

    def warnings(self) -> list[str]:
        found = self._spectrum
        if found is None or found.steady <= _SHOWS * found.amplitudes.max():
            return []
        return [
            f"measure.{name}: across external.magnetic this start leaves a steady field, "
            f"{found.steady / found.amplitudes.max():.2g} times the wave's, so the peaks of "
            f"{measure.of} may come at half the frequency; perturb the drift along x instead"
            for name, measure in self._case.measure.items()
            if measure.by == "peak-frequency" and measure.of in ("field_norm", "electric_energy")
        ]

    @cached_property
    def _spectrum(self) -> Spectrum | None:
        mean, (along, *across) = self._mean, self._case.external.magnetic or (0, 0, 0)
        field = math.hypot(*across)
        if abs(along) > 1e-12 * field or not (mean.holds and mean.harmonic and mean.is_maxwellian):
            return None
        streams = []
        for gas, entries in zip(mean.gases, mean.means, strict=True):
            for part in entries:
                assert isinstance(part, Maxwellian)
                if (
                    stream := self._stream(gas, part, across[0] / field, across[1] / field)
                ) is None:
                    return None
                streams.append(stream)
        return spectrum(mean.k(mean.harmonic), field, streams, self._screening)

    def _stream(self, gas: Gas, part: Maxwellian, by: float, bz: float) -> Stream | None:
        x, harmonic = self._mean.x, self._mean.harmonic or 0
        (n, drift, variance), (drifts, variances) = part.moments(x), part.across(x)
        side = np.array([bz, -by])
        rows = np.array([n / n.mean(), drift, side @ drifts, variance, side**2 @ variances])
        waves, means = np.fft.rfft(rows) / x.size, rows.mean(axis=1)
        # Equilibrium has looked only along x.
        speed = means[3] ** 0.5 or (gas.stiffness * n.mean()) ** 0.5 / self._mean.k(harmonic)
        others = np.abs(np.delete(waves[[2, 4]], [0, harmonic], axis=1)).max(axis=1)
        if (others > 0.1 * self._mean.size * np.array([speed, speed**2])).any():
            return None
        if max(*abs(means[1:3]) / speed, abs(means[3] - means[4]) / speed**2) > _ALIKE:
            return None
        return Stream(gas.charge, gas.mass, float(n.mean()), float(means[3]), waves[:, harmonic])
