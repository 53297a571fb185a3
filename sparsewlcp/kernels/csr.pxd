from sparsewlcp.kernels.arithmetic cimport fma_void, simd_void
from sparsewlcp.kernels.sparsity cimport Sparsity


cdef struct Sums:  # for each row of a product in twice the precision
    double *rounded  # A x, as `multiply` gives it
    double *error  # A (x + low_order) − rounded
    double *magnitude  # |A| |x|


cdef class Csr:
    cdef readonly Sparsity pattern
    cdef readonly object data
    cdef const double *values  # the same

    cdef simd_void multiply(self, const double *x, double *y, bint magnitudes) noexcept nogil
    cdef fma_void multiply_exactly(
        self, const double *x, const double *low, Sums sums
    ) noexcept nogil
    cdef void multiply_transposed_magnitudes(self, const double *y, double *sums) noexcept nogil
    cdef void gather(
        self, const int *chosen, const int *places, Py_ssize_t count, double *block
    ) noexcept nogil
