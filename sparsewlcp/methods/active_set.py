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

import numpy as np

from sparsewlcp.arrays import TINY, Mask, largest
from sparsewlcp.checks.noise import NOISE
from sparsewlcp.checks.residual import natural_map
from sparsewlcp.checks.solution import Candidate
from sparsewlcp.compensated import DoubleDouble
from sparsewlcp.methods.estimate import POLISHED, report_on_bounds
from sparsewlcp.methods.protocol import Context, Effort, Kind, PolishRequest, Report
from sparsewlcp.newton import ActiveSet, SemismoothStep, regularisations, semismooth_step
from sparsewlcp.problem.data import WLCP

GAIN = 0.8  # of the fewest wrong unknowns so far: what counts as progress
BLOCK_PIVOTS = 6  # without progress, after which they are not paying
SINGLE_PIVOTS = 200  # without progress; they may need exponentially many
FAR = 5  # cells; a free boundary that has less far to go gets there sooner without a penalty
PENALTY_GROWTH = 1.5, 10  # the least and the most in a step. After more, the boundary would lag.
LARGEST_PENALTY = 0.3  # of the diagonal: beyond it, a penalty acts on one cell as a bound does


def active_set(context: Context, single_pivots: int = SINGLE_PIVOTS) -> Iterator[Report]:
    problem, newton, scale = context.problem, context.newton, context.newton.scaling.of_data
    x, s, kind = problem.start, problem.s_at(problem.start), Kind.START
    r = natural_map(s, x - problem.lower, x - problem.upper, problem.w)
    if not largest(r / scale.s) <= NOISE:  # or else the first step only confirms the start
        yield Report(x, np.inf, np.inf, kind=kind)
        kind = Kind.ITERATION
    # What is wrongly inactive is found at once, and what is wrongly active only at its edge.
    pressed = (s != 0) | problem.fixed
    active = ActiveSet(*(side & pressed for side in ActiveSet.estimate(problem, scale, x, s)))
    point, rho = DoubleDouble(x, np.zeros(x.size)), regularisations(problem, scale)[0]
    penalty, fewest, stagnant = _Penalty(problem), math.inf, 0
    while True:
        loose = stagnant < BLOCK_PIVOTS // 2  # after that, a solve's error may be all that is wrong
        step = semismooth_step(newton, scale, active, point, rho, loose, penalty.gamma)
        if not (step.wrong or penalty.is_on):
            break
        point, kind = step.point, Kind.ITERATION
        yield report_on_bounds(problem, scale, point.x, step.s, "penalty" if penalty.is_on else "")
        if penalty.update(active, step):
            fewest, stagnant = math.inf, 0
        elif step.wrong < fewest * (GAIN if stagnant < BLOCK_PIVOTS else 1):
            fewest, stagnant = step.wrong, 0
        elif (stagnant := stagnant + 1) >= BLOCK_PIVOTS + single_pivots:
            return
        active = step.corrected if stagnant < BLOCK_PIVOTS else _single(active, step.corrected)

    last = report_on_bounds(problem, scale, step.point.x, step.s, POLISHED)._replace(kind=kind)
    # As in a time step, a small change by a direct solve with a well-conditioned M is exact.
    if problem.x0 is not None and problem.is_dominant and step.factors.is_exact:
        yield last._replace(candidate=Candidate(DoubleDouble(last.x, step.point.low_order)))
        last = last._replace(kind=Kind.REPEAT)
    effort = Effort.LAST if single_pivots else Effort.USUAL
    yield last._replace(note="", polish=PolishRequest(active, scale, effort, step))


def _single(active: ActiveSet, corrected: ActiveSet) -> ActiveSet:
    """Murty's rule: correct only the first unknown that is wrong."""
    first = np.arange(active.at_lower.size) == np.argmax(active.differs_from(corrected))
    return ActiveSet(
        *(np.where(first, new, old) for new, old in zip(corrected, active, strict=True))
    )


class _Penalty:
    """γ, as a multiple of M's diagonal. On a mesh it acts over about 1 / √γ cells."""

    def __init__(self, problem: WLCP) -> None:
        self.problem, self.gamma = problem, math.inf
        self.reach = math.inf  # in cells, when γ was last switched on
        self.is_mesh = problem.n >= FAR * problem.longest_row and problem.has_positive_diagonal

    @property
    def is_on(self) -> bool:
        return self.gamma < math.inf

    def update(self, active: ActiveSet, step: SemismoothStep) -> bool:
        """Set γ by how far the free boundary has to go, and say whether it is or was on."""
        if not self.is_mesh:
            return False
        problem, released = self.problem, active.mask & ~step.corrected.mask
        beside = problem.magnitudes @ released.astype(float) > 0
        front = beside & step.corrected.mask & active.mask & ~problem.fixed
        if self.is_on:
            self._raise(int(released.sum()) / max(int(front.sum()), 1))
            return True
        # The pull on the released cells, over the push on the next, says how many more will go.
        pull, push = (self._force(step, rows) for rows in (released, front))
        if push and FAR < (reach := min(pull / (push + TINY), problem.n)) < self.reach / FAR:
            self.reach, self.gamma = reach, reach**-2
        return self.is_on

    def _force(self, step: SemismoothStep, rows: Mask) -> float:
        return float(np.abs(step.s[rows] / self.problem.diagonal[rows]).sum())

    def _raise(self, moved: float) -> None:
        """To the γ whose reach is the number of cells by which the boundary has just moved."""
        least, most = (factor * self.gamma for factor in PENALTY_GROWTH)
        gamma = min(max(least, moved**-2), most) if moved else most
        self.gamma = gamma if gamma < LARGEST_PENALTY else math.inf
