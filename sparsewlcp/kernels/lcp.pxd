from libc.math cimport fabs, hypot, sqrt

from sparsewlcp.kernels.csr cimport Csr


cdef struct Misses:
    double gap
    double infeasibility


cdef class Box:
    cdef const double[::1] w, lower, upper
    cdef readonly bint is_valid, has_weights, has_free, has_fixed


cdef class Lcp:
    cdef readonly Csr M
    cdef readonly Py_ssize_t n
    cdef const double[::1] q, w, lower, upper
    cdef bint has_weights

    cdef void evaluate(self, const double *x, double *s, bint magnitudes) noexcept nogil
    cdef Misses miss(
        self,
        const double[::1] x,
        const double[::1] s,
        const double[::1] x_scale,
        const double[::1] s_scale,
    ) noexcept nogil


cdef inline double clip(double x, double lower, double upper) noexcept nogil:
    """NaN if x is."""
    x = lower if x < lower else x
    return upper if x > upper else x


cdef inline double natural(double s, double above, double below, double w) noexcept nogil:
    """What keeps an x from being a solution, given above = x − lower and below = x − upper.

    It is clip(s, below, above) where w = 0. Where w > 0 it is the amount that must come off both
    `above` and s to make their product w, which tends to the same thing as w → 0.
    """
    cdef double apart, r = clip(s, below, above) if above == above else above
    if w > 0:  # (above + s − √(apart² + 4 w)) / 2, written so that nothing cancels
        apart = fabs(above - s)
        r -= 2 * w / (hypot(apart, 2 * sqrt(w)) + apart)
    return r
