"""Solve problems that have solutions but are hard on a path or its polish, and count the stalls."""

import argparse
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.optimize import linprog

import sparsewlcp as sw

Vector = NDArray[np.float64]
Random = np.random.Generator
Verdict = tuple[bool, str]


@dataclass(frozen=True)
class Case:
    problem: dict[str, Any]  # the arguments of sparsewlcp.solve
    planted: Vector | None = None  # one solution, exact for the stored numbers
    optimum: float | None = None  # of a linear program, by HiGHS
    costs: Vector | None = None  # of its first unknowns


@dataclass(frozen=True)
class Matching:
    """Nash welfare with at most one unit for each buyer and of each good. It has an optimum."""

    values: sp.csr_array
    weights: Vector


def _band(random: Random, m: int, n: int, each: int) -> sp.csr_array:
    rows = np.repeat(np.arange(m), each)
    values = random.integers(1, 6, rows.size) * random.choice([-1.0, 1.0], rows.size)
    columns = (rows * n // m + random.integers(0, 20, rows.size)) % n
    return sp.csr_array((values, (rows, columns)), shape=(m, n))


def _plant(M: sp.sparray, x: Vector, s: Vector) -> Case:
    return Case({"M": sp.csr_array(M), "q": s - M @ x, "w": x * s}, planted=x)


def _program(
    c: Vector, A: Any, b: Vector, equal: bool, lower: Any = 0.0, upper: Any = np.inf
) -> Case:
    """min c·x with A x = b if `equal`, and otherwise A x ≥ b."""
    A, ones, free = sp.csr_array(A), np.ones(c.size), np.full(b.size, np.inf)
    rows = {"A_eq": A, "b_eq": b} if equal else {"A_ub": -A, "b_ub": -b}
    answer = linprog(c, bounds=np.c_[lower * ones, upper * ones], **rows)
    assert answer.status == 0, answer.message
    problem = {
        "M": sp.block_array([[None, -A.T], [A, None]], format="csr"),
        "q": np.r_[c, -b],
        "lower": np.r_[lower * ones, -free if equal else np.zeros(b.size)],
        "upper": np.r_[upper * ones, free],
    }
    return Case(problem, optimum=answer.fun, costs=c)


# Monotone matrices. Whole entries and powers of two make each planted solution exact.


def spread_psd(n: int, seed: int, bits: int = 13, weighted: float = 0.0) -> Case:
    """M = BᵀB has rank n / 2, and x and s spread over 2^±bits. A share of the pairs has weights."""
    random = np.random.default_rng(seed)
    B = _band(random, n // 2, n, 3)
    x, s = 2.0 ** random.integers(-bits, bits + 1, (2, n))
    plain, held = random.random(n) >= weighted, random.random(n) < 0.5
    return _plant(B.T @ B, x * ~(plain & held), s * ~(plain & ~held))


def thin_pair(n: int, seed: int) -> Case:
    """Beside `spread_psd`, six independent equations, each written as two inequalities.

    The first has a gap of 2^−20 and a weight. The false proofs name a weight in the other part.
    """
    random, rest = np.random.default_rng(seed), spread_psd(n, seed, 20, 0.5)
    pairs = sp.block_diag([np.outer(v, v) for v in random.integers(1, 6, (6, 2)) * [1.0, -1]])
    x, s = 2.0 ** random.integers(0, 21, 12), np.zeros(12)
    x[:2], s[0] = (2.0**-14, 4), 2.0**-20
    M, q = rest.problem["M"], rest.problem["q"]
    return _plant(sp.block_diag([M, pairs]), np.r_[rest.planted, x], np.r_[M @ rest.planted + q, s])


def wide_weights(n: int, seed: int, orders: int = 12) -> Case:
    """Skew and strictly feasible, so any w ≥ 0 has a solution. Half are 0, half 10^±orders."""
    random = np.random.default_rng(seed)
    A = _band(random, n, n, 3)
    x, s = random.integers(1, 10, (2, n)) * 1.0
    w = 10 ** random.uniform(-orders, orders, n) * (random.random(n) > 0.5)
    return Case({"M": A - A.T, "q": s - (A - A.T) @ x, "w": w})


def singular_blocks(n: int, seed: int) -> Case:
    """Block-triangular, with semidefinite 5 × 5 blocks of rank 3, and a solution within 0..9."""
    random = np.random.default_rng(seed)
    blocks = [B.T @ B for B in random.integers(-2, 3, (n // 5, 3, 5)) * 1.0]
    rows, columns = np.arange(n), random.integers(0, n, n)
    values = random.integers(1, 6, n) * random.choice([-1.0, 1.0], n) * (rows // 5 > columns // 5)
    M = sp.csr_array(sp.block_diag(blocks) + sp.csr_array((values, (rows, columns)), shape=(n, n)))
    z = random.integers(1, 10, n) * random.choice([-1.0, 0, 1], n, p=[0.4, 0.2, 0.4])
    return _plant(M, np.maximum(z, 0), np.maximum(-z, 0))


def shuffled_equations(n: int, seed: int) -> Case:
    """Monotone, with 70% free unknowns whose equations come in any order and with either sign."""
    random = np.random.default_rng(seed)
    B, S, free = _band(random, n // 2, n, 4), _band(random, n, n, 1), random.random(n) < 0.7
    order, z = np.arange(n), random.integers(-9, 10, n) * 1.0
    order[free] = random.permutation(order[free])
    M = (
        sp.diags_array(np.where(free, random.choice([-1.0, 1.0], n), 1))
        @ sp.csr_array(B.T @ B + S - S.T)[order]
    )
    case = _plant(M, np.maximum(z, 0), np.maximum(-z, 0) * ~free)
    return Case(case.problem | {"lower": np.where(free, -np.inf, 0)}, case.planted)


# Linear programs, all of which HiGHS solves


def min_cost_flow(side: int, seed: int, orders: int = 9) -> Case:
    """On a grid, with whole supplies, capacities and costs from 1 to 10^orders."""
    random, eye = np.random.default_rng(seed), sp.eye_array(side)
    D = sp.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(side - 1, side))
    G = sp.vstack([sp.kron(D, eye), sp.kron(eye, D)])
    A = sp.hstack([G.T, -G.T])
    flow, cost, room = np.round(10 ** random.uniform(0, orders, (3, A.shape[1])))
    flow *= random.random(flow.size) < 0.2
    return _program(cost, A, A @ flow, True, upper=flow + room)


def minimax_fit(points: int, seed: int, degree: int = 12) -> Case:
    """In powers of t, whose condition is under 1e9. HiGHS gets the optimum in Chebyshev's basis."""
    t, ones = np.linspace(0, 1, points), np.ones((points, 1))
    y = np.exp(t) * np.sin(5 * t) + np.random.default_rng(seed).random() * t**0.5
    powers, chebyshev = (
        _program(
            np.eye(degree + 2)[-1], np.block([[V, ones], [-V, ones]]), np.r_[y, -y], False, -np.inf
        )
        for V in (np.vander(t, degree + 1), np.polynomial.chebyshev.chebvander(2 * t - 1, degree))
    )
    return Case(powers.problem, None, chebyshev.optimum, powers.costs)


def second_objective(n: int, seed: int, slack: float = 1e-6) -> Case:
    """Lexicographic: a row keeps the first objective within `slack` of its exact optimum."""
    random = np.random.default_rng(seed)
    A = _band(random, n, n, 4)
    x, y = random.integers(0, 4, (2, n)) * 1.0
    b, first = (
        A @ x - (y == 0) * random.integers(0, 4, n),
        A.T @ y + (x == 0) * random.integers(0, 4, n),
    )
    return _program(
        random.random(n),
        sp.vstack([A, sp.csr_array(-first[None])]),
        np.r_[b, -first @ x - slack],
        False,
    )


def tied_program(n: int, seed: int, noise: float = 1e-10) -> Case:
    """Degenerate in whole numbers, and then costs are raised and rows loosened by up to `noise`."""
    random = np.random.default_rng(seed)
    A = _band(random, n, n, 4)
    x, y = random.integers(0, 4, (2, n)) * 1.0
    b = A @ x - (y == 0) * random.integers(0, 4, n) - noise * random.random(n)
    return _program(
        A.T @ y + (x == 0) * random.integers(0, 4, n) + noise * random.random(n), A, b, False
    )


# Markets


def matching(n: int, seed: int, noise: float = 0.0, orders: float = 0.0) -> Matching:
    """Ratings of 1 to 3 with relative `noise`, spread over `orders`; weights over half as many."""
    random = np.random.default_rng(seed)
    goods = np.c_[np.arange(n), random.integers(0, n, (n, 5))].ravel()
    V = sp.csr_array((np.ones(6 * n), (np.repeat(np.arange(n), 6), goods)), shape=(n, n))
    V.data = (
        random.integers(1, 4, V.nnz)
        * (1 + noise * random.random(V.nnz))
        * 10 ** (orders * (random.random(V.nnz) - 0.5))
    )
    return Matching(V, 10 ** (orders / 2 * (random.random(n) - 0.5)))


# Judges


def judge(case: Case, status: str, x: Vector) -> Verdict:
    """By the definition. An x far beyond the planted one earns no allowance for its size."""
    if status != "solved":
        return False, "FALSE infeasible" if status == "infeasible" else f"unsolved: {status}"
    data = {"w": 0.0, "lower": 0.0, "upper": np.inf} | case.problem
    M, q, w, lower, upper = (data[key] for key in ("M", "q", "w", "lower", "upper"))
    reach = np.inf if case.planted is None else 1e3 * np.abs(case.planted).max()
    s, terms = M @ x + q, 1 + np.abs(q) + abs(M) @ np.minimum(np.abs(x), reach)
    with np.errstate(all="ignore"):
        unmet = np.where(
            w > 0,
            np.where(x > lower, s - w / (x - lower), np.inf),
            np.clip(s, x - upper, x - lower),
        )
    if not (error := np.abs(unmet / terms).max()) <= 1e-8:
        return (
            False,
            f"solved, but a row misses by {np.abs(unmet).max():.1e} at |x| = {np.abs(x).max():.1e}",
        )
    if case.costs is not None and case.optimum is not None:
        excess = (case.costs @ x[: case.costs.size] - case.optimum) / (1 + abs(case.optimum))
        if excess > 1e-5:
            return False, f"FALSE solved: the objective is {excess:.1e} too high"
    return True, f"solved, error {error:.0e}"


def matching_error(market: Matching, X: sp.csr_array) -> float:
    """The caps hold, and by HiGHS no other allocation gains along the objective's gradient."""
    V, n = market.values.tocoo(), market.weights.size
    gradient = (market.weights / market.values.multiply(X).sum(1))[V.row] * V.data
    A = sp.csr_array((np.ones(2 * V.nnz), (np.r_[V.row, n + V.col], np.tile(np.arange(V.nnz), 2))))
    best = -linprog(-gradient, A_ub=A, b_ub=np.ones(2 * n)).fun
    return float(max(best / market.weights.sum(), X.sum(0).max(), X.sum(1).max()) - 1)


KINDS: dict[str, Callable[[int], Case | Matching]] = {
    "minimax fits of degree 12": partial(minimax_fit, 200),
    "flows with numbers up to 1e9": partial(min_cost_flow, 30),
    "linear programs with ties at 1e-10": partial(tied_program, 1000),
    "a second objective": partial(second_objective, 300),
    "singular, with x over 2^±13": partial(spread_psd, 1000),
    "weights of 1e±12": partial(wide_weights, 2000),
    "matching, values over 8 orders": partial(matching, 200, orders=8),
    "matching, values over 12 orders": partial(matching, 200, orders=12),
    "matching, ties at 1e-8": partial(matching, 100, noise=1e-8),
    "singular blocks, not monotone": partial(singular_blocks, 100),
}


def outcome(case: Case | Matching) -> str:
    """The status, or "false"."""
    if isinstance(case, Case):
        result = sw.solve(**case.problem)
        is_right = judge(case, result.status, result.x)[0]
    else:
        shares = sw.NashWelfare(case.values, case.weights, max_each=1, max_total=1).solve()
        result = shares.result
        is_right = shares.success and matching_error(case, shares.allocation) <= 1e-7
    return "false" if result.status in ("solved", "infeasible") and not is_right else result.status


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int, help="the first seed")
    parser.add_argument("--seeds", type=int, default=20, help="how many for each kind")
    args, false = parser.parse_args(), 0
    for name, make in KINDS.items():
        outcomes = [outcome(make(args.first + k)) for k in range(args.seeds)]
        false += outcomes.count("false")
        print(f"{name}: {outcomes.count('solved')} of {args.seeds} solved", flush=True)
    print("False statuses:", false)
    return int(bool(false))


if __name__ == "__main__":
    sys.exit(main())
