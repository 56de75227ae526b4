"""Read back what a figure shows."""

import numpy as np


def panels_of(figure):
    """The panels by their titles. Colour bars have none."""
    return {axes.get_title(): axes for axes in figure.axes if axes.get_title()}


def legend_of(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def has_line(axes, x, y):
    return any(np.array_equal(line.get_xydata().T, [x, y]) for line in axes.lines)


def band_of(axes):
    """The lowest and highest value of the first band of uncertainty."""
    heights = axes.collections[0].get_paths()[0].vertices[:, 1]
    return heights.min(), heights.max()
