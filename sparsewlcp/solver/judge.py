"""The driver's verdicts, `solved` and `infeasible`: each after a check on the user's own data."""

from collections.abc import Iterable

import numpy as np

from sparsewlcp.arrays import Vector
from sparsewlcp.backends import BreakdownError
from sparsewlcp.checks.certificate import proof
from sparsewlcp.checks.noise import NOISE
from sparsewlcp.checks.residual import meets_papers_rule
from sparsewlcp.checks.solution import Errors, in_scale, passes_at_any_scale, row_errors
from sparsewlcp.compensated import DoubleDouble
from sparsewlcp.deadline import require_time
from sparsewlcp.kernels.acceptance import RowErrors
from sparsewlcp.methods.protocol import Report
from sparsewlcp.newton import ActiveSet, NewtonSystem
from sparsewlcp.polish import LinearSystem, farkas_rays, polished_rays
from sparsewlcp.problem.messages import Cause, Reason
from sparsewlcp.problem.result import Status
from sparsewlcp.solver.run import SOLVED, Termination

VISIBLE = 1e-9  # a violation that the caller would notice, as it is above the default tol
ONLY_ROUNDING = Termination(Status.STALLED, Reason(Cause.ROUNDING))


class Judge:
    """Each method returns a verdict, or None if it has none."""

    def __init__(self, newton: NewtonSystem, tol: float) -> None:
        self.newton, self.problem, self.tol, self.has_searched = newton, newton.problem, tol, False

    def by_backward_error(self, report: Report) -> Termination | None:
        """The acceptance test of `checks/solution.py`, and a residual within `tol`."""
        problem, x, candidate = self.problem, report.x, report.candidate
        if candidate is None or not (
            candidate.point.x is x or np.array_equal(candidate.point.x, x)
        ):
            return None
        if not (rows := row_errors(problem, candidate.point)).is_inside:
            return None
        errors = None
        if not passes_at_any_scale(problem, rows):
            errors = in_scale(problem, self.newton.scaling.of_data, candidate.point, rows)
            if not errors.are_acceptable(candidate.null_vector):
                return None
        if rows.exceed(VISIBLE) and (infeasible := self._search_if_violated(x, rows)):
            return infeasible
        if errors and not self._is_fine_or_isolated(errors):
            return None
        if rows.residual <= self.tol:
            return Termination(SOLVED.status, SOLVED.reason, None, rows.residual, rows.rounded_s)
        return ONLY_ROUNDING if rows.residual <= NOISE else None

    def by_gap(self, report: Report) -> Termination | None:
        """The paper's rule. As its counts assume, the gap with the method's own s is small too."""
        if report.error <= self.tol and meets_papers_rule(self.problem, report.x, self.tol):
            return Termination(Status.SOLVED, Reason(Cause.SMALL_GAP))
        return None

    def along(self, direction: Vector, x: Vector) -> Termination | None:
        """Polish a direction into a certificate."""
        return self._infeasible(polished_rays(self.newton, direction), x)

    def search(self, x: Vector) -> Termination | None:
        """Solve Farkas's linear program, but only once."""
        if self.has_searched:
            return None
        self.has_searched = True
        return self._infeasible(farkas_rays(self.newton, self.newton.scaling.of_data), x)

    def _search_if_violated(self, x: Vector, rows: RowErrors) -> Termination | None:
        """Where x has reached a limit of 1e16, constraints that are 1 apart seem to agree.

        So if one is visibly violated, search in the units of the least right-hand side.
        """
        violations = np.abs(rows.arrays()[1]) * (self.problem.diagonal == 0)
        if not violations.max() > VISIBLE:
            return None
        b = np.abs(self.problem.s_at(self.problem.origin))
        least = self.newton.scaling.of_data.fitted_to(b * (b > VISIBLE), ignored=b > VISIBLE)
        if not (violations > VISIBLE * np.maximum(least.s, 1)).any():
            return None
        return self._infeasible(farkas_rays(self.newton, least), x)

    def _infeasible(self, rays: Iterable[DoubleDouble], x: Vector) -> Termination | None:
        with self.newton.work.serving("certificate"):
            for ray in rays:
                if found := proof(self.problem, self.newton.scaling.of_data, ray, x):
                    return Termination(Status.INFEASIBLE, *found)
        require_time()  # a search that was cut short has ruled nothing out
        return None

    def _is_fine_or_isolated(self, errors: Errors) -> bool:
        """(4): or else the equations are nonsingular, with only the bounds that s presses on."""
        if not errors.need_isolation(self.newton.scaling.of_data.s):
            return True
        pressed = errors.active & (np.abs(errors.s) > errors.tolerance) | self.problem.fixed
        D = ActiveSet(pressed, pressed).diagonal(self.problem, errors.point)
        try:
            with self.newton.work.serving("check"):
                return LinearSystem(self.newton, D, errors.point.x, errors.scale).is_invertible
        except BreakdownError:
            return False
