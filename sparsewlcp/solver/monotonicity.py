"""Is M monotone? Then `long-step` is the method for it, and no other is worth the wait."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from sparsewlcp.arrays import every, magnitudes
from sparsewlcp.backends import BreakdownError
from sparsewlcp.backends.cost import Cost
from sparsewlcp.backends.direct import lu
from sparsewlcp.backends.direct.superlu import minimum_degree_order
from sparsewlcp.presolve.structure import ASYMMETRY, structure_of, without
from sparsewlcp.problem.data import WLCP

AFFORDABLE = 1e10  # flops, which is a few seconds
SHIFT = 1e-10  # of the diagonal: more than noise takes off the pivots of a singular matrix


def is_known_monotone(problem: WLCP) -> bool:
    """Whether M + Mᵀ is positive semidefinite but for noise, after its row scaling."""
    if "monotone" not in problem.presolved:
        problem.presolved["monotone"] = _is_monotone(problem)
    return bool(problem.presolved["monotone"])


def _is_monotone(problem: WLCP) -> bool:
    M = without(structure_of(problem).row_scaled(problem.M), problem.fixed)
    H, moduli = M + M.T, magnitudes(M) + magnitudes(M).T
    H = sp.csr_array(H.multiply(abs(H) > ASYMMETRY * moduli))
    sums = magnitudes(H) @ np.ones(problem.n)
    H = sp.csr_array(H + sp.diags_array(np.where(sums > 0, SHIFT * H.diagonal(), 1)))
    if every(2 * H.diagonal() >= sums):  # by Gershgorin's discs
        return True
    if not every(H.diagonal() > 0):
        return False
    if Cost(H, definite=True).exceeds(AFFORDABLE):  # then its form and its 2 × 2 minors must do
        return structure_of(problem).signs is not None
    order = minimum_degree_order(H)
    try:
        with lu.superlu_errors():
            columns = sp.csc_array(H[order][:, order])
            factors = splu(columns, permc_spec="NATURAL", diag_pivot_thresh=0, **lu.SYMMETRIC)
    except (BreakdownError, MemoryError):
        return False
    return np.array_equal(factors.perm_r, factors.perm_c) and every(factors.U.diagonal() > 0)
