# Scalar operations that the kernels share.
#
# A compiler turns a loop into vector instructions only if it has no branches. So such loops join
# conditions with & and |, and take a maximum over `magnitude`s.

from libc.math cimport fabs, fma
from libc.stdint cimport int64_t
from libc.string cimport memcpy

cdef extern from *:
    const double TINY "1e-300"  # stands in for 0 in a divisor, as in `arrays.py`

cdef extern from *:
    """
    #if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
    #pragma GCC diagnostic ignored "-Wattributes"  /* Cython repeats a return type elsewhere */
    #define ALSO_FOR(feature) __attribute__((target_clones(feature, "default")))
    #else
    #define ALSO_FOR(feature)
    #endif
    #define SIMD ALSO_FOR("avx2")
    #define FMA ALSO_FOR("fma")
    """
    # A function that returns one of these is compiled twice, and the loader takes the faster copy
    # if the processor has its instructions. Both copies round alike.
    ctypedef void simd_void "SIMD void"
    ctypedef double simd_double "SIMD double"
    ctypedef Py_ssize_t simd_count "SIMD Py_ssize_t"
    ctypedef void fma_void "FMA void"


cdef inline int64_t magnitude(double value) noexcept nogil:
    """The bits of |value|. They are in the same order, with NaN above infinity."""
    cdef int64_t bits
    value = fabs(value)
    memcpy(&bits, &value, sizeof(double))
    return bits


cdef inline double from_magnitude(int64_t bits) noexcept nogil:
    cdef double value
    memcpy(&value, &bits, sizeof(double))
    return value


cdef inline double larger(double a, double b) noexcept nogil:
    """NaN if either is."""
    return b if (b > a) | (b != b) else a


cdef inline double clip(double x, double lower, double upper) noexcept nogil:
    """NaN if x is. A limit that is NaN is none."""
    x = lower if x < lower else x
    return upper if x > upper else x


cdef inline double sum_error(double a, double b, double total) noexcept nogil:
    """a + b − total exactly, where total is their rounded sum (Knuth)."""
    cdef double b_in_total = total - a
    return (a - (total - b_in_total)) + (b - b_in_total)


cdef inline double with_error(double a, double b, double error) noexcept nogil:
    """a + b + error, where a and b may cancel down to the size of that."""
    return (a + b) + (error + sum_error(a, b, a + b))


cdef inline double product_error(double a, double b, double product) noexcept nogil:
    """a b − product exactly, where product is rounded."""
    return fma(a, b, -product)


cdef inline double dot(const double *a, const double *b, Py_ssize_t n) noexcept nogil:
    """In eight sums, which do not wait for each other."""
    cdef double sums[8]
    cdef Py_ssize_t i, k
    for k in range(8):
        sums[k] = 0
    for i in range(n // 8):
        for k in range(8):
            sums[k] += a[8 * i + k] * b[8 * i + k]
    for k in range(4):
        sums[k] += sums[k + 4]
    for i in range(n - n % 8, n):
        sums[0] += a[i] * b[i]
    return (sums[0] + sums[1]) + (sums[2] + sums[3])


cdef inline double *address(const double[::1] vector) noexcept nogil:
    """Where a vector starts, though it may be empty."""
    return <double *>&vector[0] if vector.shape[0] else NULL
