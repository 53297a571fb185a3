"""What these methods ask of their settings and of a problem."""

import math
from numbers import Real

import numpy as np

from sparsewlcp.arrays import Vector
from sparsewlcp.problem.arguments import require
from sparsewlcp.problem.data import WLCP


def require_number(
    name: str, value: float, *, below: float = math.inf, zero_allowed: bool = False
) -> None:
    if not isinstance(value, Real) or isinstance(value, bool):
        raise TypeError(f"{name} must be a number, but it is {value!r}")
    if not 0 <= value < below or (value == 0 and not zero_allowed):
        interval = f"{'[' if zero_allowed else '('}0, {below:g})"
        raise ValueError(f"{name} must lie in {interval}, but it is {value}")


def shifted(problem: WLCP) -> dict[str, Vector | None]:
    """The data that changes if x − lower is taken for x, as these methods need."""
    require_lower_bounds_only(problem)
    if (x0 := problem.x0) is not None:
        require_strictly_feasible(problem, x0)
    if not (lower := problem.lower).any():
        return {}
    return {"q": problem.s_at(lower), "lower": 0 * lower, "x0": None if x0 is None else x0 - lower}


def require_lower_bounds_only(problem: WLCP) -> None:
    scope = "for the paper's methods (long-step takes any bounds)"
    require("lower", problem.lower, np.isfinite(problem.lower), f"be finite {scope}")
    require("upper", problem.upper, np.isinf(problem.upper), f"be infinite {scope}")


def require_strictly_feasible(problem: WLCP, x0: Vector) -> None:
    s0 = problem.s_at(x0)
    scope = "for the paper's methods (leave x0 out, or use long-step)"
    require("x0", x0, x0 > problem.lower, f"be strictly above its lower bound {scope}")
    require("s0", s0, s0 > 0, f"be positive, where s0 = M x0 + q, {scope}")
