"""What the families of cases share."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Known:
    name: str
    family: str  # the kind of problem
    case: dict  # for kinsim.run
    truth: dict  # by summary name


@dataclass(frozen=True)
class Draw:
    """The random choices of one of a family's `count` cases."""

    rng: np.random.Generator
    index: int
    count: int

    def __call__(self, low, high):
        return round(float(self.rng.uniform(low, high)), 3)

    def integer(self, low, high):
        return int(self.rng.integers(low, high + 1))

    def choice(self, *options):
        return options[self.rng.integers(len(options))]

    def in_turn(self, *options):
        return options[self.index % len(options)]

    def resolution(self, **ranges):
        """A value in each (coarse, fine) range, whole if its ends are.

        One knob lies anywhere in its range, more often coarse. The others are near their fine ends.
        """
        limiting, level = self.choice(*ranges), self.rng.uniform() ** 2
        values = []
        for name, (coarse, fine) in ranges.items():
            share = level if name == limiting else self.rng.uniform((1 + level) / 2, 1)
            value = coarse * (fine / coarse) ** share
            values.append(round(value) if isinstance(coarse, int) else float(f"{value:.3g}"))
        return values


def time_axis(step, end):
    return {"step": end / max(round(end / step), 2), "end": end}


def final_probes(**probes):
    """The tables that put the last value of each probe in the summary, under its name."""
    return {
        "probe": {f"{name}_series": probe for name, probe in probes.items()},
        "measure": {name: {"of": f"{name}_series", "by": "final"} for name in probes},
    }


def value_of(formula, point):
    """One of this package's own formulas, evaluated by Python."""
    return eval(formula, vars(np) | dict(zip("xyz", point, strict=False)))
