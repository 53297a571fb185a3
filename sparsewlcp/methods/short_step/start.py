"""A strictly feasible start: the caller's, or one with x₀s₀ ≥ w from a phase one.

For a P*(κ) matrix, x s = c has a solution for c > 0 exactly when a strictly feasible point
exists. So phase one runs the long-step method towards an even c above w, until it is near.
"""

from collections.abc import Generator
from contextlib import suppress
from time import perf_counter

import numpy as np

from sparsewlcp.arrays import Vector, largest
from sparsewlcp.checks import what_it_proves
from sparsewlcp.methods.long_step import LongStep
from sparsewlcp.methods.protocol import Ray, StalledError, Task
from sparsewlcp.methods.short_step import requirements
from sparsewlcp.reasons import Cause

NEAR = 2.0  # products within this factor of c will do: they keep Lemma 1's κ′ small


def starting_point(task: Task) -> Generator[Ray, None, Vector]:
    """Strictly feasible, unless the deadline has passed, when the solver asks for no step."""
    problem = task.problem
    requirements.require_lower_bounds_only(problem)
    if problem.x0 is None:
        return (yield from _phase_one(task))
    requirements.require_strictly_feasible(problem, problem.x0)
    return problem.x0


def _phase_one(task: Task) -> Generator[Ray, None, Vector]:
    problem, sizes, method = task.problem, task.newton.scaling.of_data, LongStep()
    least = largest(problem.w) or largest(sizes.x * sizes.s)
    centring = problem.changed(w=NEAR * least)
    usable, iterations_left = None, method.iteration_limit(centring, task.tol)
    failure = Cause.NO_START
    with suppress(StalledError):
        for point in method.iterates(task._replace(problem=centring)):
            if isinstance(point, Ray):
                if what_it_proves(centring, sizes, point.y, point.x):
                    yield point  # a proof for the weights c need not hold where w is zero
                    failure = Cause.NO_INTERIOR
                    break
                continue
            x, s = point.x - problem.lower, problem.M @ point.x + problem.q
            if np.all((x > 0) & (s > 0) & (x * s >= problem.w)):
                usable = point.x
                if np.all((least <= x * s) & (x * s <= NEAR**2 * least)):
                    break
            if perf_counter() >= task.deadline:
                return point.x
            if not (iterations_left := iterations_left - 1):
                break
    if usable is None:
        raise StalledError(failure)
    return usable
