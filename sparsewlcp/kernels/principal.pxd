from sparsewlcp.kernels.csr cimport Csr


cdef class Principal:
    cdef Csr M
    cdef object vectors, indices  # which hold the five below
    cdef double *D  # that was factored
    cdef double *b  # a right-hand side, and then its solution
    cdef int *unknowns  # of the rows
    cdef int *places  # the row of each unknown, or −1
    cdef int *pivots
    cdef bint is_factored
    cdef readonly Py_ssize_t rows, entries

    cdef bint has(self, const double *D) noexcept nogil
    cdef bint factor(self, const double *D) noexcept nogil
    cdef void solve(self, double *r) noexcept nogil
    cdef bint _factor(self) noexcept nogil
    cdef void _substitute(self, double *b) noexcept nogil
