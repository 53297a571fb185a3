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


cdef inline const double *first(const double[::1] vector) noexcept nogil:
    """Where a vector starts, though it may be empty."""
    return &vector[0] if vector.shape[0] else NULL


cdef inline double *place(double[::1] vector) noexcept nogil:
    return &vector[0] if vector.shape[0] else NULL
