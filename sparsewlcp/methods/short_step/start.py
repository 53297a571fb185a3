"""A strictly feasible start: the caller's, or one with x₀s₀ ≥ w from a phase one.

For a P*(κ) matrix, x s = c has a solution for c > 0 exactly when a strictly feasible point
exists. So phase one runs the long-step method towards an even c above w, until it is near.
"""

from dataclasses import replace
from itertools import islice
from time import perf_counter

import numpy as np

from sparsewlcp.arrays import Vector, largest
from sparsewlcp.methods.certificate import verdict
from sparsewlcp.methods.long_step import LongStep
from sparsewlcp.methods.protocol import InfeasibleError, StalledError, Task
from sparsewlcp.methods.short_step import checks
from sparsewlcp.wlcp import WLCP

NEAR = 2.0  # products within this factor of c will do: they keep Lemma 1's κ′ small
ADVICE = "This method needs one; long-step does not."


def starting_point(task: Task) -> Vector:
    """Strictly feasible, unless the deadline has passed, when the driver asks for no step."""
    problem = task.problem
    checks.require_lower_bounds_only(problem)
    if problem.x0 is not None:
        checks.require_strictly_feasible(problem, problem.x0)
        return problem.x0
    try:
        return _phase_one(task)
    except InfeasibleError as proof:
        # The proof is for the weights c. It need not hold where w is zero.
        if message := verdict(problem, task.newton.sizes, proof.certificate):
            raise InfeasibleError(message, proof.certificate) from None
        raise StalledError(f"There is no strictly feasible start. {ADVICE}") from None


def _phase_one(task: Task) -> Vector:
    problem, sizes, method = task.problem, task.newton.sizes, LongStep()
    least = largest(problem.w) or largest(sizes.x * sizes.s)
    centring = WLCP(problem.M, problem.q, NEAR * least, lower=problem.lower)
    points = method.iterates(replace(task, problem=centring))
    usable = None
    try:
        for point in islice(points, method.iteration_limit(centring, task.tol)):
            x, s = point.x - problem.lower, problem.M @ point.x + problem.q
            if np.all((x > 0) & (s > 0) & (x * s >= problem.w)):
                usable = point.x
                if np.all((least <= x * s) & (x * s <= NEAR**2 * least)):
                    break
            if perf_counter() >= task.deadline:
                return point.x
    except StalledError:
        pass
    if usable is None:
        raise StalledError(f"No strictly feasible start with x s ≥ w was found. {ADVICE}")
    return usable
