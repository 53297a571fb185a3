"""Solves (S + X M) Δx = a, in the form (M + D) Δx = a / x with D = S / X.

The backend gets M + D + ρ P. The proximal term ρ P is a diagonal in the units of a `Scale`, and so
is each accuracy that is asked for, so that neither depends on the caller's units.
"""

import math
from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import NamedTuple, TypeVar

import numpy as np

from sparsewlcp.arrays import Vector, every, largest, norm, some
from sparsewlcp.backends import Auto, Backend, BreakdownError
from sparsewlcp.backends.policy import Rho, regularised
from sparsewlcp.kernels.newton import remainder, uncapped, without_capped
from sparsewlcp.lazy import lazy
from sparsewlcp.newton.analysis import Analysis, analyse
from sparsewlcp.newton.forms import Assembled, Whole
from sparsewlcp.presolve.scaling import Scale, Scaling
from sparsewlcp.presolve.structure import structure_of
from sparsewlcp.problem.data import WLCP
from sparsewlcp.problem.work import Equations, Work

LARGEST_D = 1e30  # the largest D / P that a backend sees; it outweighs all of M
TIGHTEST, LOOSEST = 1e-13, 0.1  # the tolerances that a backend is asked for
LEAST_ROW = 1e-20  # of its ceiling: it keeps P positive in a row whose terms all vanish
WORST_ROW = 10  # how far the worst row may be above the mean, which is all that a backend controls

Outcome = TypeVar("Outcome")


class Regularised(NamedTuple):
    """M + D + ρ P, as it was assembled for the backend."""

    assembled: Assembled
    D: Vector  # infinite where Δx is to be 0
    capped: Vector  # what the backend sees of D
    x: Vector
    rho: Rho
    P: Vector
    row_scale: Vector  # the magnitude of each row at the iterate
    scale: Scale


