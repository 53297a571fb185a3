"""Solves (S + X M) Δx = a, in the form (M + D) Δx = a / x with D = S / X.

All regularising and refining happens here. Both are relative to natural sizes that the caller
passes in, so they do not depend on units.
"""

from dataclasses import dataclass
from functools import cached_property
from time import perf_counter

import numpy as np

from sparsewlcp.arrays import Mask, Vector, every, largest, norm, some
from sparsewlcp.backends import Backend, BreakdownError
from sparsewlcp.backends.budget import until
from sparsewlcp.newton.analysis import Analysis, analyse
from sparsewlcp.newton.forms import Assembled
from sparsewlcp.newton.meter import Meter
from sparsewlcp.scaling import Scaling, Sizes
from sparsewlcp.wlcp import WLCP

STIFFEST = 1e30  # the largest relative entry of D that a backend sees; it outweighs all of M
TIGHTEST, LOOSEST = 1e-13, 0.1  # the tolerances that a backend is asked for
# After a breakdown the regularisation grows by this factor, from where rounding no longer hides
# it, until the direction would be of no use.
GROWTH, LEAST_AFTER_BREAKDOWN, MOST_REGULARISATION = 100, 1e-12, 1e-4
WORST_ROW = 10  # how far the worst row may be above the mean, which is all that a backend controls


class NewtonSystem:
    """The structure and scaling of one problem's Newton matrices. Using it does not change it.

    An `earlier` analysis is kept if it serves this problem too. Unless it `reduces`, the backend
    gets all of M + D, if it can take that.
    """

    def __init__(
        self,
        problem: WLCP,
        backend: Backend,
        earlier: Analysis | None = None,
        meter: Meter | None = None,
        deadline: float = np.inf,
        reduces: bool = True,
    ) -> None:
        self.meter, self._backend, self.deadline = meter or Meter(), backend, deadline
        self._norm_unit: tuple[Sizes | None, float] = None, 0.0  # the last that was asked for
        started = perf_counter()
        try:
            if earlier is not None and earlier.serves(problem):
                self.scaling = earlier.scaling.again(problem)
                self.analysis = earlier if self.scaling.kept else earlier.rescaled(self.scaling)
            else:
                self.scaling = Scaling(problem, problem.structure)
                with until(deadline):
                    self.analysis = analyse(problem, backend, self.scaling, reduces)
        finally:
            self.meter.analyse_seconds += perf_counter() - started

    @property
    def backend(self) -> str:
        """The name of what really ran."""
        return self.analysis.shared.solver.name or self._backend.name

    @cached_property
    def saddle_point(self) -> bool:
        """Whether the backend gets rows with no pivot of their own, as a constraint has none."""
        problem = self.scaling.problem
        if self.analysis.form.definite or problem.is_dominant:
            return False
        return not every(self.scaling.of_data.pivots(problem.diagonal))

    def norm_unit(self, sizes: Sizes) -> float:
        """The backend's 2-norm of an evenly spread residual whose mean relative size is 1."""
        if self._norm_unit[0] is not sizes:
            scale = self.analysis.form.row_scale(sizes)
            self._norm_unit = sizes, float(scale.size / np.float64(norm(1 / scale)))
        return self._norm_unit[1]

    def _reusable(self, diagonal: Vector, sizes: Sizes) -> "Factorisation | None":
        """From one time step to the next, the same bounds often hold."""
        if (parts := self.analysis.shared.unregularised) is None:
            return None
        last = Factorisation(self, *parts)
        return last if last.sizes is sizes and every(last.given == diagonal) else None

    def _units(self, x: Vector, sizes: Sizes) -> tuple[Vector, Vector]:
        """The size of each row's terms, and the diagonal of which ρ is a share.

        In a saddle-point matrix ρ is often the pivot. So it goes by the terms at x, which can be
        far from the sizes: x_j counts for as much as it can move before it outweighs them.
        """
        by_sizes = sizes.s / np.maximum(sizes.x, np.abs(x))
        if not self.saddle_point:
            return sizes.s, by_sizes
        A = self.scaling.problem.magnitudes
        terms = A @ np.abs(x) + sizes.s
        by_terms = terms * ((1 / terms) @ A)
        return terms, np.where(by_terms > 0, by_terms, by_sizes)

    def factor(
        self, diagonal: Vector, x: Vector, sizes: Sizes, regularisation: float
    ) -> "Factorisation":
        """Factor M + D + ρ I at the iterate `x`. Where D is infinite, Δx will be 0.

        ρ is `regularisation`, and grows if the factorisation breaks down.
        """
        form, shared = self.analysis.form, self.analysis.shared
        if not regularisation and (last := self._reusable(diagonal, sizes)):
            return last
        terms, unit = self._units(x, sizes)
        capped = np.minimum(diagonal, STIFFEST * unit)
        stiff = diagonal > capped
        units = np.where(x > 0, x, sizes.x) if form.definite else x
        while True:
            try:
                with self.meter.using(shared.solver, self.deadline, to_factor=True):
                    assembled = form.assemble(capped + regularisation * unit, units)
                    self.meter.rows = max(self.meter.rows, assembled.matrix.shape[0])
                    shared.factor(assembled.matrix)
                parts = assembled, diagonal, capped, stiff, sizes, terms, unit
                shared.unregularised = None if regularisation else parts
                return Factorisation(self, *parts)
            except BreakdownError:
                if regularisation > MOST_REGULARISATION:
                    raise
                regularisation = max(GROWTH * regularisation, LEAST_AFTER_BREAKDOWN)


