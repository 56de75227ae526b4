"""The probability laws that make a parameter uncertain. A case gives a law's fields in order.

Each law knows the recurrence of its orthonormal polynomials in a standard variable s. That is
(value − mean) / scale, so that a law far from zero loses no digits, except for the lognormal.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import asdict, astuple, dataclass, fields
from typing import ClassVar

import numpy as np

from kinsim.case.recurrence import Array, Recurrence, special, stieltjes, unit_rule

_WIDEST_SIGMA = 10
_FARTHEST_TAIL = 30  # in deviations; so little probability is a slip in the arguments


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

    def standardised(self, values: Array) -> Array:
        """The variable s of the polynomials."""
        return (values - self.expectation()) / self.recurrence(1).scale

    def value_at(self, s: Array) -> Array:
        return self.expectation() + self.recurrence(1).scale * s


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
        return np.asarray(self.mean + self.std * special().ndtri(u))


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
        share = special().betaincinv(self.a, self.b, u)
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
        return np.asarray(self.scale * special().gammaincinv(self.shape, u))


@dataclass(frozen=True)
class Lognormal(Law):
    """Its polynomials are Hermite's in log(value).

    Those in the value itself are not complete, so their expansions settle on wrong answers.
    """

    name, positive = "lognormal", ("median", "sigma")
    median: float
    sigma: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sigma > _WIDEST_SIGMA:
            raise ValueError(
                f"the lognormal law has sigma = {self.sigma:g}, too wide for any rule to "
                "resolve; give the deviation of log(value), such as 0.1 for about 10%"
            )

    def expectation(self) -> float:
        return self.median * math.exp(self.sigma**2 / 2)

    def recurrence(self, count: int) -> Recurrence:
        return Normal(0, self.sigma).recurrence(count)

    def quantile(self, u: Array) -> Array:
        return self.value_at(special().ndtri(u))

    def standardised(self, values: Array) -> Array:
        return np.log(values / self.median) / self.sigma

    def value_at(self, s: Array) -> Array:
        return self.median * np.exp(self.sigma * s)


@dataclass(frozen=True)
class Triangular(Law):
    name = "triangular"
    low: float
    mode: float
    high: float

    def __post_init__(self) -> None:
        if not self.low <= self.mode <= self.high:
            raise ValueError(
                f"the triangular law has its mode {self.mode:g} outside {self.low:g} to "
                f"{self.high:g}; write [low, mode, high] in rising order"
            )
        super().__post_init__()

    def expectation(self) -> float:
        return (self.low + self.mode + self.high) / 3

    def recurrence(self, count: int) -> Recurrence:
        (x, weights), (rise, fall) = unit_rule(2 * count + 2), self._shares()
        points = np.concatenate([rise * x, 1 - fall * x])
        roots = np.sqrt(np.outer([rise, fall], x * weights)).ravel()
        return stieltjes(points, roots, count, self.high - self.low)

    def quantile(self, u: Array) -> Array:
        (rise, fall), width = self._shares(), self.high - self.low
        rising, falling = np.sqrt(rise * u), np.sqrt(fall * (1 - u))
        return np.where(u < rise, self.low + width * rising, self.high - width * falling)

    def _shares(self) -> tuple[float, float]:
        """Below the mode and above it."""
        width = self.high - self.low
        return (self.mode - self.low) / width, (self.high - self.mode) / width


@dataclass(frozen=True)
class TruncatedNormal(Law):
    """`mean` and `std` are those of the normal law before it is cut."""

    name, positive = "normal", ("std",)
    mean: float
    std: float
    low: float
    high: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if (distance := abs(self._peak - self.mean) / self.std) > _FARTHEST_TAIL:
            raise ValueError(
                f"the normal law is cut to {self.low:g} to {self.high:g}, which lies "
                f"{distance:.3g} deviations from its mean; write [mean, std, low, high]"
            )

    def expectation(self) -> float:
        points, roots, scale = self._rule(1)
        return self._peak + scale * float(np.average(points, weights=roots**2))

    def recurrence(self, count: int) -> Recurrence:
        points, roots, scale = self._rule(count)
        return stieltjes(points, roots, count, scale)

    def quantile(self, u: Array) -> Array:
        from scipy.stats import truncnorm

        ends = ((end - self.mean) / self.std for end in (self.low, self.high))
        return np.asarray(
            np.clip(truncnorm.ppf(u, *ends, self.mean, self.std), self.low, self.high)
        )

    @property
    def _peak(self) -> float:
        return min(max(self.mean, self.low), self.high)

    def _rule(self, count: int) -> tuple[Array, Array, float]:
        """Points from the peak in units of the scale, the roots of their weights, and the scale."""
        peak, scale = (self._peak - self.mean) / self.std, min(self.std, self.high - self.low)
        # Beyond this the density times any of the polynomials squared is below rounding.
        reach = math.sqrt(peak**2 + 10 * count + 200) - abs(peak)
        low = max((self.low - self._peak) / self.std, -reach)
        high = min((self.high - self._peak) / self.std, reach)
        x, weights = unit_rule(4 * count + 120)
        z = low + (high - low) * x
        return z * (self.std / scale), np.sqrt(weights) * np.exp(-z * (z + 2 * peak) / 4), scale


_KINDS = Uniform, Normal, TruncatedNormal, Lognormal, Triangular, Beta, Gamma
# By name, and then by the number of arguments.
LAWS: dict[str, dict[int, type[Law]]] = {
    kind.name: {len(law.arguments()): law for law in _KINDS if law.name == kind.name}
    for kind in _KINDS
}
