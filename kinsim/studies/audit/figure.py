"""The audit's figure: how each value moves with each knob."""

from pathlib import Path

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kinsim.results import figure_file, panels
from kinsim.studies.audit.estimate import Estimate
from kinsim.studies.audit.survey import Audit

MAX_PANELS = 12


def save_audit_figure(audit: Audit, title: str, output: Path) -> Path:
    with rc_context(figure_file.STYLE):
        return figure_file.write_figure(draw_audit(audit, title), output)


def draw_audit(audit: Audit, title: str) -> Figure:
    shown = list(audit.values.items())[:MAX_PANELS]
    figure, all_axes = panels.new_figure(len(shown))
    for axes, (name, estimate) in zip(all_axes, shown, strict=True):
        _panel(axes, name, estimate)
    figure.suptitle(title[:140], parse_math=False)
    return figure


def _panel(axes: Axes, name: str, estimate: Estimate) -> None:
    for key, trials in estimate.trials.items():
        width = 2.2 if key == estimate.limited_by else 1
        axes.plot(
            *zip(*trials.items(), strict=True), "o-", markersize=4, linewidth=width, label=key
        )
    if estimate.sibling:
        solver, value = estimate.sibling
        axes.axhline(value, color="k", linestyle="--", linewidth=1, label=solver)
    stated = "no error can be stated"
    if estimate.value is not None and estimate.error is not None:
        ends = estimate.value - estimate.error, estimate.value + estimate.error
        axes.axhspan(*ends, color="0.92", zorder=0)
        stated = f"{estimate.value:.6g} ± {estimate.error:.2g}"
    factors = sorted({factor for trials in estimate.trials.values() for factor in trials} | {1})
    ticks = [
        factor for factor in (0.25, 0.5, 1, 2, 4, 8, 30, 900) if factors[0] <= factor <= factors[-1]
    ]
    ticks = ticks if len(ticks) > 2 else factors
    axes.set(xscale="log", xlabel="times finer", title=f"{panels.verbatim(name)}: {stated}")
    axes.set_xticks(ticks, [f"{tick:.3g}" for tick in ticks])
    axes.minorticks_off()
    axes.ticklabel_format(axis="y", useOffset=False)
    panels.legend(axes)
