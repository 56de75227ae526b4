"""The probability laws that make a parameter uncertain, as a case states them."""

from dataclasses import dataclass

ARGUMENTS = {
    "uniform": ("low", "high"),
    "normal": ("mean", "std"),
    "beta": ("a", "b", "low", "high"),
    "gamma": ("shape", "scale"),
}
_POSITIVE = ("std", "a", "b", "shape", "scale")


@dataclass(frozen=True)
class Law:
    kind: str
    arguments: tuple[float, ...]

    def __post_init__(self) -> None:
        named = dict(zip(ARGUMENTS[self.kind], self.arguments, strict=True))
        for name, value in named.items():
            if name in _POSITIVE and value <= 0:
                raise ValueError(f"the {self.kind} law has {name} = {value:g}; make it positive")
        if "low" in named and named["low"] >= named["high"]:
            raise ValueError(
                f"the {self.kind} law runs from {named['low']:g} to {named['high']:g}; "
                "put the lower end first, or write a plain number"
            )

    def __str__(self) -> str:
        return f"{self.kind} {list(self.arguments)}"

    @property
    def mean(self) -> float:
        match self.kind, self.arguments:
            case "uniform", (low, high):
                return (low + high) / 2
            case "beta", (a, b, low, high):
                return low + (high - low) * a / (a + b)
            case "gamma", (shape, scale):
                return shape * scale
        return self.arguments[0]
