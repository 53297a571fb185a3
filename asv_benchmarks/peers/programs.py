"""Solvers of quadratic programs, given the program whose optimality conditions a problem is.

Its first `primal` unknowns are the program's, and the rest multipliers, each free or not negative.
Each function prepares, and returns the call to time.
"""

import numpy as np
import scipy.sparse as sp

from asv_benchmarks.peers.lcps import Solve
from sparsewlcp import Problem
from sparsewlcp.arrays import Vector

TOL = 1e-9


class Program:
    """Minimise xᵀ P x / 2 + c x over lower ≤ x ≤ upper, with least ≤ A x ≤ most."""

    def __init__(self, problem: Problem, primal: int | None) -> None:
        p = self.primal = primal or problem.n
        self.P = sp.csc_matrix(sp.triu(problem.M[:p][:, :p]))  # the upper triangle
        self.A, self.c, self.equal = (
            sp.csc_matrix(problem.M[p:][:, :p]),
            problem.q[:p].copy(),
            problem.free[p:],
        )
        self.lower, self.upper = problem.lower[:p].copy(), problem.upper[:p].copy()
        self.least = -problem.q[p:]
        self.most = np.where(self.equal, self.least, np.inf)


def piqp(problem: Problem, primal: int | None = None) -> Solve:
    from piqp import SparseSolver

    qp = Program(problem, primal)
    A, G = qp.A[qp.equal], qp.A[~qp.equal]
    bounds = {"x_l": qp.lower, "x_u": qp.upper, "h_l": qp.least[~qp.equal]}

    def solve() -> Vector:
        solver = SparseSolver()
        solver.settings.eps_abs = solver.settings.eps_rel = TOL
        solver.settings.eps_duality_gap_abs = solver.settings.eps_duality_gap_rel = TOL
        solver.setup(qp.P, qp.c, A, qp.least[qp.equal], G, **bounds)
        solver.solve()
        y = np.empty(qp.equal.size)
        y[qp.equal], y[~qp.equal] = -solver.result.y, solver.result.z_l
        return np.append(solver.result.x, y)

    return solve


def osqp(problem: Problem, primal: int | None = None) -> Solve:
    """With polishing, which makes a rough answer exact if it shows the right bounds."""
    from osqp import OSQP

    qp = Program(problem, primal)
    A = sp.vstack([qp.A, sp.identity(qp.primal)], format="csc")
    data = qp.P, qp.c, A, np.append(qp.least, qp.lower), np.append(qp.most, qp.upper)

    def solve() -> Vector:
        solver = OSQP()
        solver.setup(
            *data, eps_abs=1e-6, eps_rel=1e-6, polishing=True, max_iter=10**6, verbose=False
        )
        found = solver.solve(raise_error=False)
        return np.append(found.x, -found.y[: qp.equal.size])

    return solve


def highs(problem: Problem, primal: int | None = None) -> Solve:
    import highspy

    qp, model = Program(problem, primal), highspy.HighsModel()
    lp, hessian, lower_triangle = model.lp_, model.hessian_, sp.csc_matrix(qp.P.T)
    lp.num_row_, lp.num_col_ = qp.A.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = qp.c, qp.lower, qp.upper
    lp.row_lower_, lp.row_upper_ = qp.least, qp.most
    for target, matrix in (lp.a_matrix_, qp.A), (hessian, lower_triangle):
        target.start_, target.index_, target.value_ = matrix.indptr, matrix.indices, matrix.data
    hessian.dim_ = qp.primal if qp.P.nnz else 0

    def solve() -> Vector:
        solver = highspy.Highs()
        solver.silent()
        solver.passModel(model)
        solver.run()
        found = solver.getSolution()
        return np.append(found.col_value, found.row_dual)

    return solve


def clarabel(problem: Problem) -> Solve:
    """For a symmetric M and the default bounds."""
    from clarabel import DefaultSettings, DefaultSolver, NonnegativeConeT

    settings = DefaultSettings()
    settings.verbose = False
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = TOL
    P, A = sp.csc_matrix(sp.triu(problem.M)), -sp.identity(problem.n, format="csc")
    data = (P, problem.q, A, np.zeros(problem.n), [NonnegativeConeT(problem.n)], settings)
    return lambda: np.array(DefaultSolver(*data).solve().x)
