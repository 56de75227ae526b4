"""The tables `[[shape]]` and `[cloud]`."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from kinsim.case import values
from kinsim.case.values import CHOICE, FixedPositive, FixedReal, Table, key

DEFAULT_COUNT = 2000
LayoutName = Annotated[Literal["fibonacci", "grid", "halton", "random"], CHOICE]


class Ball(Table):
    center: tuple[FixedReal, ...] = key("The centre: 1, 2 or 3 coordinates.")
    radius: FixedPositive = key("The radius.")


class Box(Table):
    low: tuple[FixedReal, ...] = key("The lowest corner: 1, 2 or 3 coordinates.")
    high: tuple[FixedReal, ...] = key("The highest corner.")

    @model_validator(mode="after")
    def _has_volume(self) -> Self:
        if len(self.low) != len(self.high):
            raise ValueError("low and high differ in length; give both one number for each axis")
        if any(low >= high for low, high in zip(self.low, self.high, strict=True)):
            raise ValueError("the box is empty; put low below high on every axis")
        return self


class Shape(Table):
    ball: Ball | None = key("An interval, a disk or a ball.", None)
    box: Box | None = key("An interval, a rectangle or a box.", None)
    name: str | None = key("What `boundary.on` calls this shape.", None)
    subtract: values.Flag = key("Cut this shape out of those before it.", False)

    @model_validator(mode="after")
    def _is_one_shape(self) -> Self:
        if (self.ball is None) == (self.box is None):
            raise ValueError("a shape is one ball or one box; give exactly one of them")
        if not 1 <= self.dimension <= 3:
            raise ValueError(f"has {self.dimension} coordinates; give 1, 2 or 3")
        return self

    @property
    def dimension(self) -> int:
        return len(self.ball.center if self.ball else self.box.low if self.box else ())


class CloudTable(Table):
    count: values.Count = key("About how many nodes.", DEFAULT_COUNT)
    layout: LayoutName | None = key("By default a grid, relaxed near the boundary.", None)
    relax: values.Whole | None = key("Sweeps of repulsion; by default 0 with a `layout`.", None)
    file: values.CasePath | None = key("A table of points and normals, in place of shapes.", None)

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.file and (self.count != DEFAULT_COUNT or self.layout or self.relax):
            raise ValueError("a file's points are used as they are; remove count, layout and relax")
        if (self.relax or 0) > 1000:
            raise ValueError("relax is above the limit of 1000 sweeps; 10 to 50 are enough")
        return self

    def inapplicable_keys(self) -> set[str]:
        return {"count"} if self.file else set()
