"""Eaves's LCP (1976), in the money f_ij that agent i spends on good j.

| unknown | its s |
| f_ij | p_j − v_ij β_i |
| β_i | Σ_j f_ij − θ (E p)_i − (1 − θ) B_i |
| p_j | supply_j p_j − Σ_i f_ij |

His has θ = 1. With a little less, the present budgets B fix the level of prices everywhere, and it
is an implicit step of length θ / (1 − θ). M is not monotone, so a path may fail; and it needs LU
factors, which fill in unless trade is local.
"""

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import Matrix, Vector, entry_rows
from sparsewlcp.deadline import time_left
from sparsewlcp.markets.linear import Linear
from sparsewlcp.solver.problem import solve

ITERATIONS = 60  # enough for one long path


def exact_step(market: Linear, endowments: Matrix, prices: Vector, length: float) -> Vector | None:
    """The prices after the step, if they are found. The present ones give each unknown its unit."""
    V, budgets, takings = market.values, market.budgets, market.supply * prices
    entries, ones = np.arange(V.nnz), np.ones(V.nnz)
    by_agent = sp.csr_array((ones, (entry_rows(V), entries)), shape=(budgets.size, V.nnz))
    by_good = sp.csr_array((ones, (V.indices, entries)), shape=(prices.size, V.nnz))
    blocks = [
        [None, -sp.diags_array(V.data) @ by_agent.T, by_good.T],
        [by_agent, None, -length / (1 + length) * endowments],
        [-by_good, None, sp.diags_array(market.supply)],
    ]
    money = np.minimum(budgets @ by_agent, takings @ by_good)
    x_units = sp.diags_array(np.concatenate([money, market.unit_costs(prices), prices]))
    s_units = sp.diags_array(1 / np.concatenate([prices[V.indices], budgets, takings]))
    M = s_units @ sp.block_array(blocks, format="csr") @ x_units
    if not np.isfinite(M.data).all():
        return None
    q = np.repeat([0, -1 / (1 + length), 0], [V.nnz, *V.shape])
    found = solve(M, q, method="long-step", max_iter=ITERATIONS, time_limit=time_left())
    return prices * found.x[-prices.size :] if found.success else None
