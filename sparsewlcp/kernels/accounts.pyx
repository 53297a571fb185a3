"""The passes over all valuations that price a linear market and judge its answer."""

from libc.math cimport NAN, fabs, isnan

from sparsewlcp.kernels.sparsity cimport Sparsity, require_entry, require_length, require_rows

import numpy as np


def best_bangs(
    Sparsity pattern not None, const double[::1] values not None, const double[::1] prices not None
):
    """Each buyer's bang per buck, max_j v_ij / p_j, or 0 if it wants nothing. NaN is kept."""
    require_length("values", values.shape[0], pattern.size)
    require_length("prices", prices.shape[0], pattern.width)
    result = np.empty(pattern.rows)
    cdef double[::1] bangs = result
    cdef const int[::1] starts = pattern.starts, goods = pattern.columns
    cdef Py_ssize_t i, e
    cdef double bang, best, total
    with nogil:
        for i in range(pattern.rows):
            best = total = 0
            for e in range(starts[i], starts[i + 1]):
                bang = values[e] / prices[goods[e]]
                best = max(best, bang)
                total += bang
            bangs[i] = NAN if isnan(total) else best
    return result


def near_best(
    Sparsity pattern not None,
    const double[::1] values not None,
    const double[::1] prices not None,
    const int[::1] bought not None,
    double least,
    Py_ssize_t first,
    Py_ssize_t last,
):
    """The buyers and entries whose v_ij / p_j is over `least` times that of the buyer's `bought`.

    That entry itself counts only if another does. The buyers are those from `first` up to `last`.
    """
    require_length("values", values.shape[0], pattern.size)
    require_length("prices", prices.shape[0], pattern.width)
    require_length("bought", bought.shape[0], pattern.rows)
    require_rows(pattern, first, last)
    cdef const int[::1] starts = pattern.starts, goods = pattern.columns
    buyer_array, entry_array = np.empty((2, starts[last] - starts[first]), np.intc)
    cdef int[::1] buyers = buyer_array, entries = entry_array
    cdef Py_ssize_t i, e, own, before, count = 0
    cdef double bar
    with nogil:
        for i in range(first, last):
            own, before = bought[i], count
            require_entry(pattern, i, own)
            bar = prices[goods[own]] / (values[own] * least)
            for e in range(starts[i], starts[i + 1]):
                buyers[count], entries[count] = i, e
                count += values[e] * bar > prices[goods[e]]
            count -= (count == before + 1) & (entries[before] == own)
    return buyer_array[:count], entry_array[:count]


def reduced_costs(
    Sparsity pattern not None,
    const double[::1] values not None,
    const double[::1] amounts not None,
    const double[::1] costs not None,
    const double[::1] prices not None,
    double[::1] s not None,
):
    """Write s_ij = p_j − v_ij β_i, and return max |min(x_ij, s_ij)| / (1 + p_j + v_ij β_i).

    That is the residual of these rows, or NaN unless all is finite. With it come the sums that the
    other rows need: each buyer's Σ_j v_ij x_ij, and each good's Σ_i x_ij.
    """
    require_length("values", values.shape[0], pattern.size)
    require_length("amounts", amounts.shape[0], pattern.size)
    require_length("costs", costs.shape[0], pattern.rows)
    require_length("prices", prices.shape[0], pattern.width)
    require_length("s", s.shape[0], pattern.size)
    cdef const int[::1] starts = pattern.starts, goods = pattern.columns
    cdef Py_ssize_t i, e
    cdef double cost, price, offer, slack, unmet, terms, gain, total, worst = 0, zero = 0
    gain_array, sold_array = np.empty(pattern.rows), np.zeros(pattern.width)
    cdef double[::1] gains = gain_array, sold = sold_array
    with nogil:
        for i in range(pattern.rows):
            cost = costs[i]
            gain = total = 0
            for e in range(starts[i], starts[i + 1]):
                price, offer = prices[goods[e]], values[e] * cost
                slack = price - offer
                s[e] = slack
                unmet, terms = fabs(min(amounts[e], slack)), 1 + price + offer
                if unmet > worst * terms:
                    worst = unmet / terms
                gain += values[e] * amounts[e]
                sold[goods[e]] += amounts[e]
                total += slack
            gains[i] = gain
            zero += 0 * gain + 0 * total
    return worst if zero == 0 else NAN, gain_array, sold_array
