"""The field that all the fluids feel within a stage: their own, the walls' and the applied one."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial.legendre import leggauss

from kinsim.numerics.arrays import Array
from kinsim.solvers.plasma.applied import AppliedField
from kinsim.solvers.plasma.electrostatics import Electrostatics
from kinsim.solvers.plasma.fluid.fluid import Fluid
from kinsim.solvers.plasma.fluid.fluxes import GHOSTS
from kinsim.solvers.plasma.fluid.stage import add_rows, staggered, total_field
from kinsim.solvers.plasma.fluid.walls import fields_at_walls
from kinsim.solvers.plasma.schema import PlasmaCase
from kinsim.solvers.plasma.theory import is_driven

_NODES, _WEIGHTS = leggauss(3)
_MEAN_AND_RISE = np.array([_WEIGHTS / 2, 3 * _WEIGHTS * _NODES])
_NOTHING = np.empty((2, 0))


def _mean_and_rise(values: Array) -> Array:
    """A field's mean in each cell, and its change across the cell, from its Gauss points."""
    return np.einsum("rn,nc->rc", _MEAN_AND_RISE, values)


class StageField:
    """`settled` is the field of the last whole step. Stages may be undone, so they use a copy."""

    def __init__(self, case: PlasmaCase, fluids: Sequence[Fluid], settled: Electrostatics) -> None:
        domain, applied = case.domain, case.external.field
        self._fluids, self._walls, self._settled = fluids, domain.walls, settled
        self._gauss = domain.dx * case.field.enabled, float(settled.background)
        self._followers = settled.boltzmann.species if settled.boltzmann else ()
        self._trial = Electrostatics(case, settled.background, self._followers)
        points = domain.centres + domain.dx / 2 * _NODES[:, None]
        self._applied = AppliedField(applied, points, _mean_and_rise) if applied else None
        self._field, self._no_field = staggered(2, domain.cells, 5), np.zeros((2, domain.cells))
        is_forced = case.field.enabled or is_driven(case)
        self._presses = is_forced and domain.walls and not all(case.absorbing)
        # A lone fluid of charge 1 is its own sum.
        self._is_lone = [fluid.charge for fluid in fluids] == [1] and not self._followers
        self._charge = np.zeros((1, domain.cells + 2 * GHOSTS))
        self._sides, self._external, self._began = np.zeros((4, domain.cells + 1)), self._field, 0.0

    def begin_step(self, t: float) -> None:
        self._began = t
        if (own := self._trial.boltzmann) and (settled := self._settled.boltzmann):
            own.potential[:], own.densities = settled.potential, settled.densities

    def screening(self) -> float:
        """One over the longest Debye length that the Boltzmann species have anywhere."""
        if not (own := self._trial.boltzmann):
            return 0.0
        pairs = zip(own.species, own.densities, strict=True)
        return math.sqrt(np.min(sum(s.charge**2 / s.temperature * n for s, n in pairs)))

    def prepare(self, stage: int, t: float) -> tuple[float, float] | None:
        """Find the charge. Returns the field at both walls, if it presses a gas on either."""
        self._external = self._applied.at(t) if self._applied else self._no_field
        if self._is_lone:
            self._charge = self._fluids[0].u[stage]
        else:
            self._add_charges(self._charge, [fluid.u[stage] for fluid in self._fluids])
        if not self._trial.is_plain:
            self._respond(stage, t)
        return (
            fields_at_walls(self._charge, *self._gauss, self._external) if self._presses else None
        )

    def total(self) -> tuple[Array, float]:
        """The rows <E> and δE, and the excess in <E>, once the fluids have their face values."""
        if self._is_lone:
            self._sides = self._fluids[0].sides
        elif not self._followers:
            self._add_charges(self._sides, [fluid.sides for fluid in self._fluids])
        external = _NOTHING if self._external is self._no_field else self._external
        excess = total_field(self._charge, *self._gauss, self._sides, external, self._field)
        return self._field, excess

    def _add_charges(self, total: Array, tables: Sequence[Array]) -> None:
        factor, first = self._fluids[0].charge, tables[0]
        if len(tables) == 1:
            add_rows(total, factor, first, 0.0, first)
        for index in range(1, len(tables)):
            add_rows(total, factor, first, self._fluids[index].charge, tables[index])
            factor, first = 1.0, total

    def _respond(self, stage: int, t: float) -> None:
        trial, charge = self._trial, self._charge[0, GHOSTS:-GHOSTS]
        collected = np.zeros(2)
        for fluid in self._fluids:
            collected += fluid.charge * fluid.crossed[stage, 0]
        trial.absorbed = self._settled.absorbed
        trial.respond(charge, t, collected, t - self._began)
        self._external = self._external + np.array([[trial.mean_field], [0.0]])
        if self._followers:
            # The species' charges nearly cancel, so only their sum may be interpolated to faces.
            charge[:] = trial.charge
            ends = (0, -1) if self._walls else (-1, 0)
            self._charge[0, GHOSTS - 1], self._charge[0, -GHOSTS] = charge[ends[0]], charge[ends[1]]
            padded = self._charge[0, GHOSTS - 1 : 1 - GHOSTS]
            self._sides[::2] = (padded[1:] + padded[:-1]) / 2
