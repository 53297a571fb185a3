"""Array types, and small operations on vectors and CSR matrices."""

import math
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from sparsewlcp.kernels.csr import Csr
from sparsewlcp.kernels.norms import dot as dot
from sparsewlcp.kernels.norms import largest as largest
from sparsewlcp.kernels.sparsity import Sparsity

Vector: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.integer]
Matrix: TypeAlias = sp.csr_array

EPS = float(np.finfo(float).eps)
TINY = 1e-300  # stands in for 0 in a divisor, with room below it before underflow


def with_pattern(matrix: Matrix, pattern: Sparsity, values: Vector) -> Matrix:
    """`with_values`, on the checked indices of `matrix`, which `pattern_of` then finds again."""
    frozen = with_values(matrix, values)
    vars(frozen).update(indptr=pattern.indptr, indices=pattern.indices)
    return remembering(frozen, pattern)


def remembering(matrix: Matrix, pattern: Sparsity) -> Matrix:
    """Let `pattern_of` find this, for a matrix whose indices will not be edited in place."""
    vars(matrix)["_pattern"] = pattern, matrix.indptr, matrix.indices
    return matrix


def pattern_of(matrix: Matrix) -> Sparsity:
    """The indices as a kernel takes them."""
    known: tuple[Sparsity, Indices, Indices] | None = vars(matrix).get("_pattern")
    if known and known[1] is matrix.indptr and known[2] is matrix.indices:
        return known[0]
    return Sparsity(matrix.indptr, matrix.indices, matrix.shape[1])


def compiled(matrix: Matrix) -> Csr:
    """The matrix as a kernel takes it."""
    return Csr(pattern_of(matrix), np.ascontiguousarray(matrix.data, float))


def from_arrays(data: Vector, indices: Indices, indptr: Indices, shape: tuple[int, int]) -> Matrix:
    """For arrays that are known to fit each other. SciPy's checks cost as much as a small solve."""
    matrix = object.__new__(sp.csr_array)
    vars(matrix).update(_without_arrays(shape), data=data, indices=indices, indptr=indptr)
    return matrix


@lru_cache
def _without_arrays(shape: tuple[int, int]) -> dict[str, Any]:
    return vars(sp.csr_array(shape)) | {"data": None, "indices": None, "indptr": None}


def with_int32_indices(matrix: Matrix) -> Matrix:
    """Narrow the indices of `matrix` in place."""
    matrix.indices = matrix.indices.astype(np.int32, copy=False)
    matrix.indptr = matrix.indptr.astype(np.int32, copy=False)
    return matrix


def with_int64_indices(matrix: Matrix) -> Matrix:
    """Widen the indices of `matrix` in place."""
    matrix.indices = matrix.indices.astype(np.int64, copy=False)
    matrix.indptr = matrix.indptr.astype(np.int64, copy=False)
    return matrix


def with_values(pattern: Matrix, values: NDArray[Any]) -> Matrix:
    """A matrix that holds `values` and shares the indices of `pattern`."""
    matrix = object.__new__(type(pattern))  # the constructor costs ten small products
    vars(matrix).update(vars(pattern), data=values)
    return matrix


def as_full(matrix: Matrix, values: NDArray[Any]) -> NDArray[Any] | None:
    """One value for each stored entry as a rectangular view, if every entry is stored."""
    rows, columns = matrix.shape
    return values.reshape(rows, columns) if values.size == rows * columns > 0 else None


def row_lengths(matrix: Matrix) -> Indices:
    lengths: Indices = matrix.indptr[1:] - matrix.indptr[:-1]
    return lengths


def magnitudes(M: Matrix) -> Matrix:
    """|M|, entry by entry."""
    return with_values(M, np.abs(M.data))


def unit_diagonal_scale(M: Matrix) -> Vector:
    """Factors for the rows and the columns that bring each nonzero diagonal entry to ±1."""
    diagonal = np.abs(M.diagonal())
    return 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1))


