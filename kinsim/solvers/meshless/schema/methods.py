"""The tables that say how a case is solved."""

from typing import Annotated, Literal, TypeAlias

from pydantic import Field, PlainValidator

from kinsim.case.expression import Formula
from kinsim.case.values import AS_TEXT, CHOICE, FixedPositive, NonNegative, Table, Whole, key
from kinsim.solvers.meshless.schema.values import in_space

Moves = Annotated[Whole, Field(le=100_000)]


class OperatorsTable(Table):
    gradient: Annotated[Literal["r1", "r0", "sph", "mls"], CHOICE] = key(
        "The gradient of the weak form.", "r1"
    )
    support: Annotated[FixedPositive, Field(ge=1.5, le=10)] = key(
        "The radius of the kernel, from 1.5 to 10 spacings.", 2.5
    )
    hourglass: NonNegative = key("The factor of the term that damps oscillations.", 0.3)
    compatibility: Annotated[Literal["none", "correct", "shift", "background-pressure"], CHOICE] = (
        key("Correct the gradient, move the nodes, or do neither.", "correct")
    )
    volumes: Annotated[Literal["equal", "density"], CHOICE] | None = key(
        "The nodal volumes. Default: `density` with `correct` on any layout but `halton`, "
        "and otherwise `equal`.",
        None,
    )
    shift_by: Annotated[Literal["r1", "gradient"], CHOICE] = key(
        "Whose defect moves the nodes: that of R1, or that of `operators.gradient`.", "r1"
    )
    target_defect: FixedPositive = key("The defect at which the nodes stop moving.", 1)
    max_moves: Moves = key("The most moves that the nodes make.", 2000)

    @property
    def moves_nodes(self) -> bool:
        return self.compatibility in ("shift", "background-pressure")

    @property
    def moving_gradient(self) -> str:
        return self.gradient if self.shift_by == "gradient" else "r1"


Speed: TypeAlias = Annotated[
    Formula, PlainValidator(lambda v, info: in_space(v, info, "t")), *AS_TEXT
]


class Flow(Table):
    velocity: Annotated[list[Speed], Field(min_length=2, max_length=2)] = key(
        "The velocity that carries the nodes: an expression in x, y and t for each axis.", [0, 0]
    )


class Shifting(Table):
    rate: NonNegative = key("The γ of the shifting velocity −γ ∇*1.", 0)
    gradient: Annotated[Literal["sph", "adami", "r1"], CHOICE] = key(
        "The gradient whose defect moves the nodes.", "sph"
    )
    relax: Moves = key("Moves against the defect before t = 0.", 200)


class LinearSolverTable(Table):
    method: Annotated[Literal["auto", "direct", "amg", "ilu"], CHOICE] = key(
        "SuperLU, or BiCGSTAB with multigrid or ILU. `auto` picks one, and falls back.", "auto"
    )
    tolerance: Annotated[FixedPositive, Field(lt=1)] | None = key(
        "The largest relative residual. Default: 1e-10, or what rounding allows.", None
    )
