"""Row matching: gives each equation to its unknown, with the sign that makes M monotone.

An unknown with a bound owns its row. The rows of the others are equations, which a modeller may
write in any order and with either sign. Newton's direction does not care, but the regularisation,
the choice of pivots and the reading of null vectors all take row i to belong to x_i. In a monotone
model an equation looks like its unknown's column, and that is how the two are matched.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import (
    Indices,
    Mask,
    Matrix,
    Vector,
    by_row,
    identical,
    with_mirror,
    with_values,
)
from sparsewlcp.presolve.colouring import match_rows, match_rows_locally
from sparsewlcp.presolve.structure import nonmonotone_entries, structure_of, without
from sparsewlcp.presolve.symmetry import along_forest
from sparsewlcp.problem.data import WLCP

CONVINCING = 3  # times fewer nonmonotone entries; in a small matrix, chance can halve them


@dataclass
class RowMatching:
    """Row i of the restated problem is `signs[i]` times the caller's row `order[i]`.

    That rounds nothing, so whatever is shown of the one problem holds for the other.
    """

    written: WLCP
    restated: WLCP
    order: Indices | None = None  # unless the rows stay as they are
    signs: Vector | float = 1.0

    @classmethod
    def of(cls, problem: WLCP) -> "RowMatching":
        as_written = cls(problem, problem)
        if not problem.box.has_free or structure_of(problem).signs is not None:
            return as_written
        M, order = without(problem.M, problem.fixed), np.arange(problem.n)
        resigned = None
        if _has_symmetric_pattern(M):
            resigned = cls._with_order(problem, M, order)
            if structure_of(resigned.restated).signs is not None:
                return resigned
        reordered = cls._with_order(problem, M, match_rows(M, problem.free))
        if structure_of(reordered.restated).signs is not None:
            return reordered
        # Short of symmetry, rows change only if that takes away most of what is not monotone.
        best = _if_convincing(resigned or cls._with_order(problem, M, order), as_written)
        if not best.nonmonotone:
            return best
        local = cls._with_order(problem, M, match_rows_locally(M, problem.free))
        return _if_convincing(
            min(local, reordered, key=lambda matching: matching.nonmonotone), best
        )

    @classmethod
    def _with_order(cls, problem: WLCP, M: Matrix, order: Indices) -> "RowMatching":
        signs = _signs(M[order], problem.free)
        if (signs > 0).all() and (np.diff(order) > 0).all():
            return cls(problem, problem)
        return cls(problem, _restated(problem, order, signs), order, signs)

    @cached_property
    def nonmonotone(self) -> int:
        return int(nonmonotone_entries(self.restated.M, self.restated.fixed).sum())

    def serves(self, problem: WLCP) -> bool:
        written = self.written
        same_bounds = problem.box is written.box or identical(problem.free, written.free)
        return problem.matrix is written.matrix and same_bounds

    def restate(self, problem: WLCP) -> WLCP:
        """A problem that it serves, with the equations in their places."""
        if self.restated is self.written:
            return problem
        if problem is self.written:
            return self.restated
        same = {name: getattr(problem, name) for name in ("w", "lower", "upper", "x0")}
        return self.restated.changed(q=self.forward(problem.q), **same)

    def applied_to(self, problem: WLCP) -> WLCP:
        """The same order and signs for another M, such as a later Jacobian."""
        return problem if self.order is None else _restated(problem, self.order, self.signs)

    def forward(self, per_row: Vector) -> Vector:
        return per_row if self.order is None else self.signs * per_row[self.order]

    def back(self, per_row: Vector) -> Vector:
        """From the restated rows to the caller's."""
        if self.order is None:
            return per_row + 0.0
        written = np.empty_like(per_row)
        written[self.order] = self.signs * per_row + 0.0
        return written


def _restated(problem: WLCP, order: Indices, signs: Vector | float) -> WLCP:
    rows = problem.M[order]
    rows.data *= by_row(rows, np.broadcast_to(signs, problem.n))
    return problem.changed(M=rows, q=signs * problem.q[order])


def _signs(M: Matrix, free: Mask) -> Vector:
    """A monotone M has no negative diagonal, and opposite mirror entries beside a zero one."""
    diagonal = M.diagonal()
    M, mirror = with_mirror(M)
    agreement, is_zero = np.sign(M.data) * np.sign(mirror), diagonal == 0
    telling = by_row(M, is_zero) | is_zero[M.indices]
    known = np.where(free, np.sign(diagonal), 1.0)
    return along_forest(with_values(M, -agreement * telling), known)[0]


def _if_convincing(other: RowMatching, present: RowMatching) -> RowMatching:
    return other if CONVINCING * other.nonmonotone < present.nonmonotone else present


def _has_symmetric_pattern(M: Matrix) -> bool:
    pattern = with_values(M, np.ones(M.nnz, bool))
    return bool(sp.csr_array(pattern.multiply(pattern.T)).nnz == M.nnz)
