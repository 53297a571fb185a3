from sparsewlcp.kernels.arithmetic cimport simd_void
from sparsewlcp.kernels.csr cimport Csr


cdef class Basis:
    cdef Csr transpose  # of A
    cdef const double[::1] d
    cdef Py_ssize_t n
    cdef int[::1] chosen  # the column in each place
    # The exchanges since the last factorisation.
    cdef double[:, ::1] steps
    cdef int[::1] places
    cdef Py_ssize_t exchanges
    # The factors: a function that solves, or else the dense core.
    cdef object inverse
    cdef bint is_factored
    cdef readonly Py_ssize_t core
    cdef int[::1] core_places, pivots
    cdef double[:, ::1] columns, factors
    cdef double[::1] scratch

    cdef void add_column(self, Py_ssize_t j, double factor, double[::1] v) noexcept nogil
    cdef int solve(self, double[::1] v) except -1 nogil
    cdef simd_void _by_core(self, double[::1] v) noexcept nogil
    cdef simd_void _by_exchanges(self, double[::1] v) noexcept nogil
    cdef void exchange(self, Py_ssize_t place, Py_ssize_t j, const double[::1] y) noexcept nogil
