cdef class Sparsity:
    cdef const int[::1] starts  # (rows + 1,) the entries of row i are starts[i] to starts[i + 1]
    cdef const int[::1] columns  # (size,)
    cdef readonly Py_ssize_t rows, width, size
    cdef readonly object indptr, indices  # the same, as arrays
    cdef readonly bint is_canonical
    cdef bint is_known_symmetric

    cdef Py_ssize_t search(self, Py_ssize_t row, Py_ssize_t column) noexcept nogil


cdef inline int require_length(str name, Py_ssize_t length, Py_ssize_t expected) except -1:
    if length != expected:
        raise ValueError(f"{name} must have {expected} entries, but it has {length}")
    return 0


cdef inline int require_symmetric(Sparsity pattern) except -1:
    if not pattern.is_symmetric():
        raise ValueError("the pattern must be symmetric and canonical")
    return 0


cdef inline int require_entry(Sparsity pattern, Py_ssize_t row, Py_ssize_t entry) except -1 nogil:
    if not (0 <= row < pattern.rows and pattern.starts[row] <= entry < pattern.starts[row + 1]):
        with gil:
            raise ValueError(f"entry {entry} is not in row {row}")
    return 0


cdef inline int require_rows(Sparsity pattern, Py_ssize_t first, Py_ssize_t last) except -1:
    if not 0 <= first <= last <= pattern.rows:
        raise ValueError(f"there are no rows from {first} up to {last}")
    return 0
