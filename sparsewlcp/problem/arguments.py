"""The checks that turn a caller's arguments into arrays."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import (
    Mask,
    Matrix,
    Vector,
    entry_place,
    every,
    from_arrays,
    pattern_of,
    with_int32_indices,
)
from sparsewlcp.kernels.copies import all_finite, compressed, plain_entries
from sparsewlcp.kernels.sparsity import Sparsity

MAX_DIMENSION = 200_000_000  # a vector of this length takes 1.6 GB
MAX_ENTRIES = 2**31 - 1  # every backend indexes with int32
CSR = sp.csr_array, sp.csr_matrix


def as_matrix(name: str, value: Any, *, finite: bool = True) -> Matrix:
    """Copy `value` to float64 CSR with sorted int32 indices, no duplicates and no zeros."""
    if not sp.issparse(value):
        value = _real_array(name, value, copy=False)
        if value.size <= 1 and value.ndim < 2:
            value = value.reshape(value.size, value.size)
    elif value.dtype.kind == "c":
        entries = sp.coo_array(value)
        where = [
            int(axis[np.argmax(entries.data.imag != 0)]) for axis in entries.coords if axis.size
        ]
        raise TypeError(f"{name} must be real, but {name}{where} is complex")
    if value.ndim != 2:
        raise ValueError(f"{name} must have two dimensions, but its shape is {value.shape}")
    if max(value.shape) > MAX_DIMENSION:
        raise ValueError(f"{name} has shape {value.shape}; the limit is {MAX_DIMENSION:,} a side")
    if sp.issparse(value) and value.format in ("csr", "csc"):
        checked_pattern(name, value)  # SciPy does not, and would index out of bounds
    matrix = _sparse_copy(value) if sp.issparse(value) else _from_array(value)
    if matrix is None or matrix.nnz > MAX_ENTRIES:
        entries = np.count_nonzero(value) if matrix is None else matrix.nnz
        raise ValueError(f"{name} has {entries:,} entries; the limit is {MAX_ENTRIES:,}")
    if finite:
        require_entries(name, matrix, np.isfinite(matrix.data), "be finite")
    else:
        require_entries(name, matrix, ~np.isnan(matrix.data), "not be NaN")
    return with_int32_indices(matrix)


def as_entries(name: str, value: Any) -> tuple[Sparsity, Vector]:
    """The pattern and the values of `as_matrix`. What needs no conversion takes microseconds."""
    if type(value) is np.ndarray and value.ndim == 2 and value.dtype == float:
        if max(value.shape) <= MAX_DIMENSION and (arrays := compressed(value)):
            data, indices, indptr = arrays
            if all_finite(data):
                return Sparsity(indptr, indices, value.shape[1]), data
    elif type(value) in CSR and len(shape := value.shape) == 2 and max(shape) <= MAX_DIMENSION:
        try:
            pattern = Sparsity(value.indptr, value.indices, shape[1])
        except ValueError:  # it is malformed, or only has spare room
            pattern = checked_pattern(name, value)
        values = plain_entries(value.data, pattern.size)
        if values is not None and pattern.is_canonical and pattern.rows == shape[0]:
            return pattern, values
    matrix = as_matrix(name, value)
    return pattern_of(matrix), matrix.data


def checked_pattern(name: str, matrix: Matrix | sp.csc_array) -> Sparsity:
    """That of a compressed matrix that anyone may have built or edited."""
    lines, width = matrix.shape if matrix.format == "csr" else matrix.shape[::-1]
    try:
        size = int(matrix.indptr[lines])  # SciPy allows spare room after the entries
        pattern = Sparsity(matrix.indptr, matrix.indices[:size], width)
        if pattern.rows != lines or matrix.data[:size].shape != (size,):
            raise ValueError("the lengths of indptr and data do not fit it")
    except (ValueError, IndexError, TypeError) as error:
        raise ValueError(
            f"{name} is not a valid sparse matrix: {error}; build it again from its entries"
        ) from None
    return pattern


def _sparse_copy(value: Any) -> Matrix:
    # Cast first: duplicates of a small integer type would overflow as they are summed.
    matrix = value.astype(np.float64)
    matrix = matrix if type(matrix) is sp.csr_array else sp.csr_array(matrix)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def _from_array(array: Vector) -> Matrix | None:
    """None if it has too many entries. SciPy goes by way of coordinates, in ten times as long."""
    rows, columns = array.shape
    return None if (arrays := compressed(array)) is None else from_arrays(*arrays, (rows, columns))


def as_vector(name: str, value: Any, n: int, *, finite: bool = True) -> Vector:
    """Copy a scalar, row or column to a float64 vector of length `n`."""
    if not sp.issparse(value):
        value = _real_array(name, value)
    elif np.prod(value.shape) in (1, n):
        value = _real_array(name, value.toarray())
    if (shape := value.shape) not in {(), (1, 1), (n,), (n, 1), (1, n)}:
        raise ValueError(f"{name} must be a scalar or have {n} entries, but its shape is {shape}")
    vector: Vector = value.ravel() if value.size == n else value.repeat(n)
    if finite:
        require(name, vector, np.isfinite(vector), "be finite")
    else:
        require(name, vector, ~np.isnan(vector), "not be NaN")
    return vector


def require(name: str, vector: Vector, good: Mask, rule: str) -> None:
    """Name the first entry of `vector` that is not `good`."""
    if not every(good):
        i = int(np.argmin(good))
        raise ValueError(f"{name} must {rule}, but {name}[{i}] is {vector[i]:g}")


def require_entries(name: str, matrix: Matrix, good: Mask, rule: str) -> None:
    """Name the first stored entry of `matrix` that is not `good`."""
    if not good.all():
        k = int(np.argmin(good))
        i, j = entry_place(matrix, k)
        raise ValueError(f"{name} must {rule}, but {name}[{i}, {j}] is {matrix.data[k]:g}")


def _real_array(name: str, value: Any, copy: bool = True) -> Vector:
    if value is None:
        raise TypeError(f"{name} must hold numbers, but it is None")
    try:
        array = np.asarray(value)
        if array.dtype.kind in "biufO":
            if isinstance(value, np.ma.MaskedArray):
                return np.ma.filled(value.astype(np.float64), np.nan)
            return array.astype(np.float64, copy=copy)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be a rectangular array of real numbers: {error}") from None
    if array.dtype.kind == "c" and array.size:
        where = [int(i) for i in np.unravel_index(np.argmax(array.imag != 0), array.shape)]
        raise TypeError(f"{name} must be real, but {name}{where or ''} is complex")
    raise TypeError(f"{name} must hold real numbers, but its type is {array.dtype}")
