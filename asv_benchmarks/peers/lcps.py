"""Other ways to solve an LCP with w = 0. Each prepares, and returns the call to time."""

import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeAlias

import numpy as np
from scipy.linalg import solve_banded
from scipy.sparse.linalg import cg

from asv_benchmarks.peers.problems import TimeSteps
from sparsewlcp import Problem
from sparsewlcp.arrays import Vector

Solve: TypeAlias = Callable[[], Vector]

LOOSE, TIGHT = 1e-2, 1e-12  # of a residual while the set changes, and then of the load
SYSTEM_PYTHON = "/usr/bin/python3"  # which Debian's python3-petsc4py-real is built for


def plain_active_set(problem: Problem) -> Solve:
    """Primal-dual active sets with SciPy's conjugate gradients, for a definite M and x ≥ 0."""
    M, q = problem.M, problem.q

    def solve() -> Vector:
        x, free, settled = np.zeros(problem.n), q < 0, False
        while True:
            A, x = M[free][:, free], x * free
            tol = (
                {"rtol": 0, "atol": TIGHT * np.linalg.norm(q[free])} if settled else {"rtol": LOOSE}
            )
            x[free] += cg(A, -q[free] - A @ x[free], **tol)[0]
            before, free = free, np.where(free, x > 0, M @ x + q < 0)
            if (same := np.array_equal(before, free)) and settled:
                return x
            settled |= same

    return solve


def policy_iteration(subject: TimeSteps) -> Callable[[], tuple[Vector, Vector]]:
    """With LAPACK's tridiagonal solver. It returns the last two steps."""
    M, payoff = subject.M, subject.payoff
    band = np.array([np.r_[0, M.diagonal(1)], M.diagonal(), np.r_[M.diagonal(-1), 0]])

    def solve() -> tuple[Vector, Vector]:
        x = payoff
        for _ in range(subject.steps):
            before, stop, tried = x, M @ x - x > x - payoff, None
            while not np.array_equal(stop, tried):
                rows = band.copy()
                rows[0, 1:][stop[:-1]], rows[1, stop], rows[2, :-1][stop[1:]] = 0, 1, 0
                x = solve_banded((1, 1), rows, np.where(stop, payoff, before), check_finite=False)
                stop, tried = M @ x - before > x - payoff, stop
        return before, x

    return solve


def lemke(problem: Problem) -> Solve:
    from quantecon.optimize import lcp_lemke

    lcp_lemke(np.eye(2), -np.ones(2))  # compiles it
    M, q = problem.M.toarray(), problem.q.copy()
    return lambda: lcp_lemke(M, q, max_iter=sys.maxsize).z


def petsc(problem: Problem, method: str, preconditioner: str) -> Solve:
    """`petsc_server.py` holds the problem, so that the call times only the solve."""
    folder, M = TemporaryDirectory(), problem.M
    data, answer = Path(folder.name, "problem.npz"), Path(folder.name, "x.npy")
    np.savez(data, indptr=M.indptr, indices=M.indices, data=M.data, q=problem.q)
    home = os.environ.get("PETSC_DIR") or max(
        Path("/usr/lib/petscdir").glob("*/*-real"), default=""
    )
    server = subprocess.Popen(
        [
            SYSTEM_PYTHON,
            "-I",
            Path(__file__).with_name("petsc_server.py"),
            data,
            method,
            preconditioner,
        ],
        env=os.environ | {"PETSC_DIR": str(home)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
    )
    if not server.stdout.readline():
        raise ImportError("PETSc is not installed; on Debian it is python3-petsc4py")

    def solve(keep: TemporaryDirectory = folder) -> Vector:
        print(answer, file=server.stdin, flush=True)
        server.stdout.readline()
        return np.load(answer)

    return solve
