"""The fill of a factorisation in a given order, in time that does not grow with the fill."""

cimport cython

from sparsewlcp.kernels.sparsity cimport Sparsity, require_length, require_symmetric

import numpy as np


@cython.final
cdef class EliminationTree:
    """Of the Cholesky factor L of a symmetric pattern. A column's parent is its first row below.

    The order becomes a postorder of the tree, which changes no fill. L has so many `entries`, and
    `flops` is the sum of the squared lengths of its columns.
    """

    def __cinit__(self, Sparsity A not None, const int[::1] order not None):
        require_symmetric(A)
        require_length("order", order.shape[0], A.rows)
        self.pattern = A
        self.order, self.places, self.parent, self.counts = np.full((4, A.rows), -1, np.intc)
        cdef int[:, ::1] scratch = np.empty((4, A.rows), np.intc)
        cdef Py_ssize_t k
        for k in range(A.rows):
            if not 0 <= order[k] < A.rows or self.places[order[k]] >= 0:
                raise ValueError("order must have each row once")
            self.order[k] = order[k]
            self.places[order[k]] = k
        with nogil:
            self._find_parents(scratch[0])
            self._postorder(scratch[0], scratch[1], scratch[2])
            self._count(scratch[0], scratch[1:])
            for k in range(A.rows):
                self.entries += self.counts[k]
                self.flops += <double>self.counts[k] * self.counts[k]

    cdef void _find_parents(self, int[::1] ancestor) noexcept nogil:
        """Each entry of row k leads up to a root so far, whose parent is k (Liu, 1986)."""
        cdef Py_ssize_t j, k, e, row, above
        for k in range(self.pattern.rows):
            ancestor[k] = k
            row = self.order[k]
            for e in range(self.pattern.starts[row], self.pattern.starts[row + 1]):
                j = self.places[self.pattern.columns[e]]
                while j < k:
                    above, ancestor[j] = ancestor[j], k
                    if above == j:
                        self.parent[j] = above = k
                    j = above

    cdef void _postorder(self, int[::1] first, int[::1] label, int[::1] scratch) noexcept nogil:
        """Renumber, so that the subtree of k is `first[k]` to k."""
        cdef int[::1] size = self.counts, room = scratch  # below which a node's children are to go
        cdef Py_ssize_t k, n = self.pattern.rows
        cdef int roots = n
        size[:] = 1
        for k in range(n):
            if self.parent[k] >= 0:
                size[self.parent[k]] += size[k]
        for k in range(n - 1, -1, -1):
            if self.parent[k] >= 0:
                label[k] = room[self.parent[k]] - 1
                room[self.parent[k]] -= size[k]
            else:
                label[k] = roots - 1
                roots -= size[k]
            room[k] = label[k]
            first[label[k]] = label[k] - size[k] + 1
        for k in range(n):
            self.places[self.order[k]] = label[k]
            scratch[label[k]] = label[self.parent[k]] if self.parent[k] >= 0 else -1
        for k in range(n):
            self.parent[k] = scratch[k]
            self.order[self.places[k]] = k

    cdef void _count(self, const int[::1] first, int[:, ::1] scratch) noexcept nogil:
        """Row i of L is a subtree, so a column's length is the number of those that it is in.

        Put 1 on each leaf of such a subtree, −1 where two of its branches meet and −1 above its
        root, and sum over descendants (Gilbert, Ng and Peyton, 1994).
        """
        cdef int[::1] counts = self.counts, parent = self.parent
        cdef int[::1] last_seen = scratch[0], last_leaf = scratch[1], ancestor = scratch[2]
        cdef Py_ssize_t i, j, e, row, meeting, n = self.pattern.rows
        for j in range(n):
            counts[j] = first[j] == j
            last_seen[j] = last_leaf[j] = -1
            ancestor[j] = j
        for j in range(n):
            row = self.order[j]
            for e in range(self.pattern.starts[row], self.pattern.starts[row + 1]):
                i = self.places[self.pattern.columns[e]]
                if i > j and last_seen[i] < first[j]:
                    counts[j] += 1
                    if last_leaf[i] >= 0:
                        meeting = last_leaf[i]
                        while ancestor[meeting] != meeting:
                            ancestor[meeting] = ancestor[ancestor[meeting]]
                            meeting = ancestor[meeting]
                        counts[meeting] -= 1
                    last_leaf[i] = j
                last_seen[i] = j
            if parent[j] >= 0:
                counts[parent[j]] -= 1
                ancestor[j] = parent[j]
        for j in range(n):
            if parent[j] >= 0:
                counts[parent[j]] += counts[j]
