"""What is found out once about M: its best form, and the backend's analysis of that form."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any

from sparsewlcp.arrays import Mask, Matrix, Vector, every, identical, row_lengths
from sparsewlcp.backends import Backend, LinearSolver, UnsuitableError
from sparsewlcp.backends.budget import require_time
from sparsewlcp.backends.cost import Count, Rates
from sparsewlcp.newton.condensed import condense
from sparsewlcp.newton.forms import Balanced, Form, Reduced, Whole, coupling
from sparsewlcp.newton.gram import gram_entries
from sparsewlcp.scaling import Scaling
from sparsewlcp.structure import without
from sparsewlcp.wlcp import WLCP

FILL_ALLOWED = 20  # entries in Gᵀ D G per entry of M, above which M + D is the cheaper form
FILL_LIMIT = 10**8  # and their number, above which the reduced form is not even a last resort
PRODUCT_RATES = Rates(flops_per_second=2e7, bytes_per_entry=40)  # of laying out those products


class SharedSolver:
    """A backend's solver, for any number of matrices in the analysed pattern.

    It has room for the factors of one. Solving with an earlier matrix factors that one again.
    """

    def __init__(self, solver: LinearSolver) -> None:
        self.solver = solver
        self._factored: Matrix | None = None
        self.unregularised: tuple[Any, ...] | None = None  # the last factorisation, if it was
        self._seconds = 0.0, 0.0  # of the last two factorisations; the next is seldom faster

    def factor(self, matrix: Matrix) -> None:
        if matrix is not self._factored:
            require_time(min(self._seconds))
            self._factored, started = None, perf_counter()  # a breakdown spoils the old factors
            self.solver.factor(matrix)
            self._factored, self._seconds = matrix, (self._seconds[1], perf_counter() - started)

    def solve(self, matrix: Matrix, rhs: Vector, tol: float) -> Vector:
        self.factor(matrix)
        return self.solver.solve(rhs, tol)


@dataclass(frozen=True)
class Analysis:
    M: Matrix
    free: Mask  # the unknowns without bounds, which have a say in the choice of form
    fixed: Mask  # and those that it leaves out
    scaling: Scaling  # that the form is equilibrated by
    form: Form
    shared: SharedSolver

    def serves(self, problem: WLCP) -> bool:
        still_fixed = problem.fixed is self.fixed or every(problem.fixed[self.fixed])
        return problem.M is self.M and identical(problem.free, self.free) and still_fixed

    def rescaled(self, scaling: Scaling) -> "Analysis":
        return replace(self, scaling=scaling, form=self.form.rescaled(scaling))


def analyse(problem: WLCP, backend: Backend, scaling: Scaling, reduces: bool) -> Analysis:
    """The best form that the backend takes. If it takes none, its last refusal is raised."""
    sizes = scaling.initial
    for form in _forms(problem, scaling, reduces):
        typical = form.assemble(sizes.s / sizes.x, sizes.x).matrix
        try:
            solver = backend.analyse(typical, form.definite)
            shared = SharedSolver(solver)
            return Analysis(problem.M, problem.free, problem.fixed, scaling, form, shared)
        except UnsuitableError as error:
            refusal = error
    raise refusal


def _forms(problem: WLCP, scaling: Scaling, reduces: bool) -> Iterator[Form]:
    structure = scaling.structure
    M = without(structure.balanced(problem.M), problem.fixed)
    block, t = structure.diagonal_block, structure.balance
    possible = preferred = False
    if block is not None:
        G = coupling(M, block)
        fill = gram_entries(G)
        # An equation has no D of its own, so eliminating it divides by the regularisation.
        equations = problem.free & (M.diagonal() == 0)
        possible = fill <= max(FILL_LIMIT, 2 * M.nnz)
        preferred = (
            reduces and possible and fill <= FILL_ALLOWED * M.nnz and not equations[block].any()
        )
        # Nor has an amount strictly between its bounds, in the end, unless a weight holds it.
        if preferred and not problem.w.any():
            preferred = bool(scaling.of_data.pivots(problem.diagonal)[block].all())
    if block is not None and preferred:
        # Pairs leave a Laplacian, whose solvers do any further eliminations as cheaply.
        form = condense(Reduced(M, block, G), repeatedly=bool((row_lengths(G) > 2).any()))
        yield form if t is None else Balanced(form, t)
    yield Whole(M, structure, scaling)
    if block is not None and possible and not preferred:
        Count(fill, fill).require(PRODUCT_RATES)
        form = Reduced(M, block, G)
        yield form if t is None else Balanced(form, t)
