from sparsewlcp.kernels.trees cimport Trees


cdef void settle_next(Trees trees) noexcept nogil
