"""The product that eliminating a block of unknowns leaves."""

from sparsewlcp.kernels.sparsity cimport Sparsity, require_length

import numpy as np


def gram_values(
    Sparsity G not None,
    const double[::1] values not None,
    Sparsity transpose not None,
    const double[::1] transpose_values not None,
    const double[::1] d not None,
    Sparsity product not None,
):
    """Gᵀ diag(d) G in the places of `product`, which must have room for it, by Gustavson's method.

    Entry (i, j) is Σ_k (g_ki g_kj) d_k in the order of k, so the product is exactly symmetric.
    """
    require_length("values", values.shape[0], G.size)
    require_length("transpose_values", transpose_values.shape[0], transpose.size)
    require_length("d", d.shape[0], G.rows)
    require_length("a row of the transpose", transpose.width, G.rows)
    require_length("a row of the product", product.width, G.width)
    require_length("a column of the product", product.rows, transpose.rows)
    result = np.empty(product.size)
    cdef double[::1] entries = result, row = np.zeros(G.width)
    cdef const int[::1] starts = G.starts, columns = G.columns
    cdef Py_ssize_t i, k, t, e
    cdef double left, weight
    with nogil:
        for i in range(product.rows):
            for t in range(transpose.starts[i], transpose.starts[i + 1]):
                k = transpose.columns[t]
                left, weight = transpose_values[t], d[k]
                for e in range(starts[k], starts[k + 1]):
                    row[columns[e]] += left * values[e] * weight
            for e in range(product.starts[i], product.starts[i + 1]):
                entries[e] = row[product.columns[e]]
                row[product.columns[e]] = 0
    return result
