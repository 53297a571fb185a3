"""What is found out once about M: its best form, and the backend's analysis of that form."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any

from sparsewlcp.arrays import Mask, Matrix, every, identical, with_values
from sparsewlcp.backends import Backend, LinearSolver, UnsuitableError
from sparsewlcp.backends.cost import Count, Rates
from sparsewlcp.backends.graph import symmetrising_signs
from sparsewlcp.deadline import require_time
from sparsewlcp.kernels.csr import Csr
from sparsewlcp.newton.condensed import condense
from sparsewlcp.newton.forms import Form, Reduced, RowScaled, Whole, coupling
from sparsewlcp.newton.gram import gram_entries
from sparsewlcp.presolve.scaling import Scaling
from sparsewlcp.presolve.structure import without
from sparsewlcp.problem.data import WLCP
from sparsewlcp.problem.work import System, Work

FILL_ALLOWED = 20  # entries in Gᵀ D G per entry of M, above which M + D is the cheaper form
FILL_LIMIT = 10**8  # and their number, above which the reduced form is not even a last resort
PRODUCT_RATES = Rates(flops_per_second=2e7, bytes_per_entry=40)  # of laying out those products


class Workspace:
    """A backend's solver. It has room for the factors of one matrix at a time."""

    def __init__(self, solver: LinearSolver, typical: Matrix, definite: bool) -> None:
        self.solver, self.pattern, self.definite = solver, typical, definite
        self.rows: int = typical.shape[0]
        self.factored: Matrix | None = None
        self.last: Any = None  # the `Regularised` matrix that was assembled last
        self.account: tuple[Work, System] | None = None  # which solves are added to
        self._seconds = 0.0, 0.0  # of the last two factorisations; the next is seldom faster

    def require_time(self) -> None:
        require_time(min(self._seconds))

    def factor(self, matrix: Matrix) -> None:
        self.factored, started = None, perf_counter()  # a breakdown spoils the old factors
        self.solver.factor(matrix)
        self.factored, self._seconds = matrix, (self._seconds[1], perf_counter() - started)

    def takes(self, typical: Matrix, definite: bool) -> bool:
        """Whether a matrix with new values has the pattern and the symmetry that were analysed."""
        old = self.pattern
        if definite != self.definite or not identical(with_values(old, typical.data), typical):
            return False
        return identical(symmetrising_signs(old, definite), symmetrising_signs(typical, definite))


@dataclass(frozen=True)
class Analysis:
    M: Csr
    free: Mask  # the unknowns without bounds, which have a say in the choice of form
    fixed: Mask  # and those that it leaves out
    scaling: Scaling  # that the form is equilibrated by
    form: Form
    workspace: Workspace

    def serves(self, problem: WLCP) -> bool:
        still_fixed = problem.fixed is self.fixed or every(problem.fixed[self.fixed])
        return problem.matrix is self.M and identical(problem.free, self.free) and still_fixed

    def rescaled(self, scaling: Scaling) -> "Analysis":
        form = self.form.rescaled(scaling) if isinstance(self.form, Whole) else self.form
        return replace(self, scaling=scaling, form=form)


def analyse(backend: Backend, scaling: Scaling, whole: bool, old: Analysis | None) -> Analysis:
    """The best form that the backend takes. If it takes none, its last refusal is raised.

    If only M's values have changed since an `old` analysis, the backend keeps its symbolic work.
    """
    problem, scale = scaling.problem, scaling.initial
    require_time()
    for form in _forms(problem, scaling, whole):
        require_time()
        typical = form.assemble(scale.s / scale.x, scale.x).matrix
        try:
            if old is not None and old.workspace.takes(typical, form.definite):
                workspace = old.workspace
                workspace.last = None
            else:
                solver = backend.analyse(typical, form.definite)
                workspace = Workspace(solver, typical, form.definite)
            return Analysis(problem.matrix, problem.free, problem.fixed, scaling, form, workspace)
        except UnsuitableError as error:
            refusal = error
    raise refusal


def _forms(problem: WLCP, scaling: Scaling, whole: bool) -> Iterator[Form]:
    structure = scaling.structure
    M = without(structure.row_scaled(problem.M), problem.fixed)
    block, t = structure.diagonal_block, structure.row_scaling
    is_tried = block is not None and not whole and _has_pivots(problem, scaling, block)
    if block is not None and is_tried:
        G = coupling(M, block)
        if is_tried := gram_entries(G) <= min(FILL_ALLOWED * M.nnz, max(FILL_LIMIT, 2 * M.nnz)):
            # Pairs leave a Laplacian, whose solvers do any further eliminations as cheaply.
            reduced = Reduced(M, block, G)
            form = condense(reduced, repeatedly=reduced.may_cancel)
            yield form if t is None else RowScaled(form, t)
    yield Whole(M, structure, scaling)
    if block is not None and not is_tried:
        G = coupling(M, block)
        if (fill := gram_entries(G)) <= max(FILL_LIMIT, 2 * M.nnz):
            Count(fill, fill).require(PRODUCT_RATES)
            form = Reduced(M, block, G)
            yield form if t is None else RowScaled(form, t)


def _has_pivots(problem: WLCP, scaling: Scaling, block: Mask) -> bool:
    """Whether eliminating the block would not divide by the regularisation."""
    if (problem.free & (problem.diagonal == 0))[block].any():  # an equation has no D of its own
        return False
    # Nor has an amount strictly between its bounds, in the end, unless a weight holds it.
    return problem.box.has_weights or bool(scaling.of_data.pivots(problem.diagonal)[block].all())
