"""Panels of what collisions and a magnetic field change in time, from the snapshots."""

import re
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from kinsim.numerics.arrays import Array
from kinsim.results import panels
from kinsim.results.moment import whole
from kinsim.results.panels import owned
from kinsim.results.reader import Result

_COMPONENTS = {
    "temperature": {"x": "temperature_x", "y": "temperature_y", "z": "temperature_z"},
    "velocity": {"x": "velocity", "y": "velocity_y", "z": "velocity_z"},
}
_FEWEST_SNAPSHOTS = 64  # for a spectrum
_CALM = 1e-2  # the electric energy, over the kinetic


def species_of(results: Sequence[Result]) -> list[str]:
    return list(dict.fromkeys(name for own in results for name in own.case.get("species") or [""]))


def is_magnetised(result: Result) -> bool:
    return any(own not in (0, "0") for own in result.case.get("external", {}).get("magnetic") or ())


def stays_uniform(result: Result) -> bool:
    """Whether only the velocities change, by collisions or a magnetic field."""
    case = result.case
    collides = case.get("collisions", {}).get("frequency", 0) not in (0, "0")
    if case["domain"]["boundary"] != "periodic" or not (collides or is_magnetised(result)):
        return False
    given = (
        [list(entry.values()) for entry in case["initial"]],
        case.get("external", {}).get("field"),
    )
    is_rippled = any(entry.get("file") or entry.get("noise") for entry in case["initial"])
    is_calm = result["electric_energy"].max() <= _CALM * result["kinetic_energy"].max()
    return bool(is_calm and not is_rippled and not re.search(r"\bx\b", str(given)))


def mean_panel(axes: Axes, results: Sequence[Result], name: str) -> None:
    """The temperature or the velocity of each species, by axis, averaged over its particles."""
    species = species_of(results)
    for result, colour, label in panels.overlaid([whole(own) for own in results]):
        for i, owner in enumerate(species):
            fields = {axis: owned(owner, own) for axis, own in _COMPONENTS[name].items()}
            if fields["y"] not in result.fields:
                fields = {"": owned(owner, name)}
            for j, (axis, key) in enumerate(fields.items()):
                if key in result.fields:
                    axes.plot(
                        result.fields["snapshot"],
                        _mean(result, owner, key),
                        color=colour if label else f"C{i if owner else j}",
                        linestyle=panels.dashes(j + len(fields) * i * bool(label)),
                        label=", ".join(filter(None, (label, owner, axis))) or None,
                    )
    axes.set(xlabel="t", title=f"mean {name}")
    panels.legend(axes)


def velocities_panel(axes: Axes, results: Sequence[Result], owner: str) -> None:
    """The distribution averaged over x, at the start and at the end."""
    for result, colour, label in panels.overlaid(results):
        if (name := owned(owner, "distribution")) in result.fields:
            v, f = result.fields[owned(owner, "v")], result.fields[name].mean(axis=1)
            shown = f[[0, -1]].max(axis=0) > 1e-4 * f.max()
            for row, style in (0, "--"), (-1, "-"):
                text = ", ".join(filter(None, (label, f"t = {result.fields['snapshot'][row]:g}")))
                axes.plot(v[shown], f[row, shown], style, color=colour, label=text)
    axes.set(xlabel="v", title=f"{owner}: " * bool(owner) + "distribution, averaged over x")
    panels.legend(axes)


def has_spectrum(result: Result) -> bool:
    return is_magnetised(result) and len(whole(result).fields["snapshot"]) >= _FEWEST_SNAPSHOTS


def spectrum_panel(axes: Axes, results: Sequence[Result]) -> None:
    """Of the field's strongest wave in x, beside the Bernstein frequencies."""
    for result, colour, label in panels.overlaid([whole(own) for own in results]):
        if has_spectrum(result):
            t = result.fields["snapshot"][:-1]  # The last may follow a shorter interval.
            waves = np.fft.rfft(result.fields["electric_field"][:-1])
            wave = waves[:, np.abs(waves).sum(axis=0).argmax()] * np.blackman(t.size)
            both = np.abs(np.fft.rfft([wave.real, wave.imag], 8 * t.size))
            omega = 2 * np.pi * np.fft.rfftfreq(8 * t.size, t[1] - t[0])
            axes.semilogy(omega, np.hypot(*both) / (both.max() or 1), color=colour, label=label)
    summary = results[0].summary
    roots = sorted({summary[name] for name in summary if re.match("theory_.*(stein|ncy)$", name)})
    for root in roots:
        axes.axvline(root, color="k", linestyle="--", linewidth=1, label=f"theory {root:.4f}")
    axes.set(xlabel="ω", title="spectrum of the field's strongest wave", ylim=(1e-4, 2))
    axes.set_xlim(0, 2 * max(roots) if roots else None)
    panels.legend(axes)


def _mean(result: Result, owner: str, name: str) -> Array:
    density = result.fields[owned(owner, "density")]
    return np.asarray((density * result.fields[name]).sum(axis=1) / (density.sum(axis=1) + 1e-300))
