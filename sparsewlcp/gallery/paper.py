"""Problems 1 to 3 of Chi, Yang and Chen, each with its strictly feasible start."""

from typing import Any

import numpy as np

from sparsewlcp.arrays import Vector
from sparsewlcp.gallery.counts import require_counts
from sparsewlcp.solver.problem import Problem


def paper_problem_1() -> Problem:
    """Three unknowns, a matrix of handicap 6, and x₀ = s₀ = 1.

    The paper draws w at random and does not print it. This w gives the solution that it prints.
    """
    M = np.array([[1.0, 0, 10], [0, 0, 0], [0, 0, 1]])
    return _starting_at(M, np.array([0.91337586, 0.63235925, 0.09754040]), x0=1, s0=1)


def paper_problem_2(n: int, *, s0: float = 30, seed: int = 0) -> Problem:
    """Csizmadia's matrix, 1 on the diagonal and −1 below, whose handicap grows like 4ⁿ.

    w is U(0, 1) and x₀ = 1/20. The paper takes s₀ = 20, 30 and 50.
    """
    require_counts(n=n)
    if not 0 < s0 < np.inf:
        raise ValueError(f"s0 must be positive and finite, but it is {s0}")
    M = np.eye(n) - np.tri(n, k=-1)
    return _starting_at(M, np.random.default_rng(seed).random(n), x0=1 / 20, s0=s0)


def paper_problem_3(n: int, *, seed: int = 0) -> Problem:
    """M = A Aᵀ for a dense A from U(0, 1), so the handicap is 0; x₀ = s₀ = 2 and w = 2."""
    require_counts(n=n)
    A = np.random.default_rng(seed).random((n, n))
    return _starting_at(A @ A.T, np.full(n, 2.0), x0=2, s0=2)


def _starting_at(M: Any, w: Vector, x0: float, s0: float) -> Problem:
    return Problem(M, s0 - M @ np.full(w.size, x0), w, x0=x0)
