"""One preconditioner for the Gauss nodes of a case whose laws leave the matrix as it is."""

import hashlib
import threading
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from kinsim.solvers.meshless.galerkin.preconditioner import inverse_of
from kinsim.solvers.meshless.galerkin.problem import Problem
from kinsim.solvers.meshless.superlu import Inverse


class _Kept(NamedTuple):
    key: tuple[int, str, bytes]
    inverse: Inverse


# The last one alone, and for no longer than the problem that it was made for.
_last: WeakKeyDictionary[Problem, _Kept] = WeakKeyDictionary()
_lock = threading.Lock()


def shared_inverse(matrix: sparse.csr_array, method: str, problem: Problem) -> Inverse:
    """It is reused only if it would be made again bit for bit."""
    supports, digest = problem.supports, hashlib.sha256()
    shape = supports.space.mesh.position, supports.points, supports.free
    for array in (matrix.indptr, matrix.indices, matrix.data, *shape):
        digest.update(np.ascontiguousarray(array).data)
    key = id(problem.cloud), method, digest.digest()
    with _lock:  # Runs may go on in several threads.
        if known := [kept.inverse for kept in _last.values() if kept.key == key]:
            return known[0]
        _last.clear()
    inverse = inverse_of(matrix, method, supports)
    with _lock:
        _last[problem] = _Kept(key, inverse)
    return inverse
