"""What is found out once about M: its best form, and the backend's analysis of that form."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sparsewlcp.arrays import Mask, Matrix, Vector
from sparsewlcp.backends import Backend, LinearSolver, UnsuitableError
from sparsewlcp.newton.condensed import condense
from sparsewlcp.newton.forms import Form, Reduced, Whole, is_dense
from sparsewlcp.newton.structure import Structure, find_structure
from sparsewlcp.scaling import Scaling
from sparsewlcp.wlcp import WLCP

FILL_ALLOWED = 20  # products in Gᵀ D G per entry of M, above which M + D is the cheaper form
FILL_LIMIT = 10**8  # and their number, above which the reduced form is not even a last resort


class SharedSolver:
    """A backend's solver, for any number of matrices in the analysed pattern.

    It has room for the factors of one. Solving with an earlier matrix factors that one again.
    """

    def __init__(self, solver: LinearSolver) -> None:
        self.solver = solver
        self._factored: Matrix | None = None

    def factor(self, matrix: Matrix) -> None:
        if matrix is not self._factored:
            self._factored = None  # a breakdown or Ctrl-C spoils the factors that were there
            self.solver.factor(matrix)
            self._factored = matrix

    def solve(self, matrix: Matrix, rhs: Vector, tol: float) -> Vector:
        self.factor(matrix)
        return self.solver.solve(rhs, tol)


@dataclass(frozen=True)
class Analysis:
    M: Matrix
    free: Mask  # the unknowns without bounds, which have a say in the choice of form
    structure: Structure
    form: Form
    shared: SharedSolver

    def serves(self, problem: WLCP) -> bool:
        return problem.M is self.M and np.array_equal(_free(problem), self.free)


def analyse(problem: WLCP, backend: Backend, scaling: Scaling) -> Analysis:
    """The best form that the backend takes. If it takes none, its last refusal is raised."""
    sizes, structure = scaling.initial, find_structure(problem.M)
    for form in _forms(problem, structure, scaling):
        typical = form.assemble(sizes.s / sizes.x, sizes.x).matrix
        try:
            solver = backend.analyse(typical, form.definite)
            return Analysis(problem.M, _free(problem), structure, form, SharedSolver(solver))
        except UnsuitableError as error:
            refusal = error
    raise refusal


def _forms(problem: WLCP, structure: Structure, scaling: Scaling) -> Iterator[Form]:
    M, block = problem.M, structure.diagonal_block
    possible = preferred = False
    if block is not None:
        lengths = np.diff(M.indptr)[block].astype(float)
        dense = is_dense(int(lengths.sum()), lengths.size, problem.n - lengths.size)
        fill = 0 if dense else lengths @ lengths
        # An equation has no D of its own, so eliminating it divides by the regularisation.
        equations = _free(problem) & (M.diagonal() == 0)
        possible = fill <= max(FILL_LIMIT, 2 * M.nnz)
        preferred = possible and fill <= FILL_ALLOWED * M.nnz and not equations[block].any()
    if block is not None and preferred:
        yield condense(Reduced(M, block))
    yield Whole(M, structure.symmetric, scaling)
    if block is not None and possible and not preferred:
        yield Reduced(M, block)


def _free(problem: WLCP) -> Mask:
    return np.isinf(problem.lower) & np.isinf(problem.upper)
