"""The tables `[[shape]]` and `[cloud]`."""

from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import Field, PlainValidator, ValidationInfo, model_validator

from kinsim.case import values
from kinsim.case.expression import Expression, Formula
from kinsim.case.values import AS_TEXT, CHOICE, Table, as_formula, key, scope_of
from kinsim.solvers.meshless.formulas import AXES
from kinsim.solvers.meshless.geometry.shapes.ball import Ball
from kinsim.solvers.meshless.geometry.shapes.box import Box
from kinsim.solvers.meshless.geometry.shapes.cylinder import Cylinder
from kinsim.solvers.meshless.geometry.shapes.ellipse import Ellipse
from kinsim.solvers.meshless.geometry.shapes.interface import Solid
from kinsim.solvers.meshless.geometry.shapes.polygon import Polygon

DEFAULT_COUNT = 2000
LayoutName = Annotated[Literal["fibonacci", "grid", "halton", "random"], CHOICE]


def _grading(value: Any, info: ValidationInfo) -> Formula:
    scope_of(info).refuse_uncertain(Expression.of(value), "a law may not move the nodes")
    free = (axis for axis in AXES[1:] if axis not in scope_of(info).values)
    return as_formula(value, info, "x", *free)


Grading: TypeAlias = Annotated[Formula, PlainValidator(_grading), *AS_TEXT]


class Shape(Table):
    ball: Ball | None = key("An interval, a disk or a ball.", None)
    box: Box | None = key("An interval, a rectangle or a box.", None)
    cylinder: Cylinder | None = key("A circular cylinder, in 3D.", None)
    ellipse: Ellipse | None = key("An ellipse or an ellipsoid along the axes.", None)
    polygon: Polygon | None = key("A simple polygon, in 2D.", None)
    name: str | None = key("What `boundary.on` calls this shape.", None)
    subtract: values.Flag = key("Cut this shape out of those before it.", False)

    @model_validator(mode="after")
    def _is_one_shape(self) -> Self:
        if sum(isinstance(value, Solid) for _, value in self) != 1:
            kinds = [name for name in Shape.model_fields if name not in ("name", "subtract")]
            raise ValueError(f"a shape is one of {', '.join(kinds)}; give exactly one of them")
        if not 1 <= self.dimension <= 3:
            raise ValueError(f"has {self.dimension} coordinates; give 1, 2 or 3")
        return self

    @property
    def solid(self) -> Solid:
        return next(value for _, value in self if isinstance(value, Solid))

    @property
    def dimension(self) -> int:
        return self.solid.bounds.shape[1]


class CloudTable(Table):
    count: values.Count = key("About how many nodes, the boundary included.", DEFAULT_COUNT)
    grading: Grading | None = key("The relative spacing, an expression in the coordinates.", None)
    layout: LayoutName | None = key("By default a grid, relaxed near the boundary.", None)
    relax: values.Whole | None = key(
        "Sweeps of repulsion, at most 1000. Default: 0 with a `layout`, 30 with a `grading`.", None
    )
    file: values.CasePath | None = key("A mesh, or a table of points, in place of shapes.", None)
    subdivisions: Annotated[values.Whole, Field(le=12)] = key(
        "How often `meshless-galerkin` halves every edge, at most 12. Other solvers refuse it.", 0
    )

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.file and (self.count != DEFAULT_COUNT or self.layout or self.relax):
            raise ValueError("a file's points are used as they are; remove count, layout and relax")
        if self.grading and (self.file or self.layout):
            other = "file" if self.file else "layout"
            raise ValueError(f"grading and {other} each place the nodes; remove one of the two")
        if (self.relax or 0) > 1000:
            raise ValueError("relax is above the limit of 1000 sweeps; 10 to 50 are enough")
        return self

    def __hash__(self) -> int:
        return hash((self.count, self.layout, self.relax, self.file))  # A formula has none.

    def inapplicable_keys(self) -> set[str]:
        return {"count"} if self.file else set()
