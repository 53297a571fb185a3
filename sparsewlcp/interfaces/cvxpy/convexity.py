"""Checks what `psd_wrap` and `assume_PSD` vouch for: without it, a saddle would pass as optimal."""

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import Matrix, every, largest, magnitudes, some
from sparsewlcp.backends.direct.ldl import negative_eigenvalues
from sparsewlcp.interfaces.cvxpy.program import Program
from sparsewlcp.interfaces.noise import STRAY
from sparsewlcp.presolve.equilibration import symmetric_equilibration
from sparsewlcp.presolve.structure import nonmonotone_entries
from sparsewlcp.problem.arguments import as_matrix

# Shares of the diagonal. People vouch for a covariance matrix that rounding has made indefinite:
# slightly, so that the answer is as good as optimal, or by a good deal if it has few digits.
SLIGHT, PLAIN = 1e-4, 0.1
PIVOT = 1e-8  # for the rows without one, in scaled units: √ε, and so far below `SLIGHT`


def curves_down(program: Program, share: float) -> bool:
    """Whether P + share diag(P) does, along some direction that the equations allow."""
    P = program.P
    shift = share * np.abs(P.diagonal()) + STRAY * largest(P.data)
    H = sp.csr_array(P + sp.diags_array(shift))
    if every(2 * H.diagonal() >= magnitudes(H) @ np.ones(shift.size)):  # by Gershgorin's discs
        return False
    if (negative := negative_eigenvalues(H)) is None:  # then its 2 × 2 minors must do
        negative = some(nonmonotone_entries(H, np.zeros(shift.size, bool)) > 0)
    A = program.A[program.is_equation]
    return bool(negative) and (not A.nnz or _is_indefinite_on_null_space(H, A))


def _is_indefinite_on_null_space(H: Matrix, A: Matrix) -> bool:
    """Otherwise [[H, Aᵀ], [A, 0]] has just one negative eigenvalue for each row of A."""
    K = as_matrix("P", sp.block_array([[H, A.T], [A, None]]))
    units = sp.diags_array(symmetric_equilibration(magnitudes(K))[0])
    pivots = sp.diags_array(np.repeat([PIVOT, -PIVOT], A.shape[::-1]))
    negative = negative_eigenvalues(sp.csr_array(units @ K @ units + pivots))
    return negative is None or negative > A.shape[0]
