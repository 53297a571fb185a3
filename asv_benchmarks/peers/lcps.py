"""Other ways to solve an LCP with w = 0. Each prepares, and returns the call to time.

For symmetric M, PIQP and Clarabel minimise xᵀ M x / 2 + qᵀ x over x ≥ 0. PIQP also takes the
optimality conditions of a QP, as the QP that they came from.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp

from sparsewlcp import Problem
from sparsewlcp.arrays import Vector

Solve: TypeAlias = Callable[[], Vector]

TOL = 1e-9


def piqp(problem: Problem, primal: int | None = None) -> Solve:
    """The unknowns after the first `primal` are multipliers, each free or not negative."""
    from piqp import SparseSolver

    p, M, q = primal or problem.n, problem.M, problem.q
    equal, above = (p + np.flatnonzero(rows) for rows in (problem.free[p:], ~problem.free[p:]))
    P, A, G = (
        sp.csc_matrix(part[:, :p]) for part in (sp.triu(M[:p], format="csr"), M[equal], M[above])
    )
    bounds = {"x_l": problem.lower[:p], "x_u": problem.upper[:p], "h_l": -q[above]}

    def solve() -> Vector:
        solver = SparseSolver()
        solver.settings.eps_abs = solver.settings.eps_rel = TOL
        solver.settings.eps_duality_gap_abs = solver.settings.eps_duality_gap_rel = TOL
        solver.setup(P, q[:p], A, -q[equal], G, **bounds)
        solver.solve()
        x = np.empty(problem.n)
        x[:p], x[equal], x[above] = solver.result.x, -solver.result.y, solver.result.z_l
        return x

    return solve


def clarabel(problem: Problem) -> Solve:
    from clarabel import DefaultSettings, DefaultSolver, NonnegativeConeT

    settings = DefaultSettings()
    settings.verbose = False
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = TOL
    P, A = sp.csc_matrix(sp.triu(problem.M)), -sp.identity(problem.n, format="csc")
    data = (P, problem.q, A, np.zeros(problem.n), [NonnegativeConeT(problem.n)], settings)
    return lambda: np.array(DefaultSolver(*data).solve().x)


def lemke(problem: Problem) -> Solve:
    from quantecon.optimize import lcp_lemke

    lcp_lemke(np.eye(2), -np.ones(2))  # compiles it
    M, q = problem.M.toarray(), problem.q.copy()
    return lambda: lcp_lemke(M, q).z
