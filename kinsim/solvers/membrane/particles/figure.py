"""Particles in the medium: phase portraits, velocities, energies, and the trailing well."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kinsim.results import panels
from kinsim.results.moment import Moment
from kinsim.results.reader import Result

_MOST_CURVES = 24
_MOST_DOTS = 48


def draw(results: Sequence[Result]) -> Figure:
    figure, (portrait, velocity, energy, well) = panels.new_figure(4, columns=2)
    for result, colour, label in panels.overlaid(results):
        _motion(portrait, velocity, result, colour, label)
    well_panel(well, results)
    dots = f"with dots{panels.when(*results)}" if isinstance(results[0], Moment) else "from the dot"
    portrait.set(xlabel="position", ylabel="velocity", title=f"phase portrait, {dots}")
    velocity.set(xlabel="t", title="velocity")
    panels.energy_panel(energy, results)
    for axes in (portrait, velocity):
        panels.legend(axes)
    return figure


def well_panel(axes: Axes, results: Sequence[Result]) -> None:
    for result, colour, label in panels.overlaid(results):
        _well(axes, result, colour, label)
    panels.legend(axes)


def _motion(portrait: Axes, velocity: Axes, result: Result, colour: str, label: str | None) -> None:
    q, p, std = result["position"], result["velocity"], result.datasets.get("velocity_std")
    count = q.shape[1]
    row = np.abs(result.t - result.time).argmin() if isinstance(result, Moment) else 0
    for index in np.linspace(0, count - 1, min(count, _MOST_CURVES)).astype(int):
        own = colour if label or count > 6 else f"C{index}"
        style: Any = {"color": own} | ({"linewidth": 0.5, "alpha": 0.5} if count > 6 else {})
        portrait.plot(q[:, index], p[:, index], label=None if index else label, **style)
        portrait.plot(q[row, index], p[row, index], "o", color=own, markersize=4)
        panels.curve(
            velocity, result.t, p[:, index], std if std is None else std[:, index], **style
        )
    if count > 1:
        mean = result["mean_velocity"]
        velocity.plot(result.t, mean, color=colour if label else "k", label=label or "mean")
    elif label:
        velocity.lines[-1].set_label(label)
    if (theory := result.summary.get("theory_velocity")) is not None:
        dashed: Any = {"color": colour if label else "k", "linestyle": "--", "linewidth": 1}
        velocity.axhline(theory, label=f"theory {theory:.4g}", **dashed)


def _well(axes: Axes, result: Result, colour: str, label: str | None) -> None:
    """The well lags only behind a moving particle, so take the last snapshot with brisk motion."""
    times, x = result.fields["snapshot"], result.fields["x"]
    if not len(times):
        return
    rows = np.abs(result.t[:, None] - times).argmin(axis=0)
    speed = np.abs(result["velocity"][rows]).mean(axis=1)
    speed[0] = 0  # nothing lags at the start
    shown = -1 if isinstance(result, Moment) else np.flatnonzero(speed >= speed.max() / 2)[-1]
    potential, std = result.fields["potential"][shown], result.fields.get("potential_std")
    time = f"t = {times[shown]:g}"
    text = f"{label}, {time}" if label else time
    panels.curve(axes, x, potential, std if std is None else std[shown], color=colour, label=text)
    if len(x) > 1:
        dx = x[1] - x[0]
        left, length = x[0] - dx / 2, dx * len(x)
        q = np.sort(left + (result["position"][rows[shown]] - left) % length)
        q = q[:: 1 + len(q) // _MOST_DOTS]  # so that their spacing still shows the density
        depth = np.interp(q, x, potential, period=length)
        axes.plot(q, depth, "o", color=colour if label else "C3", markersize=5)
    axes.set(xlabel="x", title="the medium's potential, and the particles in it")
