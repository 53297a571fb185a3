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
from sparsewlcp.newton.principal import Round, principal_factors
from sparsewlcp.problem.data import WLCP

GAIN = 0.8  # of the fewest wrong unknowns so far: what counts as progress
BLOCK_PIVOTS = 6  # without progress, after which they are not paying
LOOSE_STEPS = 3  # without progress, after which the error of a solve may be all that is wrong
SINGLE_PIVOTS = 200  # without progress; they may need exponentially many
FAR = 5  # cells; a free boundary that has less far to go gets there sooner without a penalty
PENALTY_GROWTH = 1.5, 10  # the least and the most in a step. After more, the boundary would lag.
LARGEST_PENALTY = 0.3  # of the diagonal: beyond it, a penalty acts on one cell as a bound does


def active_set(context: Context, single_pivots: int = SINGLE_PIVOTS) -> Iterator[Report]:
    newton, kind = context.newton, Kind.START
    steps = _steps(newton)
    estimate = steps.estimate
    if not starts_at_solution(steps):  # or else the first step only confirms the start
        yield Report(newton.problem.start, math.inf, math.inf, kind=kind)
        kind = Kind.ITERATION
    if isinstance(steps, PrincipalSteps):
        newton.ran = steps.name
    for note in _rounds(newton.problem, steps, single_pivots):
        yield _report(estimate, note, kind := Kind.ITERATION)
    if estimate.wrong:
        return
    for point in exact_points(newton.problem, steps):
        yield as_candidate(estimate, point, kind)
        kind = Kind.REPEAT
    effort = Effort.LAST if single_pivots else Effort.USUAL
    taken = steps if isinstance(steps, BackendSteps) else None
    request = PolishRequest(steps.active, newton.scaling.of_data, effort, taken)
    yield _report(estimate, "", kind)._replace(polish=request)


def starts_at_solution(steps: Steps) -> bool:
    """Make the first estimate, and say whether the start is a solution but for noise."""
    return steps.estimate.guess() <= NOISE


def _rounds(problem: WLCP, steps: Steps, single_pivots: int) -> Iterator[str]:
    """Yield a note for each step but the last. They have failed if any unknown is still wrong."""
    estimate, penalty, fewest, stagnant = steps.estimate, _Penalty(problem), math.inf, 0
    while (wrong := steps.take(stagnant < LOOSE_STEPS, penalty.gamma)) or penalty.is_on:
        yield "penalty" if penalty.is_on else ""
        if penalty.update(estimate):
            fewest, stagnant = math.inf, 0
        elif wrong < fewest * (GAIN if stagnant < BLOCK_PIVOTS else 1):
            fewest, stagnant = wrong, 0
        elif (stagnant := stagnant + 1) >= BLOCK_PIVOTS + single_pivots:
            return
        estimate.pivot(single=stagnant >= BLOCK_PIVOTS)


def steady_rounds(problem: WLCP, steps: PrincipalSteps) -> list[Round] | None:
    """All of `_rounds` in one call, if they need neither tight steps nor a penalty."""
    far = FAR if _is_mesh(problem) else math.inf
    return steps.estimate.block_pivots(steps.lu, steps.rho, GAIN, LOOSE_STEPS, far)


def exact_points(problem: WLCP, steps: Steps) -> Iterator[DoubleDouble]:
    """Those that may pass the check without the polish, once no unknown is wrong."""
    # As in a time step, a small change by a direct solve with a well-conditioned M is exact.
    if problem.x0 is not None and problem.is_dominant and steps.is_exact:
        yield DoubleDouble(*steps.estimate.point(True))
    if type(steps) is PrincipalSteps and not problem.box.has_weights and steps.refine():
        yield DoubleDouble(*steps.estimate.point(True))


def as_candidate(estimate: Estimate, point: DoubleDouble, kind: Kind) -> Report:
    gap, infeasibility, candidate = estimate.gap, estimate.infeasibility, Candidate(point)
    return Report(point.x, math.inf, gap, infeasibility, 0.0, 1.0, POLISHED, kind, candidate)


def _report(estimate: Estimate, note: str, kind: Kind) -> Report:
    x, gap, infeasibility = estimate.point(True)[0], estimate.gap, estimate.infeasibility
    return Report(x, math.inf, gap, infeasibility, note=note, kind=kind)


def _steps(newton: NewtonSystem) -> Steps:
    problem = newton.problem
    suits = newton.is_free_to_choose and problem.has_positive_diagonal
    if suits and (lu := principal_factors(problem)):
        return PrincipalSteps(problem, lu, newton.work)
    scale = newton.scaling.of_data
    return BackendSteps(newton, scale, problem.start, regularisations(problem, scale)[0])


def _is_mesh(problem: WLCP) -> bool:
    return problem.n >= FAR * problem.summary.longest_row and problem.has_positive_diagonal


class _Penalty:
    """γ, as a multiple of M's diagonal. On a mesh it acts over about 1 / √γ cells."""

    def __init__(self, problem: WLCP) -> None:
        self.n, self.is_mesh, self.gamma = problem.n, _is_mesh(problem), math.inf
        self.reach = math.inf  # in cells, when γ was last switched on

    @property
    def is_on(self) -> bool:
        return self.gamma < math.inf

    def update(self, estimate: Estimate) -> bool:
        """Set γ by how far the free boundary has to go, and say whether it is or was on."""
        if not self.is_mesh:
            return False
        released, staying, pull, push = estimate.front()
        if self.is_on:
            self._raise(released / max(staying, 1))
            return True
        # The pull on the released cells, over the push on the next, says how many more will go.
        if push and FAR < (reach := min(pull / (push + TINY), self.n)) < self.reach / FAR:
            self.reach, self.gamma = reach, reach**-2
        return self.is_on

    def _raise(self, moved: float) -> None:
        """To the γ whose reach is the number of cells by which the boundary has just moved."""
        least, most = (factor * self.gamma for factor in PENALTY_GROWTH)
        gamma = min(max(least, moved**-2), most) if moved else most
        self.gamma = gamma if gamma < LARGEST_PENALTY else math.inf