class NewtonSystem:
    """One problem's Newton matrices. The backend analyses their pattern when it is first needed.

    An `earlier` analysis is kept as far as it serves this problem too. With `whole`, the backend
    gets all of M + D, if it can take that.
    """

    def __init__(
        self,
        problem: WLCP,
        backend: Backend,
        earlier: Analysis | None = None,
        work: Work | None = None,
        whole: bool = False,
    ) -> None:
        self.problem, self.backend, self.whole = problem, backend, whole
        self.work = work or Work()
        self.latest = earlier  # for the next system to keep
        self.is_analysed = earlier is not None and earlier.serves(problem)
        self.ran = ""  # the name of what solved the last system
        self._norm_unit: tuple[Scale | None, float] = None, 0.0  # the last that was asked for

    @lazy
    def scaling(self) -> Scaling:
        if (earlier := self.latest) is None or not self.is_analysed:
            return Scaling(self.problem, structure_of(self.problem))
        scaling = earlier.scaling.again(self.problem)
        self.latest = earlier if scaling.kept else earlier.rescaled(scaling)
        return scaling

    @lazy
    def analysis(self) -> Analysis:
        scaling = self.scaling
        if self.latest is None or not self.is_analysed:
            started = perf_counter()
            try:
                self.latest = analyse(self.backend, scaling, self.whole, self.latest)
                self.is_analysed = True
            finally:
                self.work.analyse_seconds += perf_counter() - started
        return self.latest

    @property
    def is_free_to_choose(self) -> bool:
        """Whether the caller has left it open what is factored, and by which backend."""
        return type(self.backend) is Auto and not self.whole

    @property
    def backend_name(self) -> str:
        """That of what really ran, if anything did."""
        return self.ran or (self.is_analysed and self._solver_name()) or self.backend.name

    def _solver_name(self) -> str:
        return self.analysis.workspace.solver.name

    @lazy
    def saddle_point(self) -> bool:
        """Whether the backend gets rows with no pivot of their own, as a constraint has none."""
        if self.analysis.form.definite or self.problem.is_dominant:
            return False
        return not every(self.scaling.of_data.pivots(self.problem.diagonal))

    def stop_eliminating(self) -> bool:
        """Give the backend all of M + D from now on, if that is more accurate, and say so."""
        if not (self.analysis.form.may_cancel and self.is_free_to_choose):
            return False
        self.whole, self.is_analysed = True, False
        self._norm_unit = None, 0.0
        del self.analysis, self.saddle_point
        return True

    def factor(self, D: Vector, x: Vector, scale: Scale, rho: Rho) -> "Factorisation":
        """Factor M + D + ρ P at the iterate x. Where D is infinite, Δx will be 0."""
        last = self.analysis.workspace.last
        # From one time step to the next, the same bounds are often active.
        if (
            last
            and last.scale is scale
            and _is_zero(rho)
            and _is_zero(last.rho)
            and every(last.D == D)
        ):
            return Factorisation(self, last)
        return Factorisation(self, regularised(partial(self.factor_once, D, x, scale), rho))

    def factor_once(self, D: Vector, x: Vector, scale: Scale, rho: Rho) -> Regularised:
        form, workspace = self.analysis.form, self.analysis.workspace
        row_scale, P = self._proximal_diagonal(x, scale)
        capped = np.minimum(D, LARGEST_D * P)
        units = x if isinstance(form, Whole) else np.where(x > 0, x, scale.x)

        def factor() -> Assembled:
            assembled = form.assemble(capped + rho * P, units)
            workspace.factor(assembled.matrix)
            return assembled

        assembled = self.counted(factor, to_factor=True)
        workspace.last = matrix = Regularised(assembled, D, capped, x, rho, P, row_scale, scale)
        return matrix

    def _proximal_diagonal(self, x: Vector, scale: Scale) -> tuple[Vector, Vector]:
        """The magnitude d of each row, and P = d / max(x̂, |x|) for the scale x̂.

        In a saddle-point matrix ρ P is often the pivot. So it goes by the rows at x, which can be
        far from their scale ŝ: d = |M| |x| + ŝ, and P_j = d_j Σ_i |M_ij| / d_i.
        """
        s = scale.s
        if scale.is_ceiling:
            s = np.clip(self.problem.denominators(x), LEAST_ROW * s, s)
        if not self.saddle_point:
            return s, s / np.maximum(scale.x, np.abs(x))
        d = self.problem.matrix.times(x, magnitudes=True) + s
        P = d * self.problem.matrix.transposed_magnitudes_times(1 / d)
        if not every(P > 0):
            P = np.where(P > 0, P, s / np.maximum(scale.x, np.abs(x)))
        return d, P

    def counted(self, call: Callable[[], Outcome], *, to_factor: bool) -> Outcome:
        """Add a call of the backend to the work, and hold it to the deadline."""
        work, workspace = self.work, self.analysis.workspace
        if to_factor:
            workspace.require_time()
            work.factorisations += 1
        # A matrix that an earlier solve left factored is new to this one's work.
        if to_factor or workspace.account is None or workspace.account[0] is not work:
            workspace.account = work, work.begin(workspace.rows)
        solver, system, started = workspace.solver, workspace.account[1], perf_counter()
        iterations, given_up = solver.iterations, len(getattr(solver, "_given_up", ()))
        try:
            return call()
        except np.linalg.LinAlgError as error:  # which is NumPy's word for it
            raise BreakdownError(str(error)) from error
        finally:
            if to_factor:
                system.factor_seconds += perf_counter() - started
            else:
                system.solve_seconds += perf_counter() - started
            work.add_steps(system, solver.iterations - iterations)
            # A solver of the caller's own need not be a subclass.
            self.ran = solver.name or self.backend.name
            system.backend = getattr(solver, "_factored_by", "") or self.ran
            system.preconditioner = getattr(solver, "_preconditioned_by", None)
            system.given_up += getattr(solver, "_given_up", ())[given_up:]
            system.factor_size = solver.factor_size

    def norm_unit(self, scale: Scale) -> float:
        """The backend's 2-norm of an evenly spread residual whose mean scaled entry is 1."""
        if self._norm_unit[0] is not scale:
            rows = self.analysis.form.row_scale(scale)
            self._norm_unit = scale, float(rows.size / np.float64(norm(1 / rows)))
        return self._norm_unit[1]


