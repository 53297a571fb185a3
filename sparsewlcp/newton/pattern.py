"""A fixed sparsity pattern, for each iteration to write its values into."""

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import (
    Indices,
    Matrix,
    Vector,
    compiled,
    from_arrays,
    pattern_of,
    remembering,
    with_values,
)
from sparsewlcp.kernels.csr import Csr
from sparsewlcp.kernels.entries import scaled, with_diagonal


class Pattern:
    """A matrix with its whole diagonal stored, and with room for the entries of `room`."""

    def __init__(self, matrix: Matrix, room: Matrix | None = None) -> None:
        if room is not None:
            # Imaginary parts hold the places open, since SciPy drops the zeros of a sum.
            both = sp.csr_array(matrix + 1j * room)
            matrix = with_values(both, both.data.real.copy())
        if not (given := compiled(matrix)).pattern.is_canonical:
            given = compiled(matrix.sorted_indices())
        data, indices, indptr, self.diagonal = with_diagonal(given)
        self.matrix = from_arrays(data, indices, indptr, matrix.shape)
        self.sparsity = pattern_of(self.matrix)
        remembering(self.matrix, self.sparsity)

    def positions(self, rows: Indices, columns: Indices) -> Indices:
        """Where these entries are stored."""
        if not rows.size:
            return rows
        places = with_values(self.matrix, np.arange(self.matrix.nnz, dtype=np.int32))
        found: Indices = places[rows, columns]
        return found

    def scaled(self, values: Vector, left: Vector, right: Vector) -> Matrix:
        """diag(left) A diag(right), which stays exactly symmetric when the two are equal."""
        return with_values(self.matrix, scaled(Csr(self.sparsity, values), left, right))
