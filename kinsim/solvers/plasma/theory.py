"""Linear theory for a case that is a uniform sum of Maxwellians with one harmonic perturbed.

`theory_rate` is Im omega of the least damped root of the dispersion relation: negative for damping.

`theory_frequency` is what `peak-frequency` measures on `field_norm`. A perturbation launches two
waves, omega = k U ± omega_0 in a plasma that drifts at U, and the norm of their sum peaks every
pi / omega_0. So where two roots share the least damping (to 5%), the value is half the difference
of their real parts, which no drift changes. Where one root leads alone, as for two streams or a
bump on the tail, the norm has no lasting peaks, and the value is that root's |Re omega| in the
frame of the box. Where more than two lead, as for cold stable beams, there is no value.

With collisions the root is that of the wave, never the entropy mode, which does not oscillate.
Several Maxwellians are then no equilibrium, and have no value.
"""

import numpy as np

from kinsim.kinetic.dispersion import Beam, leading_roots
from kinsim.kinetic.equilibrium import perturbed_equilibrium
from kinsim.numerics.aliasing import irregular
from kinsim.solvers.plasma.bgk_dispersion import wave_root
from kinsim.solvers.plasma.schema import PlasmaCase


def linear_theory(case: PlasmaCase) -> dict[str, float]:
    """`theory_rate` and `theory_frequency`, or nothing where linear theory does not apply."""
    if not case.field.enabled or (wave := _perturbed_equilibrium(case)) is None:
        return {}
    if case.collisions.frequency > 0:
        (k, beams), dimensions = wave, case.domain.velocity_dimensions
        if len(beams) > 1:
            return {}
        root = wave_root(k, beams[0], case.collisions.frequency, dimensions)
        return {} if root is None else {"theory_rate": root.imag, "theory_frequency": root.real}
    roots = leading_roots(*wave)
    if not roots.size:
        return {}
    # The rate of a cold plasma underflows, and then has no right digit.
    theory = {"theory_rate": float(roots[0].imag) if abs(roots[0].imag) > 1e-300 else 0.0}
    if roots.size <= 2:
        frequency = abs(roots[0].real) if roots.size == 1 else np.ptp(roots.real) / 2
        # A purely growing wave keeps a real part of the size of rounding.
        theory["theory_frequency"] = float(frequency if frequency > 1e-12 * abs(roots[0]) else 0)
    return theory


def perturbed_harmonic(case: PlasmaCase) -> int | None:
    """How often the one perturbed wave fits in the domain, if there is such a wave."""
    wave = _perturbed_equilibrium(case)
    return None if wave is None else round(wave[0] * case.domain.length / (2 * np.pi))


def fluid_theory(case: PlasmaCase) -> dict[str, float]:
    """The undamped wave of Euler-Poisson, omega² = n + gamma k² T, or of sound with no field."""
    if (wave := _perturbed_equilibrium(case)) is None:
        return {}
    k, beams = wave
    n, drift, temperature = np.array(beams).T
    # The fluid has one velocity, so the beams' relative motion is heat to it.
    spread = (drift - np.average(drift, weights=n)) ** 2 / case.domain.velocity_dimensions
    sound = case.domain.adiabatic_index * np.average(temperature + spread, weights=n)
    plasma = n.sum() if case.field.enabled else 0.0
    return {"theory_rate": 0.0, "theory_frequency": float(np.sqrt(plasma + k**2 * sound))}


def _perturbed_equilibrium(case: PlasmaCase) -> tuple[float, list[Beam]] | None:
    """The wave number and the uniform Maxwellians, if the case is of that kind."""
    if case.domain.walls or is_driven(case):
        return None
    return perturbed_equilibrium(case.initial, case.domain)


def is_driven(case: PlasmaCase) -> bool:
    """A field whose amplitude is set to zero drives nothing."""
    if case.external.field is None:
        return False
    x = irregular(*case.domain.x, 257)
    t = np.linspace(0, case.time.end, 1031)[:, None]
    return bool(np.any(case.external.field(x=x, t=t) != 0))
