"""Linear theory for a plasma that is uniform but for small waves. `theory_rate` needs just one.

`theory_rate` is Im omega of the least damped root of the dispersion relation: negative for damping.

`theory_frequency` is what `peak-frequency` measures on `field_norm`. A perturbation launches two
waves, omega = k U ± omega_0 in a plasma that drifts at U, and the norm of their sum peaks every
pi / omega_0. So where two roots share the least damping (to 5%), the value is half the difference
of their real parts, which no drift changes. Where one root leads alone, as for two streams or a
bump on the tail, the norm has no lasting peaks, and the value is that root's |Re omega| in the
frame of the box. Where more than two lead, as for cold stable beams, there is no value.

Fluids and cold beams have several waves that never decay. Of those, the ones count that the
perturbation gives over a tenth of the largest one's field.

With collisions the root is that of the wave, never the entropy mode, which does not oscillate.
Only a single, isotropic Maxwellian for each species is then taken for an equilibrium. Coulomb
collisions have no root here. A magnetic field along x changes no root; for one across x, see
`magnetised_theory`.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from kinsim.kinetic.box_waves import BoxWaves
from kinsim.kinetic.dielectric import Beam, dielectric, merged
from kinsim.kinetic.dispersion import found_roots
from kinsim.kinetic.equilibrium import Equilibrium, Gas
from kinsim.kinetic.fluid_roots import fluid_roots, free_response
from kinsim.kinetic.linear_rates import Branches
from kinsim.numerics.aliasing import irregular
from kinsim.numerics.arrays import Array, Complex
from kinsim.solvers.plasma.collisional_dispersion import wave_roots
from kinsim.solvers.plasma.crowd import screening
from kinsim.solvers.plasma.magnetised_theory import MagnetisedTheory
from kinsim.solvers.plasma.moments import fluid_freedoms, is_isotropic
from kinsim.solvers.plasma.schema import PlasmaCase
from kinsim.solvers.plasma.species import BoltzmannSpecies, Species

_NO_ROOTS = np.empty(0, complex)
_EXCITED = 0.1


class LinearTheory:
    """Each value is missing where the theory does not apply. `gases` are those that it is of."""

    def __init__(
        self,
        case: PlasmaCase,
        species: Sequence[Species],
        followers: Sequence[BoltzmannSpecies],
        is_fluid: bool = False,
    ) -> None:
        self._case, self._screening, self._is_fluid = case, screening(followers), is_fluid
        gases = [Gas(own.initial, own.charge, own.mass) for own in species if own.initial]
        self._has_field = case.field.enabled and any(gas.charge for gas in gases)
        self.gases = [gas for gas in gases if gas.charge or not self._has_field]
        self._noise = max((entry.noise for entry in case.initial), default=0.0)
        self._collides = case.collisions.frequency > 0 and not is_fluid

    @property
    def harmonic(self) -> int | None:
        """How often the one perturbed wave fits in the domain, if there is such a wave."""
        return self._mean.harmonic if self._mean else None

    @cached_property
    def values(self) -> dict[str, float]:
        if self._magnetised:
            return self._magnetised.values()
        theory, roots = {}, self._leading()
        if roots.size:
            # The rate of a cold plasma underflows, and then has no right digit.
            theory["theory_rate"] = float(roots[0].imag) if abs(roots[0].imag) > 1e-300 else 0.0
        if roots.size in (1, 2):
            frequency = abs(roots[0].real) if roots.size == 1 else np.ptp(roots.real) / 2
            # A purely growing wave keeps a real part of the size of rounding.
            theory["theory_frequency"] = float(frequency * (frequency > 1e-12 * abs(roots[0])))
        return theory | (self._waves.summary() if self._waves and not self._collides else {})

    def warnings(self, noise: float) -> list[str]:
        """Of other waves of the box, which begin at the relative size `noise`, or more."""
        if self._magnetised:
            return self._magnetised.warnings()
        noise = max(noise, self._noise)
        return self._waves.warnings(self._case, noise) if self._waves and not self._collides else []

    @cached_property
    def branches(self) -> Branches | None:
        """Where light species carry a fast wave, and heavy ones a slow wave."""
        if len({gas.mass for gas in self.gases}) < 2 or not (self._waves and self._mean):
            return None
        if not self.harmonic or not (relation := self._waves.relation(self.harmonic))[1]:
            return None
        roots = self._collisional if self._collides else found_roots(*relation)
        heaviest = self._mean.means[int(np.argmax([gas.mass for gas in self.gases]))]
        roots = roots - relation[0] * max(heaviest.values(), key=lambda beam: beam.density).drift
        roots = np.abs(roots.real) + 1j * roots.imag
        plasma = sum(beam.density for beam in relation[1]) ** 0.5
        slow, fast = roots[roots.real < plasma / 2], roots[roots.real > 0.9 * plasma]
        return Branches(complex(slow[0]), complex(fast[0])) if slow.size and fast.size else None

    @cached_property
    def _magnetised(self) -> MagnetisedTheory | None:
        case = self._case
        if not (case.bends_x and self._has_field) or self._collides:
            return None
        if case.domain.walls or is_driven(case):
            return None
        return MagnetisedTheory(case, self.gases, self._noise, self._screening)

    @cached_property
    def _mean(self) -> Equilibrium | None:
        if self._case.domain.walls or is_driven(self._case) or self._case.bends_x:
            return None
        mean = Equilibrium(self.gases, self._case.domain, self._noise)
        return mean if mean.holds else None

    @cached_property
    def _waves(self) -> BoxWaves | None:
        if not (self._mean and self._has_field):
            return None
        beams = self._fluids if self._is_fluid else []
        return BoxWaves(self._mean, lambda k: (1 / (1 + self._screening / k**2), None), beams)

    def _leading(self) -> Complex:
        if not (self._mean and self.harmonic):
            return _NO_ROOTS
        if not self._waves:
            sound = [beam._replace(density=0) for beam in self._fluids if self._is_fluid]
            return fluid_roots(self._mean.k(self.harmonic), sound) if sound else _NO_ROOTS
        if self._collides:
            rates = self._collisional.imag
            return self._collisional[rates >= rates[:1] - 0.05 * np.abs(rates[:1])]
        roots, (k, beams, _) = self._waves.seeded, self._waves.relation(self.harmonic)
        if roots.size <= 2 or roots.imag.any() or not all(beam.is_fluid for beam in beams):
            return roots
        with np.errstate(all="ignore"):
            source = sum(
                gas.charge * free_response(roots, k, beam, self._start(beam, moments))
                for gas, beam, moments in self._streams
            )
            sizes = np.abs(source / dielectric(roots, k, beams)[1])
        return roots[~(sizes < _EXCITED * sizes.max())]

    @cached_property
    def _collisional(self) -> Complex:
        case, mean = self._case, self._mean
        if not (mean and mean.harmonic and self._waves and mean.is_maxwellian):
            return _NO_ROOTS
        if case.has_coulomb_collisions or any(len(entries) > 1 for entries in mean.means):
            return _NO_ROOTS
        if not all(is_isotropic(gas.initial, mean.x) for gas in self.gases):
            return _NO_ROOTS
        k, beams, _ = self._waves.relation(mean.harmonic)
        own, dimensions = case.collisions, case.domain.velocity_dimensions
        return wave_roots(k, beams, own.frequency, dimensions, own.operator)

    @cached_property
    def _fluids(self) -> list[Beam]:
        pairs = ((gas.stiffness, beam) for gas, beam, _ in self._streams)
        return merged([beam._replace(density=own * beam.density) for own, beam in pairs])

    @cached_property
    def _streams(self) -> list[tuple[Gas, Beam, tuple[Array, Array, Array]]]:
        """Each fluid, or else each entry, with its moments along x."""
        assert self._mean
        x, streams = self._mean.x, []
        for gas, entries in zip(self.gases, self._mean.means, strict=True):
            if not self._is_fluid:
                streams += [(gas, beam, part.moments(x)) for part, beam in entries.items()]
                continue
            n, drift, temperature = np.array([beam[:3] for beam in entries.values()]).T
            # The fluid has one velocity, so the beams' relative motion is heat to it.
            flow = float(np.average(drift, weights=n))
            spread = (drift - flow) ** 2 / fluid_freedoms(self._case)
            sound = self._case.adiabatic_index * np.average(temperature + spread, weights=n)
            streams.append((gas, Beam(n.sum(), flow, sound, None, True), gas.initial.moments(x)))
        return streams

    def _start(self, beam: Beam, moments: tuple[Array, Array, Array]) -> Complex:
        n, drift, temperature = moments
        return np.asarray(
            np.fft.rfft([n, n * (drift - beam.drift), n * temperature]).T[self.harmonic]
        )


def is_driven(case: PlasmaCase) -> bool:
    """A field whose amplitude is set to zero drives nothing."""
    if case.external.field is None:
        return False
    x = irregular(*case.domain.x, 257)
    t = np.linspace(0, case.time.end, 1031)[:, None]
    return bool(np.any(case.external.field(x=x, t=t) != 0))
