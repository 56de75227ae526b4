"""The plasma figure: the field's decay or growth, the energies, and phase space.

Between walls, or without a field, the profiles matter most, so they come first.
"""

from collections.abc import Sequence

from matplotlib.figure import Figure

from kinsim.results import panels
from kinsim.results.reader import Result

_PROFILES = ("density", "velocity", "temperature")


def draw(results: Sequence[Result]) -> Figure:
    first = results[0]
    is_wave = first.case["domain"]["boundary"] == "periodic" and first["field_norm"].any()
    has_phase_space = len(results) == 1 and "distribution" in first.fields
    if is_wave:
        figure, (norm, energy, space) = panels.new_figure(3)
        panels.rate_panel(norm, results, "field_norm")
    else:
        figure, (*profiles, energy, space) = panels.new_figure(6)
        for axes, name in zip(profiles, (*_PROFILES, "electric_field"), strict=True):
            panels.profile_panel(axes, results, name)
    panels.energy_panel(energy, results)
    if has_phase_space:
        panels.phase_space_panel(space, first, bool(is_wave and panels.stays_near_rest(first)))
    elif is_wave:
        panels.profile_panel(space, results, "density")
    else:
        panels.series_panel(space, results, "momentum")
    return figure
