from sparsewlcp.kernels.arithmetic cimport simd_double, simd_void
from sparsewlcp.kernels.csr cimport Csr


cdef struct ScaledPoint:
    const double *x
    const double *s
    const double *x_scale
    const double *s_scale


cdef class Summary:
    cdef readonly Csr M
    cdef object table
    cdef double *entries  # of the diagonal
    cdef double *roots  # their square roots, or 1
    cdef double *inverse_roots
    cdef readonly Py_ssize_t longest_row, below, above
    cdef readonly double least_diagonal, dominance


cdef class Box:
    cdef tuple vectors
    cdef Py_ssize_t n
    cdef const double *w
    cdef const double *lower
    cdef const double *upper
    cdef readonly bint is_valid, has_weights, has_free, has_fixed


cdef class Lcp:
    cdef Csr M
    cdef Summary summary
    cdef Box box
    cdef object q_vector
    cdef Py_ssize_t n
    cdef const double *q
    cdef const double *w
    cdef const double *lower
    cdef const double *upper

    cdef simd_void evaluate(self, const double *x, double *s, bint magnitudes) noexcept nogil
    cdef simd_void project(self, const double *x, double *inside) noexcept nogil
    cdef simd_double scaled_residual(
        self, const double *x, const double *s, const double *divisor, double shift
    ) noexcept nogil
    cdef simd_double miss(self, ScaledPoint point, double *products) noexcept nogil
    cdef simd_double _scaled_error(
        self, ScaledPoint point, const double *d, double runaway
    ) noexcept nogil
