"""Form and factor a symmetric, positive definite matrix."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import qdldl
from scipy import linalg, sparse
from scipy.linalg.blas import dtrsv

from pfopt._util.arrays import Floats

# From a right side to the solution.
Solver = Callable[[Floats], Floats]

# Added to a unit diagonal, so that dependent rows leave the matrix positive definite. Refinement undoes it.
# The larger one is for a matrix whose rounding outweighs the smaller.
_SHIFT, _LARGER_SHIFT = 1e-14, 1e-11
# LAPACK is so much faster than a sparse factorisation that it wins from this density on, while the matrix fits.
_DENSE_FROM, _MOST_DENSE_ROWS = 0.1, 4000
# A sparse product visits its factor in no order, and is three times as fast on a part that stays in the cache.
_ENTRIES_IN_CACHE = 250_000


def gram(vectors: Any, weights: Floats) -> Any:
    """V' diag(weights) V, for a CSR array V."""
    total, used = sparse.csr_array((vectors.shape[1],) * 2), np.flatnonzero(weights)
    for part in np.array_split(used, 1 + vectors.nnz // _ENTRIES_IN_CACHE):
        block = vectors[part]
        transposed = block.T.tocsr()
        transposed.data *= weights[part][transposed.indices]
        total = total + transposed @ block if total.nnz else transposed @ block
    return total


def factor(matrix: Any) -> Solver:
    """Cholesky's factorisation of a dense or CSR array, which is overwritten. Its diagonal is scaled to 1 first.

    Raises:
        LinAlgError: if rounding has left the matrix without one.
    """
    size, scale = matrix.shape[0], matrix.diagonal() ** -0.5
    if not np.isfinite(scale).all():
        raise linalg.LinAlgError
    if not sparse.issparse(matrix):
        solve = _by_lapack(scale[:, None] * matrix * scale)
    else:
        matrix.data *= scale[matrix.indices] * scale.repeat(np.diff(matrix.indptr))
        is_dense = size <= _MOST_DENSE_ROWS and matrix.nnz >= _DENSE_FROM * size**2
        solve = _by_lapack(matrix.toarray()) if is_dense else _by_qdldl(matrix)
    return lambda right: scale * solve(scale * right)


def _by_lapack(matrix: Floats) -> Solver:
    if not len(matrix):
        return lambda right: right
    try:
        np.fill_diagonal(matrix, 1 + _SHIFT)
        lower, _ = linalg.cho_factor(matrix.T, lower=True, check_finite=False)
    except linalg.LinAlgError:
        np.fill_diagonal(matrix, 1 + _LARGER_SHIFT)
        lower, _ = linalg.cho_factor(matrix.T, lower=True, check_finite=False)
    # For one right side this is several times as fast as cho_solve.
    return lambda right: dtrsv(lower, dtrsv(lower, right, lower=1), lower=1, trans=1)


def _by_qdldl(matrix: Any) -> Solver:
    matrix.setdiag(1 + _SHIFT)
    try:
        return qdldl.Solver(sparse.csc_matrix(sparse.tril(matrix, format="csr").T), upper=True).solve
    except (RuntimeError, ValueError) as error:
        raise linalg.LinAlgError from error
