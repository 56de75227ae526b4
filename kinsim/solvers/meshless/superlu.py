"""SuperLU's factors, within the sizes that its 32-bit integers can count."""

from collections.abc import Callable

import scipy.sparse as sparse
from scipy.sparse.linalg import spilu, splu

from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array

Inverse = Callable[[Array], Array]

LARGEST_INDEX = 2**31 - 1
# From its dmemory.c: the bytes of work space for a row, and its first guess at the fill.
_WORK_A_ROW, _FILL = 188, 30
_INCOMPLETE_FILL = 20


class TooLarge(OverflowError):
    """Past this size a library would report a lack of memory, or crash."""


def excess(unknowns: float, entries: float, factor_bytes: float = 0, fill: int = _FILL) -> str:
    """What is too large for SuperLU, or nothing."""
    for size, limit, name in (
        (unknowns, LARGEST_INDEX // _WORK_A_ROW, "unknowns"),
        (entries, LARGEST_INDEX // fill, "entries in the matrix"),
        (factor_bytes / 12, LARGEST_INDEX, "entries in the factors"),
    ):
        if size > limit:
            return f"SuperLU's 32-bit indices allow {limit:,} {name}, not {size:,.0f}"
    return ""


def refuse_named(method: str, unknowns: float, entries: float, factor_bytes: float) -> None:
    """From estimates, before anything is built."""
    causes = {
        "direct": excess(unknowns, entries, factor_bytes),
        "ilu": excess(unknowns, entries, fill=_INCOMPLETE_FILL),
    }
    if cause := causes.get(method):
        raise CaseError(f'linear_solver.method: {cause}; set it to "amg", or take fewer nodes')


def require_fit(matrix: sparse.csr_array, fill: int = _FILL) -> None:
    if cause := excess(matrix.shape[0], matrix.nnz, fill=fill):
        raise TooLarge(cause)


def factors(matrix: sparse.csr_array, incomplete: bool = False) -> Inverse:
    require_fit(matrix, _INCOMPLETE_FILL if incomplete else _FILL)
    dropping = {"drop_tol": 1e-4, "fill_factor": _INCOMPLETE_FILL} if incomplete else {}
    # The pattern is nearly symmetric, and pivots off the diagonal would ruin the ordering.
    return (spilu if incomplete else splu)(
        matrix.tocsc(),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=1e-3,
        options={"SymmetricMode": True},
        **dropping,
    ).solve


def fix_for_size(methods: list[str]) -> str:
    return "take fewer nodes" + ', or set linear_solver.method = "amg"' * ("amg" not in methods)
