"""Doubts that only a finished run can raise."""

import math

import numpy as np

from kinsim.numerics.arrays import Array
from kinsim.numerics.fits import in_window
from kinsim.protocol import Record
from kinsim.solvers.plasma.schema import PlasmaCase
from kinsim.solvers.plasma.theory import linear_theory, perturbed_harmonic

TOLERATED_DRIFT = 0.01
_SIGNAL_MODES = 3
_LEAST_SIGNAL = 3  # in times the noise


def energy_warnings(case: PlasmaCase, record: Record) -> list[str]:
    if case.external.field is not None:  # its work is not in the total
        return []
    energy = record("total_energy")
    if (drift := np.abs(energy - energy[0]).max()) <= TOLERATED_DRIFT * energy[0]:
        return []
    return [
        f"time.step: total_energy should be constant, and has drifted by {drift / energy[0]:.1%}; "
        "take a shorter step, or more cells"
    ]


def noise_warnings(case: PlasmaCase, record: Record, field: Array) -> list[str]:
    """Beside a damped wave and its first harmonics, all else in the final `field` is noise."""
    if (harmonic := perturbed_harmonic(case)) is None:
        return []
    modes = np.fft.rfft(field)
    modes[: _SIGNAL_MODES * harmonic + 1 : harmonic] = 0
    noise = math.sqrt(2 * case.domain.length) * float(np.linalg.norm(modes)) / len(field)
    t, norm, found = record("t"), record("field_norm"), []
    for name, measure in case.measure.items():
        fitted = measure.by in ("rate", "peak-rate", "peak-frequency")
        if not fitted or measure.of not in ("field_norm", "electric_energy"):
            continue
        seen = norm[in_window(t, measure.window)]
        if len(seen) and (late := seen[2 * len(seen) // 3 :].max()) < _LEAST_SIGNAL * noise:
            found.append(
                f"measure.{name}: late in its window field_norm is at most {late:.2g}, and the "
                f"particles' noise about {noise:.2g}; take more particles, a larger wave or an "
                "earlier window"
            )
    return found if found and linear_theory(case).get("theory_rate", 0) < 0 else []
