"""The figure of a gas in the medium: the force, the energy exchange, phase space, the profiles."""

from collections.abc import Sequence
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kinsim.errors import CaseError
from kinsim.results import panels
from kinsim.results.dataset_panels import Drawing
from kinsim.results.moment import Moment
from kinsim.results.reader import Result
from kinsim.solvers.membrane.particles.figure import draw as draw_particles
from kinsim.solvers.membrane.particles.figure import well_panel


def draw(results: Sequence[Result]) -> Figure:
    """A gas by either solver. Listed particles have a figure of their own."""
    if not all("force_norm" in result for result in results):
        if not all("position" in result for result in results):
            raise CaseError(
                "a gas on the grid and listed particles do not overlay; plot them one by one"
            )
        return draw_particles(results)
    figure, (force, energy, third, fourth) = panels.new_figure(4, columns=2)
    panels.rate_panel(force, results, "force_norm")
    panels.energy_panel(energy, results)
    first = results[0]
    if len(results) > 1:
        panels.profile_panel(third, results, "density")
        panels.profile_panel(fourth, results, "potential")
        return figure
    if "distribution" in first.fields:
        panels.phase_space_panel(third, first, less_equilibrium=panels.stays_near_rest(first))
    else:  # particles, with no [grid] to count them in
        panels.series_panel(third, results, "density_norm", log=True)
    _profiles(fourth, first)
    return figure


def dataset_panels(results: Sequence[Result], path: str) -> list[Drawing]:
    """For `--of potential --at T`: listed particles are drawn in their wells."""
    listed = all(isinstance(own, Moment) and "force_norm" not in own for own in results)
    return [partial(well_panel, results=results)] if listed and path == "fields/potential" else []


def _profiles(left: Axes, result: Result) -> None:
    right = left.twinx()
    right.spines["right"].set_visible(True)
    for axes, name, colour in ((left, "density", "C0"), (right, "potential", "C1")):
        std = panels.last(result, f"{name}_std") if f"{name}_std" in result.fields else None
        panels.curve(axes, result.fields["x"], panels.last(result, name), std, color=colour)
        axes.set_ylabel(name, color=colour)
    left.set(xlabel="x", title="density and potential" + panels.when(result))
