"""The plasma figure: the field's decay or growth, the energies, and phase space."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from kinsim.results.figures import panels
from kinsim.results.reader import Result


def draw(results: Sequence[Result]) -> Figure:
    figure, (norm, energy, space) = panels.new_figure(3)
    panels.rate_panel(norm, results, "field_norm")
    panels.energy_panel(energy, results, ("kinetic_energy", "electric_energy", "total_energy"))
    if len(results) == 1 and "distribution" in results[0].fields:
        panels.phase_space_panel(space, results[0], less_equilibrium=True)
    else:
        panels.profile_panel(space, results, "density")
    return figure
