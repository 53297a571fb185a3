"""Problems on which a small residual misleads, and ways to restate a problem exactly.

The data are whole numbers or have few bits, so that shifts and powers of two round nothing, and
each truth holds for the very numbers that the solver gets.
"""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import scipy.sparse as sp


@dataclass(frozen=True)
class Case:
    M: object
    q: np.ndarray
    w: object = 0.0
    lower: object = 0.0
    upper: object = np.inf
    status: str = "solved"
    x: np.ndarray | None = None  # the solution, where it is unique
    within: object = 0.0

    @property
    def problem(self):
        vectors = {name: getattr(self, name) for name in ("q", "w", "lower", "upper")}
        ones = np.ones(self.q.size)
        return {"M": sp.csr_array(self.M)} | {name: v * ones for name, v in vectors.items()}


def difference(n):
    return sp.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(n - 1, n), format="csr")


def second_difference(n):
    return sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n), format="csr")


def free_laplacian(random, shape):
    """Of a grid with random whole stiffnesses. Its columns sum to 0."""
    rows, columns = shape
    G = sp.kron(difference(rows), sp.eye_array(columns))
    if columns > 1:
        G = sp.vstack([G, sp.kron(sp.eye_array(rows), difference(columns))])
    return sp.csr_array(G.T @ sp.diags_array(random.integers(1, 5, G.shape[0]) * 1.0) @ G)


def planted(M, z, within):
    """x = max(z, 0) and s = max(−z, 0)."""
    x = np.maximum(z, 0.0)
    return Case(M, np.maximum(-z, 0.0) - M @ x, x=x, within=within)


def ill_conditioned(random, n, orders):
    """Dense and definite. LU on the true active set errs by about a hundredth of `within`."""
    Q = np.linalg.qr(random.normal(size=(n, n)))[0]
    M = (Q * np.logspace(0, -orders, n)) @ Q.T
    z = random.integers(1, 100, n) * np.where(random.random(n) < 0.9, 1.0, -1)
    return planted(np.round((M + M.T) * 2**37), z, within=10.0 ** (orders - 13))


def beam(random, n):
    """A beam on a few supports: definite, with a condition of up to n⁴."""
    z = random.integers(1, 100, n) * 1.0
    z[random.choice(n, 2, replace=False)] *= -1
    return planted(second_difference(n) @ second_difference(n), z, within=1e-6)


def drift(random, n):
    """A nonsymmetric M-matrix, as from optimal stopping with hardly any discount."""
    down, up = random.integers(1, 5, (2, n)) * 1.0
    down[0] = up[-1] = 0
    M = sp.diags_array([-down[1:], down + up + 2.0**-30, -up[:-1]], offsets=[-1, 0, 1])
    z = random.integers(1, 100, n) * np.where(random.random(n) < 0.99, 1.0, -1)
    return planted(sp.csr_array(M), z, within=1e-6)


def steady_drift(n, speed):
    """Optimal stopping with a drift towards the floor. x is from one elimination, in long double.

    The drift makes M symmetric only in units that differ by some exp(100 × speed) along the mesh.
    """
    k = np.arange(n) + n // 100
    down, up = k**2 + np.round(speed * n), k**2 * 1.0
    down[0] = up[-1] = 0
    M = sp.diags_array([-down[1:], 2 + down + up, -up[:-1]], offsets=[-1, 0, 1], format="csr")
    q = np.round(2**10 * (0.5 - np.sqrt(k / n)))
    pivots, loads, x = (v.astype(np.longdouble) for v in (M.diagonal(), -q, 0 * q))
    for i in range(n - 2, -1, -1):
        pivots[i] -= up[i] / pivots[i + 1] * down[i + 1]
        loads[i] += up[i] / pivots[i + 1] * loads[i + 1]
    for i in range(n):
        x[i] = max((loads[i] + down[i] * x[i - 1]) / pivots[i], 0)
    return Case(M, q, x=x.astype(float), within=1e-8)


def saddle(random, n):
    """A strictly convex QP with independent constraints, which reaches the reduced forms."""
    G = sp.eye_array(2 * n, n) + sp.eye_array(2 * n, n, k=-n) - sp.eye_array(2 * n, n, k=1)
    M = sp.block_array([[sp.eye_array(2 * n), G], [-G.T, 2.0**-20 * sp.eye_array(n)]])
    return planted(sp.csr_array(M), random.integers(-30, 100, 3 * n) * 1.0, within=1e-7)


def membrane(random, shape, net_load, w=0.0):
    """Σ s = Σ q = `net_load`, which rules out s ≥ 0 if negative, and s > 0 if zero."""
    M = free_laplacian(random, shape)
    q = np.zeros(M.shape[0])
    q[random.choice(q.size, 2, replace=False)] = -1, 1 + net_load
    return Case(M, q, w, status="solved" if net_load > 0 or net_load == w == 0 else "infeasible")


def resting_membrane(random, shape, force):
    """It would float, but for a slight force that holds it on one point: a unique solution."""
    M = free_laplacian(random, shape)
    z = random.integers(1, 4, M.shape[0]) * 1.0
    z[random.integers(z.size)] = -force
    return planted(M, z, within=1e-7)


def restated(case, random, changes):
    """The same problem in other terms, and the way back for its x."""
    M, q, w, lower, upper = case.problem.values()
    n = q.size
    shift, signs, rows, columns, order = np.zeros(n), *np.ones((3, n)), np.arange(n)
    if "shift" in changes:
        shift = random.integers(-100, 100, random.choice([1, n])) * np.ones(n)
    if "mirror" in changes:
        signs = np.where((w == 0) & (random.random(n) < random.choice([0.5, 1])), -1.0, 1.0)
    if "rescale" in changes:
        rows, columns = 2.0 ** random.integers(-20, 20, (2, random.choice([1, n]))) * np.ones(n)
        rows = columns if random.random() < 0.5 else rows
    if "permute" in changes:
        order = random.permutation(n)

    rows, columns = signs * rows, signs * columns
    bounds = np.sort([(lower + shift) / columns, (upper + shift) / columns], axis=0)
    problem = {
        "M": sp.csr_array(M * rows[:, None] * columns)[order][:, order],
        "q": (rows * (q - M @ shift))[order],
        "w": (w * rows / columns)[order],
        "lower": bounds[0][order],
        "upper": bounds[1][order],
    }
    return problem, lambda x: x[np.argsort(order)] * columns - shift


def exact_product(M, x):
    M, x = sp.coo_array(M), [Fraction(entry) for entry in x]
    sums = [Fraction(0)] * M.shape[0]
    for i, j, entry in zip(M.row, M.col, M.data, strict=True):
        sums[i] += Fraction(float(entry)) * x[j]
    return sums


def is_certificate(y, M, q, w=0.0, lower=0.0, upper=np.inf):
    """The documented conditions, with the sums of Mᵀy formed in rational numbers."""
    eps = np.finfo(float).eps
    slope = np.array(exact_product(M.T, y), float)
    slope[np.abs(slope) <= 2 * eps * (np.abs(y) @ abs(M))] = 0
    best = np.where(slope > 0, upper, np.where(slope < 0, lower, 0))
    if ((y > 0) & np.isfinite(upper) | (y < 0) & np.isfinite(lower) | np.isinf(best)).any():
        return False
    top = exact_product(np.append(q, best)[None, :], np.append(y, slope))[0]
    rounding = 4 * eps * (np.abs(y) @ np.abs(q) + np.abs(slope) @ np.abs(best))
    return top < -rounding or (top <= rounding and np.sum(w * (y - slope)) > 0)
