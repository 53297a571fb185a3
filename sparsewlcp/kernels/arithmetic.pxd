# Scalar operations that the kernels share.

from libc.math cimport fma

cdef extern from *:
    """
    #if defined(__x86_64__) && defined(__GLIBC__) && defined(__has_attribute)
    #if __has_attribute(target_clones)
    #define CLONED __attribute__((target_clones("fma", "default")))
    #endif
    #endif
    #ifndef CLONED
    #define CLONED
    #endif
    """
    # A function that returns this is compiled twice, and the loader takes the copy with
    # 256-bit vectors if the processor has them. Both copies round alike.
    ctypedef void simd_void "CLONED void"


cdef inline double larger(double a, double b) noexcept nogil:
    """NaN if either is."""
    return b if b > a or b != b else a


cdef inline double smaller(double a, double b) noexcept nogil:
    """NaN if either is."""
    return b if b < a or b != b else a


cdef inline double sum_error(double a, double b, double total) noexcept nogil:
    """a + b − total exactly, where total is their rounded sum (Knuth)."""
    cdef double b_in_total = total - a
    return (a - (total - b_in_total)) + (b - b_in_total)


cdef inline double product_error(double a, double b, double product) noexcept nogil:
    """a b − product exactly, where product is rounded."""
    return fma(a, b, -product)
