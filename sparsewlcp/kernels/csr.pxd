from sparsewlcp.kernels.sparsity cimport Sparsity


cdef struct Sums:  # for each row of a product in twice the precision
    double *rounded  # A x, as `multiply` gives it
    double *error  # A (x + low_order) − rounded
    double *magnitude  # |A| |x|


cdef class Csr:
    cdef readonly Sparsity pattern
    cdef readonly object data
    cdef const double[::1] values  # the same

    cdef void multiply(self, const double *x, double *y, bint magnitudes) noexcept nogil
    cdef void multiply_exactly(self, const double *x, const double *low, Sums sums) noexcept nogil
    cdef void multiply_transposed_magnitudes(self, const double *y, double *sums) noexcept nogil
    cdef void gather(
        self, const int[::1] chosen, const int[::1] places, Py_ssize_t count, double *block
    ) noexcept nogil
