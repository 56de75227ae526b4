"""The probability laws that make a parameter uncertain. A case gives a law's fields in order.

Each law knows the three-term recurrence of its orthonormal polynomials,

    b[k + 1] p[k + 1](s) = (s − a[k]) p[k](s) − b[k] p[k − 1](s),    p[0] = 1,

in the variable s = (value − mean) / scale, so that a law far from zero loses no digits.
"""

from abc import ABC, abstractmethod
from dataclasses import asdict, astuple, dataclass, fields
from types import ModuleType
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class Recurrence(NamedTuple):
    a: Array
    b: Array
    scale: float


@dataclass(frozen=True)
class Law(ABC):
    name: ClassVar[str]
    positive: ClassVar[tuple[str, ...]] = ()  # the fields that must be

    def __post_init__(self) -> None:
        given = asdict(self)
        for key in self.positive:
            if given[key] <= 0:
                raise ValueError(
                    f"the {self.name} law has {key} = {given[key]:g}; make it positive"
                )
        if "low" in given and given["low"] >= given["high"]:
            raise ValueError(
                f"the {self.name} law runs from {given['low']:g} to {given['high']:g}; "
                "put the lower end first, or write a plain number"
            )

    def __str__(self) -> str:
        return f"{self.name} {list(astuple(self))}"

    @classmethod
    def arguments(cls) -> list[str]:
        return [field.name for field in fields(cls)]

    @abstractmethod
    def expectation(self) -> float: ...

    @abstractmethod
    def recurrence(self, count: int) -> Recurrence:
        """Its first `count` terms."""

    @abstractmethod
    def quantile(self, u: Array) -> Array:
        """The values below which the shares `u` of the law lie, for 0 < u < 1."""


@dataclass(frozen=True)
class Uniform(Law):
    name = "uniform"
    low: float
    high: float

    def expectation(self) -> float:
        return (self.low + self.high) / 2

    def recurrence(self, count: int) -> Recurrence:
        return Beta(1, 1, self.low, self.high).recurrence(count)  # Legendre's

    def quantile(self, u: Array) -> Array:
        return self.low + (self.high - self.low) * u


@dataclass(frozen=True)
class Normal(Law):
    name, positive = "normal", ("std",)
    mean: float
    std: float

    def expectation(self) -> float:
        return self.mean

    def recurrence(self, count: int) -> Recurrence:
        return Recurrence(np.zeros(count), np.sqrt(np.arange(count)), self.std)  # Hermite's

    def quantile(self, u: Array) -> Array:
        return np.asarray(self.mean + self.std * _special().ndtri(u))


@dataclass(frozen=True)
class Beta(Law):
    name, positive = "beta", ("a", "b")
    a: float
    b: float
    low: float
    high: float

    def expectation(self) -> float:
        return self.low + (self.high - self.low) * self.a / (self.a + self.b)

    def recurrence(self, count: int) -> Recurrence:
        """Jacobi's, for the density x^(p − 1) (1 − x)^(q − 1) on (0, 1)."""
        p, q = self.a, self.b
        a, b2, total = np.zeros(count), np.zeros(count), p + q
        for k in range(1, count):
            m = 2 * (k - 1) + total
            a[k] = 2 * k * (q - p) * (k - 1 + total) / (total * m * (m + 2))
            # At k = 1 this factor is 1, but reads 0 / 0 if p + q = 1.
            factor = (k - 2 + total) / (m - 1) if k > 1 else 1
            b2[k] = factor * k * (k - 1 + p) * (k - 1 + q) / (m * m * (m + 1))
        return Recurrence(a, np.sqrt(b2), self.high - self.low)

    def quantile(self, u: Array) -> Array:
        share = _special().betaincinv(self.a, self.b, u)
        return np.asarray(self.low + (self.high - self.low) * share)


@dataclass(frozen=True)
class Gamma(Law):
    name, positive = "gamma", ("shape", "scale")
    shape: float
    scale: float

    def expectation(self) -> float:
        return self.shape * self.scale

    def recurrence(self, count: int) -> Recurrence:
        k = np.arange(count, dtype=float)
        return Recurrence(2 * k, np.sqrt(k * (k - 1 + self.shape)), self.scale)  # Laguerre's

    def quantile(self, u: Array) -> Array:
        return np.asarray(self.scale * _special().gammaincinv(self.shape, u))


def _special() -> ModuleType:
    import scipy.special  # slow to import, and most cases have no law

    return scipy.special


LAWS: dict[str, type[Law]] = {law.name: law for law in (Uniform, Normal, Beta, Gamma)}
