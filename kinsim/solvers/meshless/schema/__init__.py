"""The case that the meshless solvers share."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Self

from pydantic import model_validator

from kinsim.case.expression import Formula
from kinsim.case.tables import Case, Time, TimedCase
from kinsim.case.validation import leaves
from kinsim.case.values import key
from kinsim.errors import CaseError, suggestion
from kinsim.solvers.meshless.formulas import EXACT, axis_problems
from kinsim.solvers.meshless.geometry.cloud_builder import dimension_of
from kinsim.solvers.meshless.geometry.cloud_file import read_cloud, why_no_side
from kinsim.solvers.meshless.geometry.schema import CloudTable, Shape
from kinsim.solvers.meshless.schema.conditions import CONDITIONS, POINT_CONDITIONS, Boundary, Point
from kinsim.solvers.meshless.schema.equations import Elasticity, Poisson
from kinsim.solvers.meshless.schema.methods import Flow, LinearSolverTable, OperatorsTable, Shifting
from kinsim.solvers.meshless.stencils.schema import Stencil

__all__ = ["Boundary", "Elasticity", "MeshlessCase", "MovingCase", "Point", "Poisson"]

_WORDS = (".on", ".name")  # the keys whose values are names


class MeshlessCase(Case):
    shape: list[Shape] = key("Shapes, joined or subtracted in order.", [])
    cloud: CloudTable = key("The nodes.", {})
    poisson: Poisson | None = key("The Poisson equation.", None)
    elasticity: Elasticity | None = key("Linear elasticity.", None)
    boundary: list[Boundary] = key("The boundary conditions. The first match wins.", [])
    point: list[Point] = key("Loads, supports and sources at single points.", [])
    stencil: Stencil = key("How `meshless-strong` takes derivatives.", {})
    linear_solver: LinearSolverTable = key("How the sparse system is solved.", {})
    operators: OperatorsTable = key("The operators of the weak form.", {})
    flow: Flow = key("The flow of `meshless-advection`.", {})
    shifting: Shifting = key("What keeps its cloud compatible.", {})
    time: Time | None = key("Its time axis.", None)

    @cached_property
    def dimension(self) -> int:
        return dimension_of(self.shape, self.cloud)

    @property
    def components(self) -> int:
        """The unknowns at each node."""
        return self.dimension if self.elasticity else 1

    @property
    def _equation_name(self) -> str | None:
        return next((name for name in CONDITIONS if getattr(self, name)), None)

    def require_equation(self) -> None:
        if not (self.poisson or self.elasticity):
            raise CaseError("poisson: there is no equation to solve; add [poisson] or [elasticity]")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.poisson and self.elasticity:
            raise CaseError("elasticity: the case has [poisson] too; keep one of them")
        problems = [*self._formula_problems(), *self._boundary_problems(), *self._solid_problems()]
        problems += self._point_problems()
        if problems:
            raise CaseError(*problems)
        return self

    def _formula_problems(self) -> Iterator[str]:
        equation = self.poisson or self.elasticity
        for table in (*CONDITIONS, "boundary", "cloud", "flow"):
            for name, value in leaves(getattr(self, table), table):
                if isinstance(value, Formula):
                    yield from axis_problems(name, value, self.dimension)
                elif (
                    value == EXACT and equation and not equation.exact and not name.endswith(_WORDS)
                ):
                    home = self._equation_name
                    yield f"{name}: there is no {home}.exact to derive it from; add it, or a value"

    def _boundary_problems(self) -> Iterator[str]:
        equation = self._equation_name
        for index, entry in enumerate(self.boundary):
            name = f"boundary.{index}.{entry.kind}"
            if entry.on is not None and (problem := self._why_no_side(entry.on)):
                yield f"boundary.{index}.on: {problem}"
            if equation and entry.kind not in CONDITIONS[equation]:
                choices = ", ".join(CONDITIONS[equation])
                yield f"{name}: is no condition for [{equation}]; choose from {choices}"
            elif entry.name and not equation:
                yield f"boundary.{index}.name: there is no equation, so no flux; remove the key"
            elif isinstance(vector := getattr(entry, entry.kind), list):
                yield from self._length_problems(name, vector)

    def _why_no_side(self, name: str) -> str | None:
        if self.cloud.file:
            if mesh := read_cloud(self.cloud.file).own_cells:
                return why_no_side(name, mesh)
            return f"a point file has no named sides, so none is '{name}'; pick it with `where`"
        names = [shape.name for shape in self.shape if shape.name]
        fix = suggestion(name, names) if names else "give a shape that name"
        return None if name in names else f"no shape is called '{name}'; {fix}"

    def _point_problems(self) -> Iterator[str]:
        equation = self._equation_name
        for index, point in enumerate(self.point):
            name = f"point.{index}.{point.kind}"
            yield from self._length_problems(f"point.{index}.at", point.at)
            if not equation:
                yield f"{name}: there is no equation for it; add [poisson] or [elasticity]"
            elif point.kind not in POINT_CONDITIONS[equation]:
                choices = " or a ".join(POINT_CONDITIONS[equation])
                yield f"{name}: does not apply to [{equation}]; give a {choices}"
            else:
                yield from self._length_problems(
                    name, point.force if point.kind == "force" else point.displacement
                )

    def _solid_problems(self) -> Iterator[str]:
        if not (solid := self.elasticity):
            return
        if self.dimension == 1:
            yield "elasticity: needs 2 or 3 dimensions; solve a bar with [poisson]"
        if self.dimension == 2 and not solid.plane:
            yield 'elasticity.plane: is missing; write "stress" (a plate) or "strain" (a prism)'
        if self.dimension == 3 and solid.plane:
            yield "elasticity.plane: applies in 2D only; remove it"
        if solid.poisson_ratio == 0.5 and solid.plane != "stress":
            yield "elasticity.poisson_ratio: is 0.5, which is incompressible; make it below 0.5"
        yield from self._length_problems("elasticity.body_force", solid.body_force)
        yield from self._length_problems("elasticity.exact", solid.exact)

    def _length_problems(self, name: str, vector: Sequence[object] | None) -> list[str]:
        if vector is None or vector == [EXACT] or len(vector) == self.dimension:
            return []
        return [f"{name}: has {len(vector)} entries; give {self.dimension}, one for each axis"]


class MovingCase(TimedCase, MeshlessCase):
    time: Time = key("The time axis.")
