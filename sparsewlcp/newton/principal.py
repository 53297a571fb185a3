"""Semismooth steps on a dense or banded M, by factoring only its rows that are not active.

They need neither M's structure nor a backend's analysis, which would cost more than they do.
"""

from time import perf_counter

from sparsewlcp.arrays import Vector
from sparsewlcp.backends import BreakdownError
from sparsewlcp.backends.auto import Auto, is_narrow, is_plainly_dense
from sparsewlcp.backends.budget import require_memory
from sparsewlcp.kernels.principal import BandedLU, DenseLU, Principal
from sparsewlcp.newton.semismooth import REGULARISATIONS, STALE, Steps
from sparsewlcp.newton.system import NewtonSystem
from sparsewlcp.problem.data import WLCP
from sparsewlcp.problem.work import Equations

# Of its column, below which a band's pivot is exchanged. More would cost a beam its last digits.
PIVOT_THRESHOLD = 1e-3
SETTLED = 1e-10  # of x. After such a correction, the residual is far below rounding.
CORRECTIONS = 3  # more are needed only where M is so near singular that the polish must decide


class PrincipalSteps(Steps):
    def __init__(
        self, newton: NewtonSystem, scale: tuple[Vector, Vector], x: Vector, rho: float
    ) -> None:
        super().__init__(newton.problem, *scale, x)
        self.newton, self.rho = newton, rho
        self.name, self.lu = _factors(newton.problem)

    @staticmethod
    def suit(newton: NewtonSystem) -> bool:
        """Where `auto` would choose LAPACK, and need not hand it the whole matrix."""
        if type(newton.backend) is not Auto or newton.whole:
            return False
        return bool(_factors(newton.problem)[0])

    @classmethod
    def on_positive_diagonal(cls, newton: NewtonSystem) -> "PrincipalSteps":
        """From the problem's start, in the units that make the diagonal 1."""
        problem = newton.problem
        scale = problem.arrays.diagonal_scale(problem.summary.unit)
        return cls(newton, scale, problem.start, 0.0 if problem.is_dominant else REGULARISATIONS[1])

    def refine(self) -> bool:
        """With residuals in twice the precision. Say whether x has settled on this active set."""
        estimate = self.estimate
        for _ in range(CORRECTIONS):
            estimate.aim(True)
            estimate.advance(dx := self._solve(0), True, STALE)
            if estimate.wrong:
                return False
            if estimate.relative(dx) <= SETTLED:
                return True
        return False

    def _factor(self) -> None:
        estimate, lu, newton = self.estimate, self.lu, self.newton
        work, started = newton.work, perf_counter()
        if work.observer and work.purpose == "step":
            estimate.aim()
            equations = self.point.x, estimate.D.copy(), estimate.r.copy()
            work.observer(Equations(work.iteration + 1, newton.problem, *equations))
        if self.rho:
            estimate.regularise(self.rho)
        # From one time step to the next, the same bounds are often active.
        is_kept = lu.has(estimate.D)
        is_regular = is_kept or lu.factor(estimate.D)
        self.system = system = work.begin(lu.rows)
        newton.ran = system.backend = self.name
        system.factor_size = lu.entries
        if not is_kept:
            work.factorisations += 1
            system.factor_seconds = perf_counter() - started
        if not is_regular:
            raise BreakdownError("the matrix is singular")

    def _solve(self, reduction: float) -> Vector:
        r, started = self.estimate.r, perf_counter()
        is_finite = self.lu.solve(r)
        self.system.solve_seconds += perf_counter() - started
        if not is_finite:
            raise BreakdownError("the direction is not finite")
        return r


def _factors(problem: WLCP) -> tuple[str, Principal]:
    """The name of the backend that they stand for, or none. They are kept for the next solve."""
    found: tuple[str, Principal] | None = problem.presolved.get("principal")
    if found is None:
        M, n, entries, summary = problem.matrix, problem.n, problem.pattern.size, problem.summary
        if is_narrow(n, entries, summary.below, summary.above):
            require_memory(8 * n * (2 * summary.below + summary.above + 1))
            found = "banded", BandedLU(M, summary.below, summary.above, PIVOT_THRESHOLD)
        else:
            found = ("dense", DenseLU(M)) if is_plainly_dense(n, entries) else ("", Principal(M))
        problem.presolved["principal"] = found
    return found
