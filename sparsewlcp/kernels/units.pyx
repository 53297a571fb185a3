"""To and from the market in which every supply is 1, and money may be a last good."""

from sparsewlcp.kernels.sparsity cimport Sparsity, require_entry, require_length

import numpy as np


def whole_supply_values(
    Sparsity pattern not None,
    const double[::1] values not None,
    const double[::1] supply not None,
    bint keeps_money,
):
    """v_ij supply_j for each entry. With `keeps_money`, each row ends with a 1 for money."""
    require_length("values", values.shape[0], pattern.size)
    require_length("supply", supply.shape[0], pattern.width)
    result = np.empty(pattern.size + keeps_money * pattern.rows)
    cdef double[::1] scaled = result
    cdef const int[::1] starts = pattern.starts, goods = pattern.columns
    cdef Py_ssize_t i, e
    with nogil:
        for i in range(pattern.rows):
            for e in range(starts[i], starts[i + 1]):
                scaled[e + keeps_money * i] = values[e] * supply[goods[e]]
            if keeps_money:
                scaled[starts[i + 1] + i] = 1
    return result


def with_money(Sparsity pattern not None):
    """The pattern with a last column, in which every row has an entry."""
    indices = np.empty(pattern.size + pattern.rows, np.intc)
    cdef int[::1] columns = indices
    cdef const int[::1] starts = pattern.starts, goods = pattern.columns
    cdef Py_ssize_t i, e
    with nogil:
        for i in range(pattern.rows):
            for e in range(starts[i], starts[i + 1]):
                columns[e + i] = goods[e]
            columns[starts[i + 1] + i] = pattern.width
    return Sparsity(pattern.indptr + np.arange(pattern.rows + 1), indices, pattern.width + 1)


def buy(
    Sparsity pattern not None,
    const double[::1] values not None,
    const double[::1] prices not None,
    const int[::1] buyers not None,
    const int[::1] entries not None,
    const double[::1] money not None,
    double[::1] amounts not None,
):
    """Write x_ij = b_ij / p_j for each listed bid, and return each buyer's Σ_j v_ij x_ij."""
    require_length("values", values.shape[0], pattern.size)
    require_length("prices", prices.shape[0], pattern.width)
    require_length("entries", entries.shape[0], buyers.shape[0])
    require_length("money", money.shape[0], buyers.shape[0])
    require_length("amounts", amounts.shape[0], pattern.size)
    result = np.zeros(pattern.rows)
    cdef double[::1] utilities = result
    cdef Py_ssize_t k, i, e
    cdef double amount
    with nogil:
        for k in range(buyers.shape[0]):
            i, e = buyers[k], entries[k]
            require_entry(pattern, i, e)
            amount = money[k] / prices[pattern.columns[e]]
            amounts[e] = amount
            utilities[i] += values[e] * amount
    return result
