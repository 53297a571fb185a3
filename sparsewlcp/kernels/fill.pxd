from sparsewlcp.kernels.sparsity cimport Sparsity


cdef class EliminationTree:
    cdef readonly Sparsity pattern
    cdef readonly double entries, flops
    # All by the place in the order, but for `places`, which is its inverse.
    cdef int[::1] order, places, parent, counts

    cdef void _find_parents(self, int[::1] ancestor) noexcept nogil
    cdef void _postorder(self, int[::1] first, int[::1] label, int[::1] scratch) noexcept nogil
    cdef void _count(self, const int[::1] first, int[:, ::1] scratch) noexcept nogil
