"""Monotone models, and the ways in which their authors write them."""

import numpy as np
import scipy.sparse as sp
from pyamg.gallery import linear_elasticity

from sparsewlcp import gallery


def arguments(problem):
    return {name: getattr(problem, name) for name in ("M", "q", "lower", "upper")}


def linear_program(random, n, equations=True, redundant=0.0, idle=None):
    """Degenerate, in whole numbers. Returns the problem, and the costs with their planted least.

    `redundant` adds that share of rows that are sums of others, and `idle` the rows x ≤ idle.
    """
    m = n // 2 if equations else n
    rows = np.repeat(np.arange(m), 4)
    columns = (rows * n // m + random.integers(0, 20, rows.size)) % n
    values = random.integers(1, 6, rows.size) * random.choice([-1.0, 1.0], rows.size)
    A = sp.csr_array((values, (rows, columns)), shape=(m, n))
    first, second = random.integers(0, m, (2, int(redundant * m)))
    A, m = sp.vstack([A, A[first] + A[second]], format="csr"), m + first.size
    x, y = random.integers(0, 4, n) * 1.0, random.integers(0, 4, m) * 1.0
    c = A.T @ y + (x == 0) * random.integers(0, 4, n)
    b = A @ x - (y == 0) * random.integers(0, 4, m) * (not equations)
    lower = np.repeat([0, -np.inf if equations else 0], [n, m])
    if idle:
        A, b = sp.vstack([A, -sp.eye_array(n)]), np.r_[b, np.full(n, -idle)]
        lower = np.r_[lower, np.zeros(n)]
    M = sp.block_array([[None, -A.T], [A, None]], format="csr")
    return (
        {"M": M, "q": np.r_[c, -b], "lower": lower, "upper": np.full(lower.size, np.inf)},
        c,
        c @ x,
    )


def quadratic_program(random, n):
    """Strictly convex with independent equations, so x and the multipliers are unique."""
    m = n // 3
    A = sp.eye_array(m, n) * 8 + sp.random_array((m, n), density=min(3 / n, 1), rng=random)
    M = sp.block_array([[sp.diags_array(random.uniform(1, 2, n)), -A.T], [A, None]], format="csr")
    free = np.r_[np.ones(m, bool), random.random(n - m) < 0.3, np.ones(m, bool)]
    lower, upper = np.where(free, -np.inf, 0), np.where(free, np.inf, 1)
    return {"M": M, "q": random.normal(size=n + m), "lower": lower, "upper": upper}


def control(shape):
    """Poisson's equation with a bounded source, whose mesh has every symmetry."""
    L = gallery.obstacle(shape[0], len(shape)).M
    eye, n = sp.eye_array(L.shape[0]), L.shape[0]
    M = sp.block_array([[eye, None, -L], [None, 0.01 * eye, eye], [L, -eye, None]], format="csr")
    upper = np.repeat([np.inf, 0.1, np.inf], n)
    return {"M": M, "q": np.r_[-np.ones(n), np.zeros(2 * n)], "lower": -upper, "upper": upper}


def elastic_contact(side):
    """A plane block on a wavy floor. Its horizontal displacements are free."""
    K = sp.csr_array(linear_elasticity((side, side), E=1.0, nu=0.3)[0])
    wave = np.sin(3 * np.pi * np.linspace(0, 1, side + 2)[1:-1])
    floor = np.column_stack([np.full(side**2, -np.inf), 0.1 * np.outer(wave, wave).ravel() - 0.05])
    q = np.tile([0, 1 / side**2], side**2)
    return {"M": K, "q": q, "lower": floor.ravel(), "upper": np.full(q.size, np.inf)}


def rewritten(random, problem):
    """Equations in any order and with either sign, and rows in any units. Also that map of rows."""
    n = problem["q"].size
    equations = np.flatnonzero(np.isinf(problem["lower"]) & np.isinf(problem["upper"]))
    order, factors = np.arange(n), 10.0 ** random.integers(-2, 3, n)
    order[equations] = random.permutation(equations)
    factors[equations] *= random.choice([-1, 1], equations.size)
    T = sp.csr_array((factors, (np.arange(n), order)))
    return problem | {"M": T @ problem["M"], "q": T @ problem["q"]}, T
