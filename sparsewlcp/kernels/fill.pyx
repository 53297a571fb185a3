"""The fill of a factorisation in a given order, which no library of ours will count."""

from sparsewlcp.kernels.sparsity cimport Sparsity, require_length

import numpy as np


def column_counts(Sparsity A not None, double most):
    """The entries in each column of the Cholesky factor L of a symmetric pattern.

    Row i of L has an entry at each node on the paths from the entries of row i of A up to i in the
    elimination tree (Liu, 1986). The count ends with the row that takes its sum above `most`.
    """
    require_length("a row", A.width, A.rows)
    result = np.ones(A.rows)
    cdef double[::1] counts = result
    cdef Py_ssize_t[::1] parent = np.full(A.rows, -1, np.intp)
    cdef Py_ssize_t[::1] last_row = np.full(A.rows, -1, np.intp)  # that has reached each node
    cdef Py_ssize_t i, k, e, total = A.rows
    with nogil:
        for i in range(A.rows):
            for e in range(A.starts[i], A.starts[i + 1]):
                k = A.columns[e]
                while k < i and last_row[k] != i:
                    last_row[k] = i
                    counts[k] += 1
                    total += 1
                    if parent[k] < 0:
                        parent[k] = i
                    k = parent[k]
            if total > most:
                break
    return result