def _is_zero(rho: Rho) -> bool:
    return not isinstance(rho, np.ndarray) and not rho


class Factorisation:
    """Solves with one M + D.

    The backend keeps only its latest factors, so going back to an earlier `Factorisation` costs a
    factorisation, which is counted as one.
    """

    def __init__(self, system: NewtonSystem, matrix: Regularised) -> None:
        self.system, self.matrix, self.scale = system, matrix, matrix.scale
        self.workspace = system.analysis.workspace
        self.is_exact = True  # until the backend has had to iterate
        self._has_capped = some(matrix.capped < matrix.D)
        self._observer = system.work.observer if system.work.purpose == "step" else None

    def solve(
        self, rhs: Vector, accuracy: float, refinements: int = 0, guess: Vector | None = None
    ) -> Vector:
        """Solve (M + D) Δx = rhs, aiming at an error of `accuracy` × `scale.s` in each row.

        Up to `refinements` further solves take out what the regularisation and rounding put in.
        """
        if observer := self._observer:
            system, matrix, self._observer = self.system, self.matrix, None
            observer(Equations(system.work.iteration + 1, system.problem, matrix.x, matrix.D, rhs))
        return regularised(partial(self._solve, rhs, accuracy, refinements, guess), self.matrix.rho)

    def _solve(
        self, rhs: Vector, accuracy: float, refinements: int, guess: Vector | None, rho: Rho
    ) -> Vector:
        solver, matrix = self.workspace.solver, self.matrix
        if rho is not matrix.rho:  # bad pivots often show only in a solve
            self.matrix = self.system.factor_once(matrix.D, matrix.x, self.scale, rho)
        elif self.workspace.factored is not matrix.assembled.matrix:
            again = partial(self.workspace.factor, matrix.assembled.matrix)
            self.system.counted(again, to_factor=True)

        def solve() -> Vector:
            if guess is None:
                dx = self._solve_regularised(rhs, accuracy)
            else:
                dx = guess + self._solve_regularised(self._residual(rhs, guess), accuracy)
            return self._refine(rhs, dx, accuracy, refinements) if refinements else dx

        iterations, dx = solver.iterations, self.system.counted(solve, to_factor=False)
        self.is_exact &= solver.iterations == iterations
        return dx

    def _refine(self, rhs: Vector, dx: Vector, accuracy: float, rounds: int) -> Vector:
        error = largest(residual := self._residual(rhs, dx), self.scale.s)
        for _ in range(rounds):
            if error <= WORST_ROW * accuracy:
                break
            better = dx + self._solve_regularised(residual, accuracy)
            new_error = largest(residual := self._residual(rhs, better), self.scale.s)
            if new_error < error:
                dx = better
            if not new_error < error / 2:
                break
            error = new_error
        return dx

    def _residual(self, rhs: Vector, dx: Vector) -> Vector:
        return remainder(rhs, self.system.problem.matrix.times(dx), self.matrix.D, dx)

    def _solve_regularised(self, rhs: Vector, accuracy: float) -> Vector:
        def solve_assembled(b: Vector) -> Vector:
            size = norm(b)
            if size == 0:
                return b
            if not size < np.inf:
                raise BreakdownError("the right-hand side overflowed")
            tol = accuracy * self.system.norm_unit(self.scale) / size
            return self.workspace.solver.solve(b, min(max(tol, TIGHTEST), LOOSEST))

        # Over the smaller entry, a capped row's own right-hand side would move the other unknowns.
        matrix = self.matrix
        rest = without_capped(rhs, matrix.capped, matrix.D) if self._has_capped else rhs
        dx = matrix.assembled.solve(rest, solve_assembled)
        if not largest(dx) < math.inf:
            raise BreakdownError("the direction is not finite")
        return uncapped(dx, rhs, matrix.capped, matrix.D) if self._has_capped else dx
