"""The paper's theoretical θ and iteration bound."""

import math

import numpy as np

from sparsewlcp.arrays import Vector
from sparsewlcp.methods.paper import requirements
from sparsewlcp.problem.arguments import require
from sparsewlcp.problem.data import WLCP


def require_positive_weights(w: Vector) -> None:
    require("w", w, w > 0, "be positive when kappa is given, since Lemma 1 divides by min(w)")


def scaled_handicap(kappa: float, products: Vector, w: Vector) -> float:
    """κ′ of Lemma 1: (1 + 4κ′) / (1 + 4κ) = max x₀s₀ / min w.

    That ratio is the range of the targets, and is taken as such when x₀s₀ ≥ w fails.
    """
    ends = np.concatenate([products, w])
    return float((1 + 4 * kappa) * ends.max() / ends.min() - 1) / 4


def theoretical_theta(mu: float, scaled_kappa: float, n: int) -> float:
    """θ = (1 + μ) / (12 (2 + κ′) √n)."""
    return (1 + mu) / (12 * (2 + scaled_kappa) * math.sqrt(n))


def iteration_bound(problem: WLCP, kappa: float, tol: float = 1e-9) -> int:
    """Theorem 1's bound for `CorrectorPredictor(kappa=kappa)` from `problem.x0`:

        ⌈6 (2 + κ′) √n log((max x₀s₀ / (9 (2 + κ′)) + ‖x₀s₀ − w‖) / tol)⌉ + 1.

    The factor 6 follows from the theorem's proof, and is missing from its statement. That proof
    is for the target update as printed, so for this method the bound is observed, not proved.
    """
    if not isinstance(problem, WLCP):
        raise TypeError(f"problem must be a Problem, but its type is {type(problem).__name__}")
    problem = problem.copied()
    requirements.require_number("kappa", kappa, zero_allowed=True)
    requirements.require_number("tol", tol)
    if problem.x0 is None:
        raise ValueError("the bound depends on the start, but the problem has no x0; give it one")
    requirements.require_lower_bounds_only(problem)
    requirements.require_strictly_feasible(problem, problem.x0)
    require_positive_weights(problem.w)
    if not problem.n:
        return 0
    products = (problem.x0 - problem.lower) * (problem.s_at(problem.x0))
    scaled_kappa = scaled_handicap(kappa, products, problem.w)
    distance = products.max() / (9 * (2 + scaled_kappa)) + np.linalg.norm(products - problem.w)
    slowest_rate = 2 * theoretical_theta(0, scaled_kappa, problem.n)
    return math.ceil(max(math.log(distance) - math.log(tol), 0) / slowest_rate) + 1
