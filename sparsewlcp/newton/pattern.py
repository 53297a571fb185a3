"""A fixed sparsity pattern, for each iteration to write its values into."""

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import (
    Indices,
    Matrix,
    Vector,
    by_row,
    entry_rows,
    with_int32_indices,
    with_values,
)


class Pattern:
    """A matrix with its whole diagonal stored, and with room for the entries of `room`."""

    def __init__(self, matrix: Matrix, room: Matrix | None = None) -> None:
        if room is None and matrix.diagonal().all() and matrix.has_canonical_format:
            self.matrix = with_int32_indices(with_values(matrix, matrix.data))
        else:
            identity = sp.eye_array(matrix.shape[0], format="csr")
            # Imaginary parts hold the places open, since SciPy drops the zeros of a sum.
            both = sp.csr_array(matrix + 1j * (identity if room is None else identity + room))
            both.sort_indices()
            self.matrix = with_values(with_int32_indices(both), both.data.real.copy())
        [self.diagonal] = (entry_rows(self.matrix) == self.matrix.indices).nonzero()

    def positions(self, rows: Indices, columns: Indices) -> Indices:
        """Where these entries are stored."""
        if not rows.size:
            return rows
        places = with_values(self.matrix, np.arange(self.matrix.nnz, dtype=np.int32))
        found: Indices = places[rows, columns]
        return found

    def scaled(self, values: Vector, left: Vector, right: Vector) -> Matrix:
        """diag(left) A diag(right), which stays exactly symmetric when the two are equal."""
        factors = by_row(self.matrix, left)
        factors *= right.take(self.matrix.indices)
        return with_values(self.matrix, np.multiply(factors, values, out=factors))
