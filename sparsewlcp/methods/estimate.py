"""Cheap measures of a point, for a `Report`. They rank iterates, and prove nothing."""

import math

from sparsewlcp.arrays import Vector
from sparsewlcp.checks.solution import RUNAWAY
from sparsewlcp.methods.protocol import Report
from sparsewlcp.newton import NewtonSystem
from sparsewlcp.presolve.scaling import Scale
from sparsewlcp.problem.data import WLCP

POLISHED = "exact finish"  # the note on a polished point


def estimate_error(newton: NewtonSystem, x: Vector, s: Vector | None = None) -> float:
    """The documented residual or its scaled counterpart, whichever is worse."""
    problem, scale = newton.problem, newton.scaling.initial
    s = problem.s_at(x) if s is None else s
    return problem.arrays.estimate_error(x, s, scale.x, scale.s, RUNAWAY)


def report_on_bounds(problem: WLCP, scale: Scale, x: Vector, s: Vector, note: str) -> Report:
    """For a point that is complementary by construction. It ranks below any iterate of a path."""
    gap, infeasibility = problem.arrays.misses(x, s, scale.x, scale.s)
    return Report(problem.clipped(x), math.inf, gap, infeasibility, note=note)
