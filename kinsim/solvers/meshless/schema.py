"""The case that the meshless solvers share."""

from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import Field, PlainValidator, model_validator

from kinsim.case.expression import Formula
from kinsim.case.tables import Case, Time, TimedCase
from kinsim.case.validation import leaves
from kinsim.case.values import (
    AS_TEXT,
    CHOICE,
    FixedPositive,
    Flag,
    NonNegative,
    Positive,
    Real,
    Table,
    Whole,
    key,
)
from kinsim.errors import CaseError, suggestion
from kinsim.solvers.meshless.formulas import (
    EXACT,
    Datum,
    SpaceFormula,
    VectorDatum,
    axis_problems,
    in_space,
)
from kinsim.solvers.meshless.geometry.cloud_builder import dimension_of
from kinsim.solvers.meshless.geometry.schema import CloudTable, Shape
from kinsim.solvers.meshless.stencils.schema import Stencil

CONDITIONS = {
    "poisson": ("dirichlet", "neumann", "robin"),
    "elasticity": ("displacement", "traction", "symmetry"),
}
Moves = Annotated[Whole, Field(le=100_000)]


class OperatorsTable(Table):
    gradient: Annotated[Literal["r1", "r0", "sph", "mls"], CHOICE] = key(
        "The gradient of the weak form.", "r1"
    )
    support: Annotated[FixedPositive, Field(ge=1.5, le=10)] = key(
        "The radius of the kernel, in spacings.", 2.5
    )
    hourglass: NonNegative = key("The factor of the term that damps oscillations.", 0.3)
    compatibility: Annotated[Literal["none", "correct", "shift", "background-pressure"], CHOICE] = (
        key("Correct the gradient, move the nodes, or do neither.", "correct")
    )
    volumes: Annotated[Literal["equal", "density"], CHOICE] | None = key(
        "The nodal volumes. Default: `density` with `correct` and any layout but `halton`.", None
    )
    target_defect: FixedPositive = key("The defect at which the nodes stop moving.", 1)
    max_moves: Moves = key("The moves after which they stop anyway.", 2000)

    @property
    def moves_nodes(self) -> bool:
        return self.compatibility in ("shift", "background-pressure")


Speed: TypeAlias = Annotated[
    Formula, PlainValidator(lambda v, info: in_space(v, info, "t")), *AS_TEXT
]


class Flow(Table):
    velocity: Annotated[list[Speed], Field(min_length=2, max_length=2)] = key(
        "The velocity that carries the nodes: an expression in x, y and t for each axis.", [0, 0]
    )


class Shifting(Table):
    rate: NonNegative = key("The γ of the shifting velocity −γ ∇*1.", 0)
    gradient: Annotated[Literal["sph", "adami", "r1"], CHOICE] = key("Whose defect it is.", "sph")
    relax: Moves = key("Moves against that defect before t = 0.", 200)


class Poisson(Table):
    laplacian: Datum | None = key("The value of Δu. Default: derived from `exact`, or 0.", None)
    exact: SpaceFormula | None = key("The solution, to measure the error against.", None)


class Elasticity(Table):
    young: Positive = key("Young's modulus.")
    poisson_ratio: Annotated[Real, Field(gt=-1, le=0.5)] = key("Poisson's ratio.")
    plane: Annotated[Literal["stress", "strain"], CHOICE] | None = key(
        "In 2D, a thin plate or a long body.", None
    )
    body_force: VectorDatum | None = key(
        "The force per volume. Default: derived from `exact`, or 0.", None
    )
    exact: list[SpaceFormula] | None = key("The displacement, to measure the error against.", None)


class Robin(Table):
    a: SpaceFormula = key("The factor of u.")
    b: SpaceFormula = key("The factor of the outward derivative.")
    value: Datum = key("The value of a u + b ∂u/∂n.")


