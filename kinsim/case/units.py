"""What 1 means in a plasma case. A run never looks at it; an export takes its SI scales from it."""

import math

from kinsim.case.values import FixedPositive, Table, key


class Units(Table):
    density: FixedPositive = key("The density that 1 stands for, in m⁻³.")
    temperature: FixedPositive = key("The temperature that 1 stands for, in eV.")
    mass: FixedPositive = key("The mass that 1 stands for, in electron masses.", 1)

    def in_si(self) -> dict[str, float]:
        """The unit of each quantity: lengths are Debye lengths, and a charge of 1 is +e."""
        from scipy.constants import Boltzmann, e, epsilon_0, m_e  # It is slow to import.

        length = math.sqrt(epsilon_0 * self.temperature / (self.density * e))
        speed = math.sqrt(e * self.temperature / (self.mass * m_e))
        return {
            "length": length,
            "time": length / speed,
            "velocity": speed,
            "density": self.density,
            "temperature": e * self.temperature / Boltzmann,
            "distribution": self.density / speed,
            "potential": self.temperature,
            "electric_field": self.temperature / length,
            "charge_density": e * self.density,
        }
