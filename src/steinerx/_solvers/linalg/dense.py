"""Cholesky factors of many small matrices, one for each cell."""

import numpy as np
from numba import njit

from ..._base.types import Floats


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})
def factor_and_invert(first: int, last: int, matrices: Floats, inverses: Floats) -> None:
    """Overwrite each lower triangle with its Cholesky factor, and store the inverse.

    A pivot lost to cancellation is replaced by the size of the rounding that lost it.
    """
    n = matrices.shape[1]
    upper = np.zeros((n, n))  # the transposed inverse of the factor
    for c in range(first, last):
        a = matrices[c]
        for i in range(n):
            for j in range(i + 1):
                total = a[i, j]
                for k in range(j):
                    total -= a[i, k] * a[j, k]
                a[i, j] = total / a[j, j] if j < i else np.sqrt(max(total, 1e-15 * a[i, i]))
        for j in range(n):
            for i in range(j, n):
                total = 1.0 if i == j else 0.0
                for k in range(j, i):
                    total -= a[i, k] * upper[j, k]
                upper[j, i] = total / a[i, i]
        for i in range(n):
            for j in range(i + 1):
                total = 0.0
                for k in range(i, n):
                    total += upper[i, k] * upper[j, k]
                inverses[c, i, j] = inverses[c, j, i] = total


@njit(cache=True, nogil=True, error_model="numpy")
def solve_factored(factors: Floats, dim: int, right: Floats) -> Floats:
    """Solve with each cell's factor. A cell's vector is the first ``dim`` columns of its rows of ``right``.

    Unlike a product with the inverse, this leaves a small residual however ill-conditioned the matrix is.
    """
    n = factors.shape[1]
    result, x = np.zeros_like(right), np.empty(n)
    for c in range(len(factors)):
        for i in range(n):
            total = right[(c * n + i) // dim, i % dim]
            for k in range(i):
                total -= factors[c, i, k] * x[k]
            x[i] = total / factors[c, i, i]
        for i in range(n - 1, -1, -1):
            x[i] /= factors[c, i, i]
            for k in range(i):
                x[k] -= factors[c, i, k] * x[i]
            result[(c * n + i) // dim, i % dim] = x[i]
    return result
