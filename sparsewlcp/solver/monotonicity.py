"""Is M monotone? Then `long-step` is the method for it, and no other is worth the wait."""

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import every, magnitudes
from sparsewlcp.backends.direct.ldl import negative_eigenvalues
from sparsewlcp.presolve.structure import ASYMMETRY, structure_of, without
from sparsewlcp.problem.data import WLCP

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
    if (negative := negative_eigenvalues(H)) is None:  # then its form and its 2 × 2 minors must do
        return structure_of(problem).signs is not None
    return not negative
