"""Searches in the graph of a sparse matrix."""

from libc.math cimport fabs

from sparsewlcp.kernels.arithmetic cimport larger
from sparsewlcp.kernels.csr cimport Csr
from sparsewlcp.kernels.sparsity cimport Sparsity, require_length

import numpy as np


def along_forest(Csr ratios not None, const double[::1] known not None):
    """Values with t_i = ratios_ij t_j along a breadth-first forest, and the tree of each.

    Entries that are 0 are no links, and mirror entries must be reciprocals. The roots are the
    nonzero entries of `known`, and in a component that has none its first node, with t = 1. The
    third result is the largest |ratios_ij t_j / t_i − 1| over all links.
    """
    cdef Sparsity A = ratios.pattern
    require_length("a row", A.width, A.rows)
    require_length("known", known.shape[0], A.rows)
    values, trees = np.array(known), np.full(A.rows, -1, np.intp)
    cdef double[::1] t = values
    cdef Py_ssize_t[::1] tree = trees
    cdef int[::1] queue = np.empty(A.rows, np.intc)
    cdef Py_ssize_t i, j, e, head, tail = 0, count = 0, unseen = 0
    cdef double inverse, mismatch = 0
    with nogil:
        for i in range(A.rows):
            if known[i] != 0:
                tree[i], queue[tail] = count, i
                tail, count = tail + 1, count + 1
        for head in range(A.rows):
            if head == tail:
                while tree[unseen] >= 0:
                    unseen += 1
                tree[unseen], t[unseen], queue[tail] = count, 1, unseen
                tail, count = tail + 1, count + 1
            i = queue[head]
            inverse = 1 / t[i]
            for e in range(A.starts[i], A.starts[i + 1]):
                j = A.columns[e]
                if ratios.values[e] == 0:
                    continue
                if tree[j] < 0:
                    tree[j], t[j], queue[tail] = tree[i], t[i] / ratios.values[e], j
                    tail += 1
                mismatch = larger(mismatch, fabs(ratios.values[e] * t[j] * inverse - 1))
    return values, trees, mismatch


def column_colours(Sparsity A not None, Sparsity transpose not None):
    """For each column in turn, the first colour that no column in any of its rows has."""
    require_length("a column of the transpose", transpose.rows, A.width)
    require_length("a row of the transpose", transpose.width, A.rows)
    result = np.full(A.width, A.width, np.intp)  # which stands for no colour yet
    cdef Py_ssize_t[::1] colours = result, barred_for = np.full(A.width + 1, -1, np.intp)
    cdef Py_ssize_t i, j, t, e, colour
    with nogil:
        for j in range(A.width):
            for t in range(transpose.starts[j], transpose.starts[j + 1]):
                i = transpose.columns[t]
                for e in range(A.starts[i], A.starts[i + 1]):
                    barred_for[colours[A.columns[e]]] = j
            colour = 0
            while barred_for[colour] == j:
                colour += 1
            colours[j] = colour
    return result


def reaches_all(Sparsity A not None):
    """Whether a path leads from the first node to every other."""
    require_length("a row", A.width, A.rows)
    cdef int[::1] queue = np.zeros(A.rows + 1, np.intc)
    cdef unsigned char[::1] is_seen = np.zeros(A.rows + 1, bool)
    cdef Py_ssize_t j, e, head = 0, tail = 1
    with nogil:
        is_seen[0] = True
        while head < tail < A.rows:
            for e in range(A.starts[queue[head]], A.starts[queue[head] + 1]):
                queue[tail] = j = A.columns[e]
                tail += not is_seen[j]
                is_seen[j] = True
            head += 1
    return tail >= A.rows


def bipartite_components(Sparsity A not None):
    """Their number when entry (i, j) joins row i to column j, and that of each row and column."""
    of_rows, of_columns = np.empty(A.rows, np.intp), np.empty(A.width, np.intp)
    cdef Py_ssize_t[::1] rows = of_rows, columns = of_columns
    cdef int[::1] leader = np.arange(A.width, dtype=np.intc)  # never a later column
    cdef Py_ssize_t i, j, e, root = 0, count = 0
    with nogil:
        for i in range(A.rows):
            for e in range(A.starts[i], A.starts[i + 1]):
                j = _root(leader, A.columns[e])
                if e == A.starts[i]:
                    root = j
                elif j != root:
                    leader[max(j, root)] = min(j, root)
                    root = min(j, root)
        for j in range(A.width):
            columns[j] = count if leader[j] == j else columns[leader[j]]
            count += leader[j] == j
        for i in range(A.rows):
            if A.starts[i] < A.starts[i + 1]:
                rows[i] = columns[A.columns[A.starts[i]]]
            else:
                rows[i] = count
                count += 1
    return count, of_rows, of_columns


cdef inline Py_ssize_t _root(int[::1] leader, Py_ssize_t j) noexcept nogil:
    while leader[j] != j:
        leader[j] = leader[leader[j]]
        j = leader[j]
    return j


def longest_queue(Sparsity A not None, Py_ssize_t dense, Py_ssize_t prunings):
    """Of breadth-first searches in a symmetric pattern, plus the rows with over `dense` entries.

    The searches leave those rows out. Only nodes with over two neighbours are counted, once the
    leaves have been taken off `prunings` times.
    """
    require_length("a row", A.width, A.rows)
    cdef int[::1] neighbours = np.zeros(A.rows, np.intc), queue = np.empty(A.rows, np.intc)
    cdef unsigned char[::1] is_out = np.empty(A.rows, bool), is_seen = np.empty(A.rows, bool)
    cdef Py_ssize_t i, j, e, head, tail = 0, unseen = 0, crowded = 0, queued = 0, longest = 0
    cdef bint changed = True
    with nogil:
        for i in range(A.rows):
            is_seen[i] = is_out[i] = A.starts[i + 1] - A.starts[i] > dense
            crowded += is_out[i]
        while changed and prunings >= 0:
            for i in range(A.rows):
                neighbours[i] = 0
                for e in range(A.starts[i], A.starts[i + (not is_out[i])]):
                    neighbours[i] += (A.columns[e] != i) & (not is_out[A.columns[e]])
            changed, prunings = False, prunings - 1
            for i in range(A.rows):
                changed |= neighbours[i] == 1
                is_out[i] = neighbours[i] <= 1
        for head in range(A.rows - crowded):
            if head == tail:
                while is_seen[unseen]:
                    unseen += 1
                is_seen[unseen], queue[tail] = True, unseen
                tail, queued = tail + 1, neighbours[unseen] > 2
            i = queue[head]
            queued -= neighbours[i] > 2
            for e in range(A.starts[i], A.starts[i + 1]):
                j = A.columns[e]
                if not is_seen[j]:
                    is_seen[j], queue[tail] = True, j
                    tail, queued = tail + 1, queued + (neighbours[j] > 2)
            longest = max(longest, queued)
    return longest + crowded
