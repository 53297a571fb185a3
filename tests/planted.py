"""Random problems whose answers are known by construction, and a judge that shares no code."""

import numpy as np
import scipy.sparse as sp


def sparse_normal(random, rows, columns):
    keep = random.random((rows, columns)) < max(3 / max(columns, 1), 0.05)
    return random.standard_normal((rows, columns)) * keep


def definite(random, n):
    A = sparse_normal(random, n, n)
    return A @ A.T + 0.1 * np.eye(n)


def singular(random, n):
    A = sparse_normal(random, n, n // 2)
    return A @ A.T


def skew(random, n):
    A = sparse_normal(random, n, n)
    return A - A.T


def saddle(random, n):
    """The optimality conditions of a convex QP, shuffled."""
    k = n // 2
    G = sparse_normal(random, k, n - k)
    M = np.block([[np.diag(random.integers(0, 2, k) * 1.0), G], [-G.T, singular(random, n - k)]])
    order = random.permutation(n)
    return M[order][:, order]


def monotone(random, n):
    return definite(random, n) + skew(random, n)


def p_matrix(random, n):
    """Diagonally dominant, with rows scaled so that it is not monotone."""
    A = sparse_normal(random, n, n)
    np.fill_diagonal(A, 0)
    return 10 ** random.uniform(-1, 1, (n, 1)) * (A + np.diag(np.abs(A).sum(axis=1) + 0.1))


MATRICES = {f.__name__: f for f in (definite, singular, skew, saddle, monotone, p_matrix)}
UNIQUE = {"definite", "monotone", "p_matrix"}
FOR_CHOLESKY = {"definite", "singular", "saddle"}


def plant(random, M, weighted=False, bounded=False):
    """Choose x and s, some pairs with both zero, and return the problem's arguments and x."""
    n = len(M)
    x, s = random.uniform(0.1, 3, (2, n))
    kinds = ["inside", "low", "degenerate"] + ["weighted"] * 2 * weighted
    kind = random.choice(kinds + ["free", "high", "boxed", "fixed", "top"] * bounded, n)
    lower, upper = np.zeros(n), np.full(n, np.inf)
    x[np.isin(kind, ["low", "degenerate"])] = 0
    s[np.isin(kind, ["inside", "degenerate", "free", "boxed"])] = 0
    s[np.isin(kind, ["high", "top"])] *= -1
    w = np.where(kind == "weighted", x * s, 0)
    lower[np.isin(kind, ["free", "top"])] = -np.inf
    upper = np.where(np.isin(kind, ["high", "top", "fixed"]), x, upper)
    upper = np.where(kind == "boxed", x + 1, upper)
    lower = np.where(kind == "fixed", x, lower)
    shift = random.uniform(-2, 2, n) * bounded
    x, lower, upper = x + shift, lower + shift, upper + shift
    return {"M": sp.csr_array(M), "q": s - M @ x, "w": w, "lower": lower, "upper": upper}, x


def rescale(problem, rows, columns):
    """The same problem with s multiplied by `rows` and x divided by `columns`."""
    return {
        "M": sp.csr_array(problem["M"] * rows[:, None] * columns),
        "q": problem["q"] * rows,
        "w": problem["w"] * rows / columns,
        "lower": problem["lower"] / columns,
        "upper": problem["upper"] / columns,
    }


def infeasible(random, n, symmetric):
    """A monotone problem with My = 0 and q·y < 0 for some y ≥ 0."""
    y = random.integers(0, 2, n) * 1.0
    y[0] = 1
    A = np.round(3 * sparse_normal(random, n, n))
    A[0] -= y @ A
    K = np.round(sparse_normal(random, n, n))
    M = A @ (np.eye(n) + (0 if symmetric else K - K.T)) @ A.T
    q = random.standard_normal(n)
    q[0] -= q @ y + random.uniform(0.1, 2)
    return M, q


def violation(x, M, q, w=0.0, lower=0.0, upper=np.inf):
    """The definition, with each row's error relative to the terms of that row."""
    s = M @ x + q
    terms = 1 + np.abs(q) + abs(M) @ np.abs(x)
    unweighted = np.clip(s, x - upper, x - lower)
    with np.errstate(all="ignore"):
        weighted = np.where(x > lower, s - w / (x - lower), np.inf)
    return np.abs(np.where(w > 0, weighted, unweighted) / terms).max(initial=0)
