"""The pass over the amounts in a round of the primal-dual method for a market with caps."""

from sparsewlcp.kernels.sparsity cimport Sparsity, require_length

import numpy as np


def primal_step(
    Sparsity pattern not None,
    const double[::1] values not None,
    const double[::1] tau not None,
    const double[::1] upper not None,
    const double[::1] costs not None,
    const double[::1] rents not None,
    const double[::1] prices not None,
    double[::1] x not None,
):
    """Set x_ij to clip(x_ij − τ_ij (p_j + λ_i − v_ij β_i), 0, upper_ij).

    Returns each buyer's Σ_j v_ij x_ij and Σ_j x_ij, and each good's Σ_i x_ij.
    """
    require_length("values", values.shape[0], pattern.size)
    require_length("tau", tau.shape[0], pattern.size)
    require_length("upper", upper.shape[0], pattern.size)
    require_length("costs", costs.shape[0], pattern.rows)
    require_length("rents", rents.shape[0], pattern.rows)
    require_length("prices", prices.shape[0], pattern.width)
    require_length("x", x.shape[0], pattern.size)
    sums = np.empty(pattern.rows), np.empty(pattern.rows), np.zeros(pattern.width)
    cdef double[::1] utilities = sums[0], totals = sums[1], sold = sums[2]
    cdef const int[::1] starts = pattern.starts, goods = pattern.columns
    cdef Py_ssize_t i, e
    cdef double amount, utility, total
    with nogil:
        for i in range(pattern.rows):
            utility = total = 0
            for e in range(starts[i], starts[i + 1]):
                amount = x[e] - tau[e] * (prices[goods[e]] + rents[i] - values[e] * costs[i])
                amount = min((amount + abs(amount)) / 2, upper[e])  # max(·, 0) would be a branch
                x[e] = amount
                utility += values[e] * amount
                total += amount
                sold[goods[e]] += amount
            utilities[i], totals[i] = utility, total
    return sums
