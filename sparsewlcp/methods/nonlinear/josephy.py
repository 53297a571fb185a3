"""Josephy's Newton method (1979): each step is towards a solution y of the linearised problem.

A full step puts unknowns exactly on their bounds. If the linearisation is not solved, or the line
search fails, its rows get a proximal term ρ (y − x), as in PATH (Dirkse and Ferris, 1995).
"""

from collections import deque
from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import Vector, largest, norm
from sparsewlcp.checks.nonlinear import natural_residuals
from sparsewlcp.methods.nonlinear.merit import ARMIJO, MEMORY, merit, shortened
from sparsewlcp.methods.nonlinear.protocol import Context, Step
from sparsewlcp.presolve.row_matching import RowMatching
from sparsewlcp.presolve.scaling import Scale
from sparsewlcp.problem.data import WLCP
from sparsewlcp.problem.nonlinear import Point

# In scaled units. Near a solution ρ starts from the merit, which keeps convergence quadratic. At 1
# no unknown moves by much more than its size, so beyond the last there is nothing to gain.
FIRST_RHO, GROWTH, LAST_RHO = 1e-2, 10, 1e3
LEAST_RHO = 1e-12  # a smaller one is lost in the linear solver's own


def full_steps(context: Context, point: Point) -> Iterator[Step]:
    """For as long as they need no safeguard, as from a good start."""
    recent = deque([_merit(context, point)], maxlen=MEMORY)
    while step := _step(context, point, point.linear, [1.0], max(recent)):
        yield step
        recent.append(_merit(context, point := step.point))


def josephy_newton(context: Context, point: Point, memory: int = MEMORY) -> Iterator[Step]:
    """With a `memory` of 1 the merit falls at each step, so that the steps cannot cycle."""
    recent, rho = deque([_merit(context, point)], maxlen=memory), 0.0
    while True:
        first = min(max(recent[-1], LEAST_RHO), FIRST_RHO)
        rho = rho / GROWTH if rho > first else 0.0
        while True:
            linear = _with_proximal_term(point.linear, context.scale, rho)
            if linear and (step := _step(context, point, linear, shortened(1.0), max(recent))):
                break
            if (rho := max(GROWTH * rho, first)) > LAST_RHO:
                return
        yield step._replace(note=f"proximal term {rho:.0e}" if rho else "")
        recent.append(_merit(context, point := step.point))


def _step(
    context: Context, point: Point, linear: WLCP, lengths: list[float], reference: float
) -> Step | None:
    """The first of these lengths at which F is defined, and the merit is below the reference."""
    problem, y = context.problem, context.solve(linear)
    if y is None:
        return None
    for length in lengths:
        x: Vector = problem.clipped(y if length == 1 else point.x + length * (y - point.x))
        s = problem.s_at(x)
        is_lower = merit(problem.bounds, context.scale, x, s) <= (1 - ARMIJO * length) * reference
        if is_lower and (reached := problem.point(x, s)):
            r = natural_residuals(problem, reached)
            return Step(reached, norm(r), largest(r), length)
    return None


def _merit(context: Context, point: Point) -> float:
    return merit(point.linear, context.scale, point.x, point.s)


def _with_proximal_term(linear: WLCP, scale: Scale, rho: float) -> WLCP | None:
    """It lies on the diagonal, so each equation must first be given to its unknown."""
    if not rho:
        return linear
    matching = RowMatching.of(linear)
    P, matched = rho * np.abs(matching.forward(scale.s)) / scale.x, matching.restated
    M, q = matched.M + sp.diags_array(P), matched.q - P * linear.start
    return matched.changed(M=M, q=q) if np.isfinite(largest(M.data) + largest(q)) else None