@dataclass(eq=False)
class Factorisation:
    """Solves with one M + D. It stays valid after others have been made."""

    system: NewtonSystem
    assembled: Assembled
    given: Vector  # D, which is infinite where an unknown is pinned
    capped: Vector  # what the backend saw of it,
    stiff: Mask  # and where that is less
    sizes: Sizes
    terms: Vector  # the size of each row at the iterate
    unit: Vector  # the proximal term is ρ times this diagonal

    @cached_property
    def diagonal(self) -> Vector:
        """D, with 0 for ∞."""
        return np.where(self.pinned, 0, self.given)

    @cached_property
    def pinned(self) -> Mask:
        return np.isinf(self.given)

    def solve(
        self, rhs: Vector, accuracy: float, refinements: int = 0, guess: Vector | None = None
    ) -> Vector:
        """Solve (M + D) Δx = rhs, aiming at an error of `accuracy` × `sizes.s` in each row.

        Up to `refinements` further solves take out what the regularisation and rounding put in.
        """
        system = self.system
        with system.meter.using(system.analysis.shared.solver, system.deadline, to_factor=False):
            if guess is None:
                dx = self._solve_regularised(rhs, accuracy)
            else:
                dx = guess + self._solve_regularised(self._remainder(rhs, guess)[0], accuracy)
            return self._refine(rhs, dx, accuracy, refinements) if refinements else dx

    def _refine(self, rhs: Vector, dx: Vector, accuracy: float, rounds: int) -> Vector:
        remainder, error = self._remainder(rhs, dx)
        for _ in range(rounds):
            if error <= WORST_ROW * accuracy:
                break
            better = dx + self._solve_regularised(remainder, accuracy)
            remainder, new_error = self._remainder(rhs, better)
            if new_error < error:
                dx = better
            if not new_error < error / 2:
                break
            error = new_error
        return dx

    def _remainder(self, rhs: Vector, dx: Vector) -> tuple[Vector, float]:
        remainder = rhs - self.system.analysis.M @ dx - self.diagonal * dx
        remainder[self.pinned] = 0
        return remainder, largest(remainder / self.sizes.s)

    def _solve_regularised(self, rhs: Vector, accuracy: float) -> Vector:
        def solve_assembled(b: Vector) -> Vector:
            size = norm(b)
            if size == 0:
                return b
            if not size < np.inf:
                raise BreakdownError("the right-hand side overflowed")
            tol = min(max(accuracy * self.system.norm_unit(self.sizes) / size, TIGHTEST), LOOSEST)
            return self.system.analysis.shared.solve(self.assembled.matrix, b, tol)

        # Over the smaller entry, a stiff row's own right-hand side would move the other unknowns.
        stiff = self.stiff
        any_stiff = some(stiff)
        dx = self.assembled.solve(np.where(stiff, 0.0, rhs) if any_stiff else rhs, solve_assembled)
        if not largest(dx) < np.inf:
            raise BreakdownError("the direction is not finite")
        return np.where(stiff, (self.capped * dx + rhs) / self.given + 0.0, dx) if any_stiff else dx
