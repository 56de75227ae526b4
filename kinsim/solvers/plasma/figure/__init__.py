"""The plasma figure: the field's decay or growth, the energies, and each species' phase space.

Between walls, or without a field, the profiles matter most, so they come first. A plasma that
stays uniform has only its velocities to show.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kinsim.results import panels
from kinsim.results.panels import owned
from kinsim.results.reader import Result
from kinsim.solvers.plasma.figure import histories
from kinsim.solvers.plasma.figure.histories import species_of
from kinsim.solvers.plasma.schema import SIDES

Panel = Callable[[Axes, Sequence[Result]], None]

_PROFILES = {"density": "density", "velocity": "mean velocity", "temperature": "temperature"}
_MOST_PHASE_SPACES = 6
_FEW_SPECIES = 3  # With more, only the sum of their energies is drawn.
_THIN = 1e-9  # Of the largest density. Below it, velocity and temperature mean nothing.


def draw(results: Sequence[Result]) -> Figure:
    first = results[0]
    is_wave = bool(first.case["domain"]["boundary"] == "periodic" and first["field_norm"].any())
    if histories.stays_uniform(first):
        chosen = _of_a_uniform_plasma(results)
    else:
        chosen = _of_a_wave(results) if is_wave else _of_a_flow(results)
    figure, all_axes = panels.new_figure(len(chosen), columns=2 if len(chosen) == 4 else 3)
    for axes, panel in zip(all_axes, chosen, strict=True):
        panel(axes, results)
    return figure


def _of_a_uniform_plasma(results: Sequence[Result]) -> list[Panel]:
    first, means = results[0], ["temperature"] + ["velocity"] * histories.is_magnetised(results[0])
    return [
        *(partial(histories.mean_panel, name=name) for name in means),
        _energy_panel,
        *(partial(histories.velocities_panel, owner=own) for own in _kinetic_species(first)),
    ]


def _of_a_wave(results: Sequence[Result]) -> list[Panel]:
    chosen: list[Panel] = [partial(panels.rate_panel, name="field_norm"), _energy_panel]
    if histories.has_spectrum(results[0]):
        chosen.insert(1, histories.spectrum_panel)
    spaces = _phase_spaces(results, is_wave=True)
    if not spaces or len(species_of(results)) > 1:
        chosen.append(partial(_profile_panel, name="density"))
    return _filled(chosen + spaces, [partial(_profile_panel, name="velocity")])


def _of_a_flow(results: Sequence[Result]) -> list[Panel]:
    first = results[0]
    has_field, boundary = first["field_norm"].any(), first.case["domain"]["boundary"]
    chosen: list[Panel] = [partial(_profile_panel, name=name) for name in _PROFILES]
    if has_field and "potential" in first.fields:
        chosen.append(partial(panels.profile_panel, name="potential"))
    if has_field or boundary != "open":
        chosen.append(partial(panels.profile_panel, name="electric_field"))
    if boundary == "open":
        chosen.append(_flux_panel)
    floating = [name for side in SIDES if (name := f"{side}_potential") in first.series]
    chosen += [partial(panels.series_panel, name=name) for name in floating]
    chosen += [_energy_panel, *_phase_spaces(results, is_wave=False)]
    spare = ("mass", "momentum") if boundary == "open" else ("momentum", "field_norm")
    return _filled(chosen, [partial(panels.series_panel, name=name) for name in spare])


def _filled(chosen: list[Panel], spare: list[Panel]) -> list[Panel]:
    """With enough of the spare panels to complete the last row."""
    return chosen if len(chosen) == 4 else chosen + spare[: -len(chosen) % 3]


def _phase_spaces(results: Sequence[Result], is_wave: bool) -> list[Panel]:
    def panel(axes: Axes, _: Sequence[Result], owner: str) -> None:
        panels.phase_space_panel(
            axes, first, is_wave and panels.stays_near_rest(first, owner), owner
        )

    first, *others = results
    return [] if others else [partial(panel, owner=name) for name in _kinetic_species(first)]


def _kinetic_species(result: Result) -> list[str]:
    """Those whose distribution is drawn."""
    names = [own for own in species_of([result]) if owned(own, "distribution") in result.fields]
    return names[:_MOST_PHASE_SPACES]


def _energy_panel(axes: Axes, results: Sequence[Result]) -> None:
    panels.energy_panel(axes, results, _energies)


def _energies(result: Result) -> dict[str, str]:
    """A few species take the place of their sum, and the balance that of the total."""
    every, species = panels.energies(result), result.case.get("species") or ()
    if "boltzmann_energy" in every:
        every["boltzmann_energy"] = "Boltzmann"
    own = {key: name for name in species if (key := f"{name}_kinetic_energy") in every}
    shared = {name: label for name, label in every.items() if name not in own}
    if 0 < len(own) <= _FEW_SPECIES:
        # In the order of the species, for the colours that they have in the other panels.
        keys = [f"{name}_kinetic_energy" for name in species]
        ordered = [key if key in own else "boltzmann_energy" for key in keys]
        del shared["kinetic_energy"]
        shared = {key: (every | own)[key] for key in ordered} | shared
    return shared | ({"energy_balance": "balance"} if "energy_balance" in result.series else {})


def _profile_panel(axes: Axes, results: Sequence[Result], name: str) -> None:
    """The last snapshot, of every species that has the field."""
    species = species_of(results)
    lines = {
        owned(own, name): (own, {"color": f"C{i}", "linestyle": panels.dashes(i)})
        for i, own in enumerate(species)
    }
    for result, key, style in _styled(results, lines, "fields"):
        density = panels.last(result, key.removesuffix(name) + "density")
        shown = np.where((density > _THIN * density.max()) | (name == "density"), 1, np.nan)
        std = shown * panels.last(result, f"{key}_std") if f"{key}_std" in result.fields else None
        panels.curve(axes, result.fields["x"], shown * panels.last(result, key), std, **style)
    for own in species:
        panels.comparisons(axes, results[0], owned(own, name))
    axes.set(xlabel="x", title=_PROFILES[name] + panels.when(*results))
    panels.legend(axes)


def _flux_panel(axes: Axes, results: Sequence[Result]) -> None:
    """A flux is the average since the row before, so the first row has none."""
    species, lines = species_of(results), {}
    for i, own in enumerate(species):
        for j, side in enumerate(SIDES):
            dashes = panels.dashes(2 * i + j if len(results) > 1 else j)
            style = {"color": f"C{i if own else j}", "linestyle": dashes}
            lines[owned(own, f"{side}_flux")] = f"{own}, {side}" if own else side, style
    for result, key, style in _styled(results, lines, "series"):
        std = result[f"{key}_std"][1:] if f"{key}_std" in result else None
        panels.curve(axes, result.t[1:], result[key][1:], std, **style)
    axes.set(xlabel="t", title="net flux out through each wall")
    panels.legend(axes)


def _styled(
    results: Sequence[Result], lines: Mapping[str, tuple[str, dict[str, Any]]], group: str
) -> Iterator[tuple[Result, str, dict[str, Any]]]:
    """Each of the `lines` that a result has. Several results are told apart by their colours."""
    for result, colour, name in panels.overlaid(results):
        for key, (label, style) in lines.items():
            if key in getattr(result, group):
                text = ": ".join(filter(None, (name, label))) or None
                yield result, key, style | {"label": text} | ({"color": colour} if name else {})
