"""The tables of what holds on the boundary, and at single points."""

from typing import ClassVar, Self

from pydantic import model_validator

from kinsim.case.values import Flag, Real, Table, key
from kinsim.solvers.meshless.schema.values import (
    PointDisplacement,
    SideName,
    SummaryName,
    SurfaceDatum,
    SurfaceDisplacement,
    SurfaceFormula,
    SurfaceVector,
)

CONDITIONS = {
    "poisson": ("dirichlet", "neumann", "robin"),
    "elasticity": ("displacement", "traction", "pressure", "symmetry"),
}
POINT_CONDITIONS = {"poisson": ("source",), "elasticity": ("force", "displacement")}


class _OneCondition(Table):
    kinds: ClassVar[tuple[str, ...]]

    @model_validator(mode="after")
    def _one_condition(self) -> Self:
        if len(given := self._given()) != 1:
            got = " and ".join(given) or "no condition"
            raise ValueError(f"has {got}; give one of {', '.join(self.kinds)}")
        return self

    def _given(self) -> list[str]:
        values = {kind: getattr(self, kind) for kind in self.kinds}
        return [kind for kind, value in values.items() if value is not None and value is not False]

    @property
    def kind(self) -> str:
        return self._given()[0]


class Robin(Table):
    a: SurfaceFormula = key("The factor of u.")
    b: SurfaceFormula = key("The factor of the outward flux k ∂u/∂n.")
    value: SurfaceDatum = key("The value of a u + b k ∂u/∂n.")


class Boundary(_OneCondition):
    kinds = CONDITIONS["poisson"] + CONDITIONS["elasticity"]

    on: SideName | None = key("The shape, or the side of a mesh, that this is for.", None)
    where: SurfaceFormula | None = key(
        "A test on the coordinates and the normal; `==` allows for rounding.", None
    )
    name: SummaryName | None = key("Report the force or flux through this part.", None)
    dirichlet: SurfaceDatum | None = key("The value of u.", None)
    neumann: SurfaceDatum | None = key("The outward flux k ∂u/∂n.", None)
    robin: Robin | None = key("A combination of u and its outward flux.", None)
    displacement: SurfaceDisplacement | None = key(
        'The displacement. A component that is "free" has no traction.', None
    )
    traction: SurfaceVector | None = key("The force per area on the surface.", None)
    pressure: SurfaceFormula | None = key("The traction −pressure · n.", None)
    symmetry: Flag | None = key("No displacement across the surface, no traction along it.", None)

    @property
    def datum(self) -> object:
        """What the condition prescribes: a formula, a list of them, or a word."""
        return self.robin.value if self.robin else getattr(self, self.kind)


class Point(_OneCondition):
    kinds = POINT_CONDITIONS["elasticity"] + POINT_CONDITIONS["poisson"]

    at: list[Real] = key("Its coordinates.")
    name: SummaryName | None = key("Report the force or flux at this point.", None)
    force: list[Real] | None = key("The force on the body.", None)
    displacement: PointDisplacement | None = key('The displacement; entries may be "free".', None)
    source: Real | None = key("Adds −source · δ to `poisson.laplacian`.", None)
