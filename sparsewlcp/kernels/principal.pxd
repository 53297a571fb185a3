from sparsewlcp.kernels.csr cimport Csr


cdef class Principal:
    cdef Csr M
    cdef double[:, ::1] vectors  # the D that was factored, and a right-hand side
    cdef int[:, ::1] indices  # the unknown of each row, the row of each unknown or −1, and pivots
    cdef bint is_factored
    cdef readonly Py_ssize_t rows, entries

    cdef bint has(self, const double *D) noexcept nogil
    cdef bint factor(self, const double *D) noexcept nogil
    cdef void solve(self, double *r) noexcept nogil
    cdef bint _factor(self, const double *D) noexcept nogil
    cdef void _substitute(self, double *b) noexcept nogil
