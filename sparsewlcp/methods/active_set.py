"""The primal-dual active set method (Hintermüller, Ito and Kunisch, 2002).

Each iteration is a semismooth Newton step, and a block pivot on all that this shows to be wrong.
For an M-matrix that ends after finitely many. Two things can go wrong on the way.

- On a mesh a pivot moves the free boundary by one cell. So the bounds are first replaced by a
  Moreau-Yosida penalty, which acts over many cells (after Hintermüller and Kunisch, 2006).
- Block pivots may cycle. Pivoting on the first wrong unknown alone ends that for a P-matrix (Murty,
  1974), and block pivots resume once fewer are wrong than ever (Júdice and Pires, 1994).
"""

import math
from collections.abc import Iterator

from sparsewlcp.arrays import TINY
from sparsewlcp.checks.noise import NOISE
from sparsewlcp.checks.solution import Candidate
from sparsewlcp.compensated import DoubleDouble
from sparsewlcp.kernels.semismooth import Estimate
from sparsewlcp.methods.estimate import POLISHED
from sparsewlcp.methods.protocol import Context, Effort, Kind, PolishRequest, Report
from sparsewlcp.newton import BackendSteps, NewtonSystem, PrincipalSteps, Steps, regularisations
from sparsewlcp.problem.data import WLCP

GAIN = 0.8  # of the fewest wrong unknowns so far: what counts as progress
BLOCK_PIVOTS = 6  # without progress, after which they are not paying
SINGLE_PIVOTS = 200  # without progress; they may need exponentially many
FAR = 5  # cells; a free boundary that has less far to go gets there sooner without a penalty
PENALTY_GROWTH = 1.5, 10  # the least and the most in a step. After more, the boundary would lag.
LARGEST_PENALTY = 0.3  # of the diagonal: beyond it, a penalty acts on one cell as a bound does


def active_set(context: Context, single_pivots: int = SINGLE_PIVOTS) -> Iterator[Report]:
    problem, steps, kind = context.problem, _steps(context.newton), Kind.START
    estimate = steps.estimate
    if not estimate.guess() <= NOISE:  # or else the first step only confirms the start
        yield Report(estimate.clipped(), math.inf, math.inf, kind=kind)
        kind = Kind.ITERATION
    penalty, fewest, stagnant = _Penalty(problem), math.inf, 0
    # After a few steps without progress, an iteration's error may be all that is wrong.
    while (wrong := steps.take(stagnant < BLOCK_PIVOTS // 2, penalty.gamma)) or penalty.is_on:
        yield _report(estimate, "penalty" if penalty.is_on else "", kind := Kind.ITERATION)
        if penalty.is_mesh and penalty.update(estimate):
            fewest, stagnant = math.inf, 0
        elif wrong < fewest * (GAIN if stagnant < BLOCK_PIVOTS else 1):
            fewest, stagnant = wrong, 0
        elif (stagnant := stagnant + 1) >= BLOCK_PIVOTS + single_pivots:
            return
        estimate.pivot(stagnant >= BLOCK_PIVOTS)

    # As in a time step, a small change by a direct solve with a well-conditioned M is exact.
    if problem.x0 is not None and problem.is_dominant and steps.is_exact:
        yield as_candidate(estimate, kind)
        kind = Kind.REPEAT
    if isinstance(steps, PrincipalSteps) and not problem.box.has_weights and steps.refine():
        yield as_candidate(estimate, kind)
        kind = Kind.REPEAT
    effort = Effort.LAST if single_pivots else Effort.USUAL
    taken = steps if isinstance(steps, BackendSteps) else None
    request = PolishRequest(steps.active, context.newton.scaling.of_data, effort, taken)
    yield _report(estimate, "", kind)._replace(polish=request)


def as_candidate(estimate: Estimate, kind: Kind) -> Report:
    point = DoubleDouble(*estimate.point(True))
    gap, infeasibility, candidate = estimate.gap, estimate.infeasibility, Candidate(point)
    return Report(point.x, math.inf, gap, infeasibility, 0.0, 1.0, POLISHED, kind, candidate)


def _report(estimate: Estimate, note: str, kind: Kind) -> Report:
    gap, infeasibility = estimate.gap, estimate.infeasibility
    return Report(estimate.clipped(), math.inf, gap, infeasibility, 0.0, 1.0, note, kind)


def _steps(newton: NewtonSystem) -> Steps:
    problem = newton.problem
    if problem.has_positive_diagonal and PrincipalSteps.suit(newton):
        return PrincipalSteps.on_positive_diagonal(newton)
    scale = newton.scaling.of_data
    return BackendSteps(newton, scale, problem.start, regularisations(problem, scale)[0])


class _Penalty:
    """γ, as a multiple of M's diagonal. On a mesh it acts over about 1 / √γ cells."""

    gamma, is_on = math.inf, False
    reach = math.inf  # in cells, when γ was last switched on

    def __init__(self, problem: WLCP) -> None:
        self.n = n = problem.n
        self.is_mesh = n >= FAR * problem.summary.longest_row and problem.has_positive_diagonal

    def update(self, estimate: Estimate) -> bool:
        """Set γ by how far the free boundary has to go, and say whether it is or was on."""
        released, staying, pull, push = estimate.front()
        if self.is_on:
            self._raise(released / max(staying, 1))
            return True
        # The pull on the released cells, over the push on the next, says how many more will go.
        if push and FAR < (reach := min(pull / (push + TINY), self.n)) < self.reach / FAR:
            self.reach, self.gamma, self.is_on = reach, reach**-2, True
        return self.is_on

    def _raise(self, moved: float) -> None:
        """To the γ whose reach is the number of cells by which the boundary has just moved."""
        least, most = (factor * self.gamma for factor in PENALTY_GROWTH)
        gamma = min(max(least, moved**-2), most) if moved else most
        self.is_on = gamma < LARGEST_PENALTY
        self.gamma = gamma if self.is_on else math.inf
