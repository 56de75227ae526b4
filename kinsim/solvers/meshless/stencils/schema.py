"""The `[stencil]` table, and what its defaults come to in a given dimension."""

import itertools
import math
from typing import Annotated, Literal, Self

from pydantic import model_validator

from kinsim.case.values import CHOICE, Count, FixedPositive, Table, Whole, key
from kinsim.errors import CaseError

BasisName = Literal[
    "monomial", "polyharmonic", "gaussian", "multiquadric", "inverse-multiquadric", "linear"
]
Powers = tuple[int, ...]

SHAPED = ("gaussian", "multiquadric", "inverse-multiquadric")
MAX_DEGREE = 12
MAX_SIZE = 1000
_DEFAULT_DEGREE = {"monomial": 2, "polyharmonic": 4}
_STALLS_NEAR = 10_000  # nodes in 2D


class Stencil(Table):
    basis: Annotated[BasisName, CHOICE] = key("The functions that are fitted.", "polyharmonic")
    degree: Whole | None = key(
        "The basis holds all monomials up to this total degree, at most 12. "
        "Default: 4 for `polyharmonic`, 2 for `monomial`, and otherwise no monomials.",
        None,
    )
    exponents: list[list[Whole]] | None = key(
        "In place of `degree`: the monomials, as a power for each axis.", None
    )
    size: Count | None = key(
        "The nodes of a stencil, its centre included, at most 1000. "
        "Default: twice the number of monomials plus 1, and no fewer than for degree 2.",
        None,
    )
    weight_width: FixedPositive | None = key(
        "For `monomial`: the weight's width in spacings. Default: a third of the stencil's radius.",
        None,
    )
    shape: FixedPositive = key("The width of a Gaussian or multiquadric, in spacings.", 10)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.degree is not None and self.exponents is not None:
            raise ValueError("degree and exponents both name the monomials; keep one")
        if self.weight_width is not None and self.basis != "monomial":
            raise ValueError('weight_width is for least squares; drop it or set basis = "monomial"')
        if "shape" in self.model_fields_set and self.basis not in SHAPED:
            raise ValueError(f"the {self.basis} basis has no shape; drop that key")
        if max([self.degree or 0, *map(sum, self.exponents or [])]) > MAX_DEGREE:
            raise ValueError(f"rounding ruins so high a degree; stay at or below {MAX_DEGREE}")
        return self

    def inapplicable_keys(self) -> set[str]:
        return set() if self.basis in SHAPED else {"shape"}


def monomials(stencil: Stencil, dimension: int) -> list[Powers]:
    """The exponents of the basis, lowest degree first."""
    if stencil.exponents is not None:
        return sorted(map(tuple, stencil.exponents), key=sum)
    degree = _DEFAULT_DEGREE.get(stencil.basis, -1) if stencil.degree is None else stencil.degree
    return _up_to(degree, dimension)


def _up_to(degree: int, dimension: int) -> list[Powers]:
    every = itertools.product(range(degree + 1), repeat=dimension)
    return sorted((powers for powers in every if sum(powers) <= degree), key=sum)


def stencil_size(stencil: Stencil, dimension: int) -> int:
    """As given, or one more than twice the monomials, counting at least the quadratic ones."""
    count = max(len(monomials(stencil, dimension)), math.comb(dimension + 2, 2))
    return stencil.size or 2 * count + 1


def check_stencil(stencil: Stencil, dimension: int, node_count: int) -> None:
    powers, size = monomials(stencil, dimension), stencil_size(stencil, dimension)
    problems = []
    if any(len(row) != dimension for row in powers):
        problems.append(f"stencil.exponents: the domain is {dimension}D; give a power per axis")
    elif len(set(powers)) < len(powers):
        problems.append("stencil.exponents: a monomial is listed twice; list each once")
    elif stencil.basis in _DEFAULT_DEGREE and (problem := _too_poor(stencil, powers, dimension)):
        problems.append(problem)
    if size < (least := max(len(powers), dimension + 2)):
        problems.append(f"stencil.size: {size} nodes cannot fix this basis; take at least {least}")
    if size > MAX_SIZE:
        problems.append(f"stencil.size: {size} nodes are not local; take at most {MAX_SIZE}")
    elif size > node_count:
        problems.append(
            f"stencil.size: a stencil takes {size} nodes and the cloud has {node_count}; "
            "use more nodes, or a lower stencil.degree and size"
        )
    if problems:
        raise CaseError(*problems)


def _too_poor(stencil: Stencil, powers: list[Powers], dimension: int) -> str | None:
    name = "stencil.degree" if stencil.exponents is None else "stencil.exponents"
    highest = 2 if stencil.basis == "monomial" else 1
    needed = [p for p in _up_to(highest, dimension) if highest == 1 or sum(p) == max(p)]
    if missing := [list(p) for p in needed if p not in powers]:
        return f"{name}: the {stencil.basis} basis needs {missing} too; go up to degree {highest}"
    return None


def missing_quadratics(stencil: Stencil, dimension: int) -> list[Powers]:
    """The monomials up to degree 2 that the basis lacks."""
    basis = monomials(stencil, dimension)
    return [powers for powers in _up_to(2, dimension) if powers not in basis]


def stencil_warnings(stencil: Stencil, dimension: int, node_count: int) -> list[str]:
    if stencil.basis not in SHAPED or not missing_quadratics(stencil, dimension):
        return []
    return [
        f"stencil.basis: a {stencil.basis} basis whose shape follows the spacing stops "
        f"converging, in 2D near {_STALLS_NEAR} nodes (here {node_count}); "
        "add monomials with stencil.degree = 2 or more"
    ]
