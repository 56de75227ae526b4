"""Linear theory for a plasma that is uniform but for small waves. `theory_rate` needs just one.

`theory_rate` is Im omega of the least damped root of the dispersion relation: negative for damping.

`theory_frequency` is what `peak-frequency` measures on `field_norm`. A perturbation launches two
waves, omega = k U ± omega_0 in a plasma that drifts at U, and the norm of their sum peaks every
pi / omega_0. So where two roots share the least damping (to 5%), the value is half the difference
of their real parts, which no drift changes. Where one root leads alone, as for two streams or a
bump on the tail, the norm has no lasting peaks, and the value is that root's |Re omega| in the
frame of the box. Where more than two lead, as for cold stable beams, there is no value.

With collisions the root is that of the wave, never the entropy mode, which does not oscillate.
Only a single Maxwellian entry is then taken for an equilibrium.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from kinsim.kinetic.box_waves import BoxWaves
from kinsim.kinetic.equilibrium import Equilibrium
from kinsim.numerics.aliasing import irregular
from kinsim.solvers.plasma.bgk_dispersion import wave_root
from kinsim.solvers.plasma.schema import PlasmaCase
from kinsim.solvers.plasma.species import BoltzmannSpecies, Species


class LinearTheory:
    """Each value is missing where the theory does not apply."""

    def __init__(
        self, case: PlasmaCase, species: Sequence[Species], followers: Sequence[BoltzmannSpecies]
    ) -> None:
        self._case, self._initial = case, species[0].initial

    @property
    def harmonic(self) -> int | None:
        """How often the one perturbed wave fits in the domain, if there is such a wave."""
        return self._gas.harmonic if self._gas else None

    @cached_property
    def kinetic(self) -> dict[str, float]:
        if self._waves is None:
            return self._collisional()
        theory, roots = {}, self._waves.seeded
        if roots.size:
            # The rate of a cold plasma underflows, and then has no right digit.
            theory["theory_rate"] = float(roots[0].imag) if abs(roots[0].imag) > 1e-300 else 0.0
        if roots.size in (1, 2):
            frequency = abs(roots[0].real) if roots.size == 1 else np.ptp(roots.real) / 2
            # A purely growing wave keeps a real part of the size of rounding.
            theory["theory_frequency"] = float(frequency * (frequency > 1e-12 * abs(roots[0])))
        return theory | self._waves.summary()

    @property
    def fluid(self) -> dict[str, float]:
        """The undamped wave of Euler-Poisson, omega² = n + gamma k² T; sound, with no field."""
        if not (gas := self._gas) or not gas.harmonic:
            return {}
        domain, k = self._case.domain, gas.k(gas.harmonic)
        n, drift, temperature = np.array([beam[:3] for beam in gas.means]).T
        # The fluid has one velocity, so the beams' relative motion is heat to it.
        spread = (drift - np.average(drift, weights=n)) ** 2 / domain.velocity_dimensions
        sound = domain.adiabatic_index * np.average(temperature + spread, weights=n)
        plasma = n.sum() if self._case.field.enabled else 0.0
        return {"theory_rate": 0.0, "theory_frequency": float(np.sqrt(plasma + k**2 * sound))}

    def warnings(self, noise: float) -> list[str]:
        """Of other waves of the box, which begin at the relative size `noise`."""
        return self._waves.warnings(self._case, noise) if self._waves else []

    @cached_property
    def _gas(self) -> Equilibrium | None:
        if self._case.domain.walls or is_driven(self._case) or self._case.species:
            return None
        if not self._initial or not self._initial.moments(self._case.domain.samples())[2].any():
            return None
        gas = Equilibrium(self._initial, self._case.domain)
        return gas if gas.holds else None

    @cached_property
    def _waves(self) -> BoxWaves | None:
        applies = self._case.field.enabled and self._case.collisions.frequency == 0
        return BoxWaves(self._gas) if applies and self._gas else None

    def _collisional(self) -> dict[str, float]:
        case = self._case
        gas = (
            self._gas
            if case.field.enabled and self._initial and self._initial.is_maxwellian
            else None
        )
        if not gas or not gas.harmonic or len(gas.means) > 1:
            return {}
        dimensions = case.domain.velocity_dimensions
        root = wave_root(gas.k(gas.harmonic), gas.means[0], case.collisions.frequency, dimensions)
        return {} if root is None else {"theory_rate": root.imag, "theory_frequency": root.real}


def is_driven(case: PlasmaCase) -> bool:
    """A field whose amplitude is set to zero drives nothing."""
    if case.external.field is None:
        return False
    x = irregular(*case.domain.x, 257)
    t = np.linspace(0, case.time.end, 1031)[:, None]
    return bool(np.any(case.external.field(x=x, t=t) != 0))
