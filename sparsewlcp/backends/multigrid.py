"""Classical algebraic multigrid from PyAMG, as a preconditioner."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from sparsewlcp.arrays import Matrix, Vector
from sparsewlcp.backends.preconditioners import Preconditioner
from sparsewlcp.backends.protocol import BreakdownError

COARSEST = 300


class Multigrid(Preconditioner):
    """One symmetric V-cycle on a Ruge–Stüben hierarchy."""

    patience = 20
    cost = 16

    def __init__(self, matrix: Matrix) -> None:
        import pyamg
        from pyamg.relaxation.relaxation import gauss_seidel

        self.smooth = gauss_seidel
        hierarchy = pyamg.ruge_stuben_solver(
            matrix, max_coarse=COARSEST, interpolation="direct", coarse_solver="splu"
        )
        *upper, coarsest = hierarchy.levels
        self.matrices = [level.A for level in upper]
        self.transfers = [(level.R, level.P) for level in upper]
        try:
            self.coarsest = splu(sp.csc_array(coarsest.A))
        except RuntimeError as error:
            raise BreakdownError(str(error)) from None
        self.size = sum(level.A.nnz for level in hierarchy.levels)

    def adapt(self, matrix: Matrix) -> bool:
        if self.matrices:
            self.matrices[0] = matrix
        return bool(self.matrices)

    def apply(self, vector: Vector, level: int = 0) -> Vector:
        if level == len(self.matrices):
            return self.coarsest.solve(vector)
        A, (R, P) = self.matrices[level], self.transfers[level]
        x = np.zeros_like(vector)
        self.smooth(A, x, vector, sweep="forward")
        x += P @ self.apply(R @ (vector - A @ x), level + 1)
        self.smooth(A, x, vector, sweep="backward")
        return x
