"""Semismooth steps on a dense or banded M, by factoring only its rows that are not active.

They need neither M's structure nor a backend's analysis, which would cost more than they do.
"""

import math
from contextlib import suppress
from typing import TypeAlias

from sparsewlcp.arrays import Vector
from sparsewlcp.backends import BreakdownError
from sparsewlcp.backends.auto import is_narrow, is_plainly_dense
from sparsewlcp.backends.budget import require_memory
from sparsewlcp.backends.direct.banded import Band
from sparsewlcp.compensated import DoubleDouble
from sparsewlcp.kernels.csr import Csr
from sparsewlcp.kernels.lcp import Summary
from sparsewlcp.kernels.principal import BandedLU, DenseLU, Principal
from sparsewlcp.kernels.semismooth import Estimate
from sparsewlcp.newton.active_set import ActiveSet
from sparsewlcp.newton.semismooth import REGULARISATIONS, SHARES, Steps
from sparsewlcp.presolve.scaling import Scale
from sparsewlcp.problem.data import WLCP
from sparsewlcp.problem.work import Equations, System, Work

# Of its column, below which a band's pivot is exchanged. More would cost a beam its last digits.
PIVOT_THRESHOLD = 1e-3
SMALL_BAND = 2e7  # n × height², up to which a wide band costs less than a backend's analysis
SETTLED = 1e-10  # of x. After such a correction, the residual is far below rounding.
VANISHING = 1e-6  # of its correction: all that is left of an unknown which tends to its bound
CORRECTIONS = 3  # more are needed only where M is so near singular that the polish must decide

Round: TypeAlias = tuple[float, float, float, int, int, bool, float, float]  # see `block_pivots`


def principal_factors(problem: WLCP) -> Principal | None:
    """Room for them, if M is best factored as dense or banded. The next solve keeps it."""
    found = problem.presolved
    if "principal" not in found:
        found["principal"] = _room(problem.matrix, problem.summary)
    kept: Principal | None = found["principal"]
    return kept


def _room(M: Csr, summary: Summary) -> Principal | None:
    n, size, below, above = M.pattern.rows, M.pattern.size, summary.below, summary.above
    if not (narrow := is_narrow(n, size, below, above)) and is_plainly_dense(n, size):
        return DenseLU(M)
    height = Band(below, above).height
    if not (narrow or n * height**2 <= SMALL_BAND):
        return None
    require_memory(8 * n * height)
    return BandedLU(M, below, above, PIVOT_THRESHOLD)


class PrincipalSteps(Steps):
    """From x0, in the scale of the diagonal. `take` enters each matrix in the `work`."""

    def __init__(self, problem: WLCP, lu: Principal, work: Work | None = None) -> None:
        self.problem, self.lu, self.work = problem, lu, work
        self.name = "dense" if type(lu) is DenseLU else "banded"
        self.rho = 0.0 if problem.is_dominant else REGULARISATIONS[1]
        self.estimate = Estimate(problem.arrays, problem.x0, SHARES)
        self.estimate.scale_by_diagonal()

    def take(self, loose: bool = False, penalty: float = math.inf) -> int:
        estimate, lu, work = self.estimate, self.lu, self.work or Work()
        if work.observer and work.purpose == "step":
            D, r = estimate.place(penalty), estimate.residual()
            work.observer(Equations(work.iteration + 1, self.problem, self.point.x, D, r))
        is_finite = estimate.step(lu, penalty, self.rho, loose)
        work.factorisations += estimate.has_factored
        seconds = estimate.factor_seconds, estimate.solve_seconds
        work.systems.append(
            System(work.iteration, work.purpose, lu.rows, self.name, None, lu.entries, 0, *seconds)
        )
        if not is_finite:
            raise BreakdownError("the matrix is singular")
        return estimate.wrong

    def solution_on(self, active: ActiveSet, x: Vector, scale: Scale) -> DoubleDouble | None:
        """From x instead, and with no regularisation. None unless this active set is right."""
        self.estimate, self.rho = Estimate(self.problem.arrays, x, SHARES), 0.0
        self.estimate.use_scale(scale.x, scale.s)
        self.estimate.assume(0 * x, *active)
        with suppress(BreakdownError):
            if not self.take() and self.refine():
                return DoubleDouble(*self.estimate.point(True))
        return None

    def refine(self) -> bool:
        """With residuals in twice the precision. Say whether x has settled on this active set."""
        estimate = self.estimate
        for _ in range(CORRECTIONS):
            is_settled = estimate.refine(self.lu, VANISHING) <= SETTLED
            if is_settled or estimate.wrong:
                break
        if self.work:
            self.work.systems[-1].solve_seconds = estimate.solve_seconds
        return is_settled and not estimate.wrong
