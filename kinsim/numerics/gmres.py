"""One cycle of GMRES. SciPy's orthogonalises vector by vector in Python, which costs more than a
small system's product, and preconditions from the left, so that it does not see the true residual.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import solve_triangular

from kinsim.compiled.halves import over_rows
from kinsim.numerics.arrays import Array

Operator = Callable[[Array], Array]


def gmres(
    product: Operator, inverse: Operator, right: Array, target: float, most: int
) -> tuple[Array, int]:
    """Bring |right − product(x)| below `target`, or take `most` steps. Returns x and the steps."""
    basis, triangle = np.empty((most + 1, len(right))), np.zeros((most, most))
    residuals, turns = [float(np.linalg.norm(right))], list[tuple[float, float]]()
    basis[0] = right / residuals[0]
    while (k := len(turns)) < most and abs(residuals[k]) > target:
        new, old, column = product(inverse(basis[k])), basis[: k + 1], np.zeros(k + 1)
        before = math.sqrt(new @ new)
        for _ in range(2):  # twice where once would lose the orthogonality
            column += _project_out(old, new)
            if (rest := math.sqrt(new @ new)) > 0.01 * before:
                break
        basis[k + 1], entries = new / (rest or 1.0), column.tolist()
        for i, (cos, sin) in enumerate(turns):
            a, b = entries[i : i + 2]
            entries[i : i + 2] = cos * a + sin * b, cos * b - sin * a
        length = math.hypot(entries[k], rest)
        turns.append((entries[k] / length, rest / length))
        triangle[: k + 1, k] = [*entries[:k], length]
        residuals[k:] = turns[k][0] * residuals[k], -turns[k][1] * residuals[k]
    weights = solve_triangular(triangle[:k, :k], residuals[:k], check_finite=False)
    return inverse(weights @ basis[:k]), k


def _project_out(basis: Array, vector: Array) -> Array:
    """Take from `vector` its shares of the rows of `basis`, and return them."""
    work = basis.size // 4  # BLAS is so much quicker than a sparse product.
    # `@` keeps Python's lock when its result is short, and `dot` copies unless it has whole rows.
    shares = np.concatenate(over_rows(lambda rows: np.dot(basis[rows], vector), len(basis), work))

    def subtract(part: slice) -> None:
        vector[part] -= shares @ basis[:, part]

    over_rows(subtract, len(vector), work)
    return shares
