"""The heat equation u_t = D u_xx on the periodic interval [0, 1), by explicit differences."""

import numpy as np

import kinsim


class Rod(kinsim.Table):
    diffusivity: kinsim.Positive = kinsim.key("D.")
    cells: kinsim.Count = kinsim.key("The number of cells.", 32)
    initial: kinsim.FormulaX = kinsim.key("u at t = 0, in x.")


class HeatCase(kinsim.TimedCase):
    rod: Rod = kinsim.key("The rod.")


class Heat(kinsim.Solver[HeatCase]):
    schema = HeatCase

    def __init__(self, case):
        super().__init__(case)
        self.x = (np.arange(case.rod.cells) + 0.5) / case.rod.cells
        self.gain = case.rod.diffusivity * case.time.dt * case.rod.cells**2
        if self.gain > 0.5:
            longest = 0.5 * case.time.dt / self.gain
            raise kinsim.CaseError(f"time.step: is unstable; make it at most {longest:.3g}")

    @classmethod
    def knobs(cls, case):
        def finer(factor):  # A stable step shrinks as the square of a cell.
            cells = round(case.rod.cells * factor)
            return {"rod.cells": cells, "time.step": case.time.dt * (case.rod.cells / cells) ** 2}

        return [kinsim.Knob("rod.cells", finer, order=2, cost=3)]

    def layout(self):
        return kinsim.Layout(
            axes={"x": kinsim.Axis("position", self.x)},
            series={"spread": kinsim.Quantity("standard deviation of u along the rod")},
            fields={"u": kinsim.Quantity("temperature", ("x",))},
            summary={"theory_rate": "growth rate of the longest wave"},
        )

    def theory(self):
        return {"theory_rate": -self.case.rod.diffusivity * (2 * np.pi) ** 2}

    def start(self):
        self.u = self.case.rod.initial.finite(x=self.x)

    def advance(self, step):
        self.u += self.gain * (np.roll(self.u, 1) - 2 * self.u + np.roll(self.u, -1))

    def series(self):
        return {"spread": self.u.std()}

    def fields(self):
        return {"u": self.u}

    def state(self):
        return {"u": self.u}

    def restore(self, state, step):
        self.u = state["u"]