def identical(a: Any, b: Any) -> bool:
    """Whether two vectors, or two CSR matrices as they are stored, are the same."""
    if a is b or not isinstance(a, sp.csr_array):
        return a is b or _same(a, b)
    return _same(a.data, b.data) and _same(a.indices, b.indices) and _same(a.indptr, b.indptr)


def _same(a: Any, b: Any) -> bool:
    return a is not None and b is not None and a.shape == b.shape and every(a == b)


def with_mirror(M: Matrix) -> tuple[Matrix, Vector]:
    """M on a symmetric pattern, and the entries of Mᵀ in that pattern."""
    if (full := as_full(M, M.data)) is not None:
        return M, full.T.ravel()
    if (mirrors := pattern_of(M).mirrors()) is not None:
        return M, M.data.take(mirrors)
    transpose = M.T.tocsr()
    both = M + 1j * transpose
    return with_values(both, both.data.real.copy()), both.data.imag.copy()


def by_row(matrix: Matrix, per_row: NDArray[Any]) -> NDArray[Any]:
    """Spread one value per row over that row's stored entries."""
    return per_row.repeat(row_lengths(matrix))


def entry_rows(matrix: Matrix) -> Indices:
    """The row of each stored entry."""
    return by_row(matrix, np.arange(matrix.shape[0], dtype=np.int32))


def entry_place(matrix: Matrix, k: int) -> tuple[int, int]:
    """The row and the column of one stored entry."""
    return int(np.searchsorted(matrix.indptr, k, side="right")) - 1, int(matrix.indices[k])


def running_sums(values: Vector, groups: Indices) -> Vector:
    """The cumulative sums within each of the `groups`, which are in order."""
    running = np.append(0, np.cumsum(values))
    sums: Vector = running[1:] - running[np.searchsorted(groups, groups)]
    return sums


def entries_at(matrix: Matrix, pattern: Matrix) -> Vector:
    """The entry of `matrix` in the place of each one that `pattern` stores."""
    return matrix[entry_rows(pattern), pattern.indices] if pattern.nnz else np.zeros(0)


def row_sums(matrix: Matrix, values: Vector) -> Vector:
    """The sum of `values`, one per stored entry, in each row."""
    sums: Vector = with_values(matrix, values) @ np.ones(matrix.shape[1])
    return sums


def column_sums(matrix: Matrix, values: Vector) -> Vector:
    sums: Vector = np.ones(matrix.shape[0]) @ with_values(matrix, values)
    return sums


def row_maxima(matrix: Matrix, values: Vector) -> Vector:
    """The largest of `values`, one per stored entry, in each row; 0 in an empty row."""
    maxima = np.zeros(matrix.shape[0])
    filled = matrix.indptr[:-1] < matrix.indptr[1:]
    maxima[filled] = np.maximum.reduceat(values, matrix.indptr[:-1][filled])
    return maxima


def column_maxima(matrix: Matrix, values: Vector) -> Vector:
    """The largest of the nonnegative `values` in each column."""
    if (full := as_full(matrix, values)) is not None:
        return full.max(axis=0)
    maxima = np.zeros(matrix.shape[1])
    np.maximum.at(maxima, matrix.indices, values)
    return maxima


def select_entries(matrix: Matrix, keep: Mask) -> Matrix:
    """`matrix` with only the stored entries that `keep` marks."""
    kept = np.flatnonzero(keep)
    before = np.zeros(keep.size + 1, np.int32)
    np.cumsum(keep, out=before[1:])
    entries = matrix.data.take(kept), matrix.indices.take(kept)
    return sp.csr_array((*entries, before.take(matrix.indptr)), shape=matrix.shape)


def every(mask: Mask) -> bool:
    """`mask.all()`, in a quarter of the time on a short one."""
    return bool(np.count_nonzero(mask) == mask.size)


def some(mask: Mask) -> bool:
    return bool(np.count_nonzero(mask))


def norm(vector: Vector) -> float:
    return math.sqrt(dot(vector, vector))
