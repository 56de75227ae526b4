"""One row of the series: each species' totals, their sums, the field's energy and the balances."""

from collections.abc import Iterable, Sequence
from typing import Any

from kinsim.solvers.plasma import datasets
from kinsim.solvers.plasma.crossings import Crossings
from kinsim.solvers.plasma.electrostatics import Electrostatics
from kinsim.solvers.plasma.schema import SIDES, PlasmaCase
from kinsim.solvers.plasma.species import Settings


class Series:
    def __init__(
        self,
        case: PlasmaCase,
        moving: Sequence[Settings],
        followers: Sequence[Settings],
        crossings: Crossings,
    ) -> None:
        self.quantities = datasets.series_of(case, moving, followers)
        self._crossings = crossings
        self._gases = [(own.mass, [*map(own.named, datasets.GAS_SERIES)]) for own in moving]
        # Of all that walls can give, those that this case has.
        names = ["mass_balance", "energy_balance", *(f"{side}_potential" for side in SIDES)]
        names += [own.named(flux) for own in (*moving, *followers) for flux in datasets.FLUXES]
        self._of_walls = [(i, name) for i, name in enumerate(names) if name in self.quantities]

    def row(
        self, totals: Iterable[Iterable[Any]], field: Electrostatics, field_norm: Any
    ) -> dict[str, Any]:
        """`totals` are each gas's integrals of f, v f and v² f / 2.

        Without walls and Boltzmann species, these and the norm may be arrays by step.
        """
        row: dict[str, Any] = {}
        mass = momentum = kinetic = 0.0
        for (each, names), (number, flow, energy) in zip(self._gases, totals, strict=True):
            own = row[names[0]], row[names[1]], row[names[2]] = (
                each * number,
                each * flow,
                each * energy,
            )
            mass, momentum, kinetic = mass + own[0], momentum + own[1], kinetic + own[2]
        electric = field_norm * field_norm / 2
        row["field_norm"], row["electric_energy"] = field_norm, electric
        row["kinetic_energy"], row["total_energy"] = kinetic, kinetic + electric
        row["mass"], row["momentum"] = mass, momentum
        if boltzmann := field.boltzmann:
            row["boltzmann_energy"] = boltzmann.free_energy()
            row["total_energy"] += row["boltzmann_energy"]
        if self._of_walls:
            lost_mass, lost_energy = self._crossings.lost()
            balances = mass + lost_mass, row["total_energy"] + lost_energy - field.work
            values = *balances, *field.wall_potentials, *self._crossings.fluxes()
            row |= {name: values[place] for place, name in self._of_walls}
        return row