class Boundary(Table):
    on: str | None = key("The name of the shape whose surface this is for.", None)
    where: SpaceFormula | None = key("A test on the coordinates; `==` allows for rounding.", None)
    dirichlet: Datum | None = key("The value of u.", None)
    neumann: Datum | None = key("The outward derivative of u.", None)
    robin: Robin | None = key("A combination of u and its outward derivative.", None)
    displacement: VectorDatum | None = key("The displacement.", None)
    traction: VectorDatum | None = key("The force per area on the surface.", None)
    symmetry: Flag | None = key("No displacement across the surface, no traction along it.", None)

    @model_validator(mode="after")
    def _one_condition(self) -> Self:
        if len(given := self._given()) != 1:
            got = " and ".join(given) or "no condition"
            choices = ", ".join(name for names in CONDITIONS.values() for name in names)
            raise ValueError(f"has {got}; give one of {choices}")
        return self

    def _given(self) -> list[str]:
        names = (name for names in CONDITIONS.values() for name in names)
        return [name for name in names if getattr(self, name) not in (None, False)]

    @property
    def kind(self) -> str:
        return self._given()[0]


class LinearSolverTable(Table):
    method: Annotated[Literal["auto", "direct", "amg", "ilu"], CHOICE] = key(
        "SuperLU, or BiCGSTAB with multigrid or ILU. `auto` picks one, and falls back.", "auto"
    )
    tolerance: Annotated[FixedPositive, Field(lt=1)] | None = key(
        "The largest relative residual. Default: 1e-10, or what rounding allows.", None
    )


class MeshlessCase(Case):
    shape: list[Shape] = key("Balls and boxes, joined or subtracted in order.", [])
    cloud: CloudTable = key("The nodes.", {})
    poisson: Poisson | None = key("The Poisson equation.", None)
    elasticity: Elasticity | None = key("Linear elasticity.", None)
    boundary: list[Boundary] = key("The boundary conditions. The first match wins.", [])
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

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.poisson and self.elasticity:
            raise CaseError("elasticity: the case has [poisson] too; keep one of them")
        problems = [*self._formula_problems(), *self._boundary_problems(), *self._solid_problems()]
        if problems:
            raise CaseError(*problems)
        return self

    def _formula_problems(self) -> Iterator[str]:
        equation = self.poisson or self.elasticity
        for table in (*CONDITIONS, "boundary", "flow"):
            for name, value in leaves(getattr(self, table), table):
                if isinstance(value, Formula):
                    yield from axis_problems(name, value, self.dimension)
                elif value == EXACT and equation and not equation.exact and name[-3:] != ".on":
                    home = "poisson" if self.poisson else "elasticity"
                    yield f"{name}: there is no {home}.exact to derive it from; add it, or a value"

    def _boundary_problems(self) -> Iterator[str]:
        names = [shape.name for shape in self.shape if shape.name]
        equation = next((name for name in CONDITIONS if getattr(self, name)), None)
        for index, entry in enumerate(self.boundary):
            name = f"boundary.{index}.{entry.kind}"
            if entry.on is not None and entry.on not in names:
                fix = suggestion(entry.on, names) if names else "give a shape that name"
                yield f"boundary.{index}.on: no shape is called '{entry.on}'; {fix}"
            if equation and entry.kind not in CONDITIONS[equation]:
                choices = ", ".join(CONDITIONS[equation])
                yield f"{name}: is no condition for [{equation}]; choose from {choices}"
            elif isinstance(vector := getattr(entry, entry.kind), list):
                yield from self._length_problems(name, vector)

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

    def _length_problems(self, name: str, vector: list[Datum] | list[Formula] | None) -> list[str]:
        if vector is None or vector == [EXACT] or len(vector) == self.dimension:
            return []
        return [f"{name}: has {len(vector)} entries; give {self.dimension}, one for each axis"]


class MovingCase(TimedCase, MeshlessCase):
    time: Time = key("The time axis.")
