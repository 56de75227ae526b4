"""The figure of a gas in the medium: the force, the energy exchange, phase space, the profiles."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kinsim.results.figures import panels
from kinsim.results.reader import Result

_ENERGIES = ("particle_energy", "wave_energy", "radiated_energy", "total_energy")


def draw(results: Sequence[Result]) -> Figure:
    figure, (force, energy, third, fourth) = panels.new_figure(4, columns=2)
    panels.rate_panel(force, results, "force_norm")
    panels.energy_panel(energy, results, _ENERGIES)
    first = results[0]
    if len(results) > 1:
        panels.profile_panel(third, results, "density")
        panels.profile_panel(fourth, results, "potential")
        return figure
    f = first.fields["distribution"]
    # A small wave shows only without the equilibrium, but a clump is best seen whole.
    faint = np.abs(f[-1] - f[0].mean(axis=0)).sum() < 0.2 * f[0].sum()
    panels.phase_space_panel(third, first, less_equilibrium=bool(faint))
    _profiles(fourth, first)
    return figure


def _profiles(left: Axes, result: Result) -> None:
    right = left.twinx()
    right.spines["right"].set_visible(True)
    for axes, name, colour in ((left, "density", "C0"), (right, "potential", "C1")):
        std = panels.last(result, f"{name}_std") if f"{name}_std" in result.fields else None
        panels.curve(axes, result.fields["x"], panels.last(result, name), std, color=colour)
        axes.set_ylabel(name, color=colour)
    left.set(xlabel="x", title="density and potential" + panels.when(result))
