"""Solves (S + X M) Δx = a, in the form (M + D) Δx = a / x with D = S / X."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from time import perf_counter
from typing import TypeAlias

import numpy as np

from sparsewlcp.arrays import Vector, largest, norm
from sparsewlcp.backends import Backend, BreakdownError, LinearSolver, UnsuitableError
from sparsewlcp.newton.condensed import Condensed, condense
from sparsewlcp.newton.forms import Reduced, Whole, is_dense
from sparsewlcp.newton.structure import find_structure
from sparsewlcp.result import Work
from sparsewlcp.scaling import Sizes, natural_sizes, sizes_of_data
from sparsewlcp.wlcp import WLCP

Form: TypeAlias = Whole | Reduced | Condensed

PINNED = 1e30  # a relative diagonal entry that holds its unknown still
TIGHTEST, LOOSEST = 1e-13, 0.1  # the tolerances that a backend is asked for
FILL_ALLOWED = 20  # products in Gᵀ D G per entry of M, above which M + D is the cheaper form
FILL_LIMIT = 10**8  # and their number, above which the reduced form is not even a last resort


class NewtonSystem:
    """Assembles, regularises and refines. Only the backend sees the assembled matrix.

    Accuracy and regularisation are relative to `sizes`, so they do not depend on units.
    """

    def __init__(self, problem: WLCP, backend: Backend) -> None:
        self._problem, self._backend = problem, backend
        self._solver: LinearSolver | None = None
        self.work = Work()

    @cached_property
    def sizes(self) -> Sizes:
        return natural_sizes(self._problem)

    @property
    def backend(self) -> str:
        """The name of what really ran."""
        return (self._solver and self._solver.name) or self._backend.name

    def factor(self, diagonal: Vector, x: Vector, regularisation: float) -> None:
        """Factor M + D + ρ I at the iterate `x`. Where D is infinite, Δx will be 0.

        ρ is `regularisation`, and grows if the factorisation breaks down.
        """
        form, solver = self.analysis
        unit = self.sizes.s / np.maximum(self.sizes.x, np.abs(x))
        self._pinned = np.flatnonzero(np.isinf(diagonal))
        self._diagonal = np.minimum(diagonal, PINNED * unit)
        # The 2-norm of an evenly spread residual whose relative size is 1 on average.
        scale = form.row_scale(self.sizes.x, self.sizes.s)
        self._norm_unit = scale.size / np.float64(norm(1 / scale))
        units = np.where(x > 0, x, self.sizes.x) if form.definite else x
        with self._timed("factor_seconds"):
            while True:
                self.work = replace(self.work, factorisations=self.work.factorisations + 1)
                try:
                    solver.factor(form.assemble(self._diagonal + regularisation * unit, units))
                    return
                except BreakdownError:
                    if regularisation > 1e-4:
                        raise
                    regularisation = max(100 * regularisation, 1e-12)

    def solve(
        self, rhs: Vector, accuracy: float, refinements: int = 0, guess: Vector | None = None
    ) -> Vector:
        """Solve (M + D) Δx = rhs, aiming at an error of `accuracy` × `sizes.s` in each row.

        Up to `refinements` further solves take out what the regularisation and rounding put in.
        """
        with self._timed("solve_seconds"):
            if guess is None:
                dx = self._solve_regularised(rhs, accuracy)
            else:
                dx = guess + self._solve_regularised(self._remainder(rhs, guess)[0], accuracy)
            if refinements:
                dx = self._refine(rhs, dx, accuracy, refinements)
        return dx

    def _refine(self, rhs: Vector, dx: Vector, accuracy: float, rounds: int) -> Vector:
        remainder, error = self._remainder(rhs, dx)
        for _ in range(rounds):
            if error <= 10 * accuracy:  # the worst row, where a backend controls only the mean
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
        remainder = rhs - self._problem.M @ dx - self._diagonal * dx
        remainder[self._pinned] = 0
        return remainder, largest(remainder / self.sizes.s)

    def _solve_regularised(self, rhs: Vector, accuracy: float) -> Vector:
        form, solver = self.analysis

        def solve(b: Vector) -> Vector:
            size = norm(b)
            if size == 0:
                return b
            if not np.isfinite(size):
                raise BreakdownError("the right-hand side overflowed")
            return solver.solve(b, min(max(accuracy * self._norm_unit / size, TIGHTEST), LOOSEST))

        if self._pinned.size:
            rhs = rhs.copy()
            rhs[self._pinned] = 0
        dx = form.solve(rhs, solve)
        if not np.isfinite(dx).all():
            raise BreakdownError("the direction is not finite")
        dx[self._pinned] = 0
        return dx

    @cached_property
    def analysis(self) -> tuple[Form, LinearSolver]:
        """The best form that the backend takes, and its solver."""
        with self._timed("analyse_seconds"):
            for form in self._forms():
                typical = form.assemble(self.sizes.s / self.sizes.x, self.sizes.x)
                try:
                    self._solver = self._backend.analyse(typical, form.definite)
                    return form, self._solver
                except UnsuitableError as error:
                    refusal = error
        raise refusal

    def _forms(self) -> Iterator[Form]:
        problem, M = self._problem, self._problem.M
        structure = find_structure(M)
        block = structure.diagonal_block
        possible = preferred = False
        if block is not None:
            lengths = np.diff(M.indptr)[block].astype(float)
            dense = is_dense(int(lengths.sum()), lengths.size, problem.n - lengths.size)
            fill = 0 if dense else lengths @ lengths
            # An equation has no D of its own, so eliminating it divides by the regularisation.
            equations = np.isinf(problem.lower) & np.isinf(problem.upper) & (M.diagonal() == 0)
            possible = fill <= max(FILL_LIMIT, 2 * M.nnz)
            preferred = possible and fill <= FILL_ALLOWED * M.nnz and not equations[block].any()
        if block is not None and preferred:
            yield condense(Reduced(M, block))
        sizes = sizes_of_data(problem) if self.sizes.from_start else self.sizes
        yield Whole(M, 1 / sizes.s, sizes.x, structure.symmetric)
        if block is not None and possible and not preferred:
            yield Reduced(M, block)

    @contextmanager
    def _timed(self, phase: str) -> Iterator[None]:
        started = perf_counter()
        try:
            yield
        finally:
            update = {phase: getattr(self.work, phase) + perf_counter() - started}
            if self._solver is not None:
                update["linear_iterations"] = self._solver.iterations
                update["factor_size"] = max(self.work.factor_size, self._solver.factor_size)
            self.work = replace(self.work, **update)
