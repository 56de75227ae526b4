"""The figure of a convergence study."""

from pathlib import Path

import numpy as np
from matplotlib import rc_context

from kinsim.results import figure_file, panels
from kinsim.studies.converge import Convergence


def save_convergence_figure(study: Convergence, output: Path) -> Path:
    h = np.array([level.h for level in study.levels])
    with rc_context(figure_file.STYLE):
        figure, [axes] = panels.new_figure(1)
        name = panels.verbatim(study.of)
        axes.set(xscale="log", xlabel=panels.verbatim(study.against), title=name)
        if study.order is None:
            axes.plot(h, [level.value for level in study.levels], "o-")
            return figure_file.write_figure(figure, output)
        errors = np.array([level.error or np.nan for level in study.levels])
        offset = np.nanmean(np.log(errors) - study.order * np.log(h))
        axes.loglog(h, errors, "o", label="runs")
        fitted = np.exp(offset + study.order * np.log(h))
        axes.loglog(h, fitted, "k--", linewidth=1, label=f"order {study.order:.2f}")
        if study.estimate is not None:
            axes.set_title(f"distance of {name} from Richardson's estimate, {study.estimate:.8g}")
        axes.legend()
        return figure_file.write_figure(figure, output)
