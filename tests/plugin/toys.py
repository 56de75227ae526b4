"""Two solvers with closed forms, registered as another package would register them."""

import os
import time

import numpy as np

import kinsim


class OscillatorCase(kinsim.TimedCase):
    rate: kinsim.Real = kinsim.key("Growth rate.", -0.2)
    omega: kinsim.Real = kinsim.key("Frequency.", 3)
    amplitude: kinsim.Real = kinsim.key("The value at t = 0.", 1)
    cells: kinsim.Count = kinsim.key("Points of the field.", 5)


class Oscillator(kinsim.Solver):
    """z' = (rate + i omega) z. The environment can slow it, or have it signal itself."""

    schema = OscillatorCase

    def layout(self):
        x = (np.arange(self.case.cells) + 0.5) / self.case.cells
        return kinsim.Layout(
            axes={"x": kinsim.Axis("position", x)},
            series={"wave": kinsim.Quantity("real part"), "size": kinsim.Quantity("modulus")},
            fields={"ramp": kinsim.Quantity("the wave times x", ("x",))},
            summary={"theory_rate": "growth rate"},
        )

    def theory(self):
        return {"theory_rate": self.case.rate}

    def start(self):
        self.z = np.array([self.case.amplitude], complex)

    def advance(self, step):
        time.sleep(float(os.environ.get("TOY_SLEEP", 0)))
        if str(step) == os.environ.get("TOY_SIGNAL_STEP"):
            os.kill(os.getpid(), int(os.environ["TOY_SIGNAL"]))
        self.z *= np.exp(complex(self.case.rate, self.case.omega) * self.case.time.dt)

    def series(self):
        return {"wave": self.z[0].real, "size": abs(self.z[0])}

    def fields(self):
        return {"ramp": self.z[0].real * (np.arange(self.case.cells) + 0.5) / self.case.cells}

    def state(self):
        return {"z": self.z}

    def restore(self, state, step):
        self.z = state["z"]


def draw_envelope(results):
    from matplotlib.figure import Figure

    figure = Figure()
    figure.add_subplot().plot(results[0]["size"], results[0]["wave"])
    return figure


class ParabolaCase(kinsim.Case):
    height: kinsim.Real = kinsim.key("The value at x = 1.", 1)


class Parabola(kinsim.Solver):
    """A steady solver."""

    schema = ParabolaCase
    x = np.linspace(0, 1, 11)

    def layout(self):
        return kinsim.Layout(
            axes={"x": kinsim.Axis("position", self.x)},
            final_fields={"u": kinsim.Quantity("solution", ("x",))},
            summary={"top": "largest value"},
        )

    def start(self):
        if self.case.height == 0:
            raise kinsim.RunError("the solve failed")

    def final_fields(self):
        return {"u": self.case.height * self.x**2}

    def summary(self):
        return {"top": self.case.height}


class QuadratureCase(kinsim.Case):
    integrand: kinsim.FormulaX = kinsim.key("On (0, 1).", "exp(x)")
    points: kinsim.Count = kinsim.key("Of the midpoint rule.", 8)
    digits: kinsim.Count = kinsim.key("Adds an error of 1/digits.", 10**9)
    offset: kinsim.Real = kinsim.key("An error that no knob reaches.", 0)
    bytes_a_point: kinsim.Real = kinsim.key("The memory that it claims.", 0)


class Quadrature(kinsim.Solver):
    """A steady solver with knobs, whose sibling is itself without the offset."""

    schema = QuadratureCase

    @classmethod
    def memory_bytes(cls, case):
        return int(case.points * case.bytes_a_point)

    @classmethod
    def knobs(cls, case):
        digits = kinsim.Knob.count("digits", case.digits, order=1, cost=0.1)
        return [kinsim.Knob.count("points", case.points, order=2), digits]

    @classmethod
    def sibling(cls, case):
        return {"solver": "quadrature", "offset": 0} if case.offset else None

    def layout(self):
        return kinsim.Layout(summary={"integral": "integral"}, answers=["integral"])

    def start(self):
        time.sleep(float(os.environ.get("TOY_SLEEP", 0)))

    def summary(self):
        case = self.case
        values = case.integrand(x=(np.arange(case.points) + 0.5) / case.points)
        return {"integral": values.mean() + 1 / case.digits + case.offset}
