"""A second elimination, of the unknowns that have few neighbours."""

import numpy as np

from sparsewlcp.arrays import Mask, Matrix, Vector, by_row, entry_rows, with_values
from sparsewlcp.backends import BreakdownError
from sparsewlcp.newton.forms import Assembled, Reduced, Solve
from sparsewlcp.newton.gram import gram_pattern, gram_terms
from sparsewlcp.newton.pattern import Pattern
from sparsewlcp.presolve.scaling import Scale

NEIGHBOURS = 6  # neighbours; an unknown with more adds too many entries as it goes
WORTHWHILE = 0.3  # the least share of the unknowns that must go
LEAST_SIZE = 150  # below this, any backend is done before the elimination is set up
LUBY_ROUNDS = 3  # of Luby's algorithm; later ones find few more


class Condensed:
    """C − Bᵀ D⁻¹ B, where a reduced matrix is [[D, B], [Bᵀ, C]] with D diagonal.

    Of a Laplacian plus a diagonal, this is another, and often a fifth of the size.
    """

    definite = True
    pattern: Pattern
    may_cancel: bool

    def __init__(self, reduced: "Reduced | Condensed", block: Mask) -> None:
        self.reduced, self.may_cancel = reduced, reduced.may_cancel
        self.first, self.second = np.flatnonzero(block), np.flatnonzero(~block)
        whole = reduced.pattern.matrix
        places = with_values(whole, np.arange(whole.nnz))
        self.D_places = reduced.pattern.diagonal[self.first]
        self.B_places = places[self.first][:, self.second]
        C = places[self.second][:, self.second]
        self.pattern = gram_pattern(with_values(C, C.data + 1.0), self.B_places)
        self.C_places, self.C_targets = C.data, np.flatnonzero(self.pattern.matrix.data)
        self.left, self.right, targets = gram_terms(self.B_places, self.pattern)
        self.targets = targets.astype(np.intp)

    def row_scale(self, scale: Scale) -> Vector:
        return self.reduced.row_scale(scale)[self.second]

    def assemble(self, diagonal: Vector, units: Vector) -> Assembled:
        matrix, solve_whole = self.reduced.assemble(diagonal, units)
        whole = matrix.data
        if not (whole[self.D_places] > 0).all():
            raise BreakdownError("the matrix is not positive definite")
        root = 1 / np.sqrt(whole[self.D_places])
        entries = whole[self.B_places.data] * by_row(self.B_places, root)
        B = with_values(self.B_places, entries)  # D^−½ B
        B_transpose, products = B.T, entries[self.left] * entries[self.right]
        values = -np.bincount(self.targets, products, self.pattern.matrix.nnz)
        values = values.astype(float, copy=False)
        values[self.C_targets] += whole[self.C_places]

        def solve(rhs: Vector, solve_condensed: Solve) -> Vector:
            def solve_reduced(b: Vector) -> Vector:
                first, x = root * b[self.first], np.empty_like(b)
                x[self.second] = second = solve_condensed(b[self.second] - B_transpose @ first)
                x[self.first] = root * (first - B @ second)
                return x

            return solve_whole(rhs, solve_reduced)

        return Assembled(with_values(self.pattern.matrix, values), solve)


def condense(reduced: Reduced | Condensed, repeatedly: bool) -> Reduced | Condensed:
    """The condensed form where it pays, and if `repeatedly`, that of the condensed form too."""
    pattern = reduced.pattern.matrix
    if pattern.shape[0] < LEAST_SIZE:
        return reduced
    block = _independent_set(pattern)
    if not WORTHWHILE <= block.mean() < 1:
        return reduced
    condensed = Condensed(reduced, block)
    return condense(condensed, repeatedly) if repeatedly else condensed


def _independent_set(pattern: Matrix) -> Mask:
    """Unknowns with few neighbours, no two of them neighbours, by Luby's algorithm."""
    n = pattern.shape[0]
    neighbours = np.diff(pattern.indptr) - 1
    rank = neighbours + np.random.default_rng(0).random(n)
    rows, columns = entry_rows(pattern), pattern.indices
    block, undecided = np.zeros(n, bool), neighbours <= NEIGHBOURS
    for _ in range(LUBY_ROUNDS):
        contested = np.flatnonzero(undecided[rows] & undecided[columns])
        rows, columns = rows[contested], columns[contested]
        chosen = undecided.copy()
        chosen[rows[rank[columns] < rank[rows]]] = False
        block |= chosen
        undecided[rows[chosen[columns]]] = False
    return block
