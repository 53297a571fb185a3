"""Approximate minimum degree (Amestoy, Davis and Duff, 1996).

Eliminating a variable p joins its neighbours L_p into a clique. The graph keeps that as one node,
an *element*, which absorbs the elements that p was in. So the graph never grows. The degree of a
variable i in L_p is then at most

    |its neighbouring variables| + |L_p| + Σ |L_e \\ L_p| over its other elements e,

and the variable for which that is least goes next. Variables with the same neighbours are merged
into a *supervariable*, and every count above is of the variables that one stands for.
"""

cimport cython

from sparsewlcp.kernels.sparsity cimport Sparsity, require_symmetric

import numpy as np

cdef struct Node:
    Py_ssize_t start  # of its list: a variable's elements and variables, or an element's L_e
    int length, elements
    int size  # the variables that it stands for: 0 once merged or eliminated, and negated in L_p
    int degree  # for an element |L_e|, or −1 once it is absorbed
    int outside, measured_for  # an element's |L_e \ L_p|, and that p
    int before, after  # among the variables of its degree or, while it is in L_p, of its hash
    int next_member, last_member  # the chain of those that are eliminated with it

cdef object NODE = np.dtype([("start", np.intp)] + [(f"f{k}", np.intc) for k in range(10)], True)


def minimum_degree(Sparsity A not None, Py_ssize_t dense):
    """An order of the rows of a symmetric pattern. Those with over `dense` entries come last."""
    require_symmetric(A)
    order = np.empty(A.rows, np.intc)
    cdef int[::1] places = order
    cdef QuotientGraph graph = QuotientGraph(A)
    with nogil:
        graph.order(A, dense, places)
    return order


@cython.final
@cython.internal
cdef class QuotientGraph:
    cdef Node[::1] nodes
    cdef int[::1] lists  # those of the variables stay in place, and those of elements follow
    cdef int[::1] by_degree, by_hash, pivots
    cdef Py_ssize_t[::1] marks
    cdef Py_ssize_t end, mark, steps
    cdef int least, remaining

    def __cinit__(self, Sparsity A):
        self.nodes = np.zeros(A.rows, NODE)
        self.lists = np.empty(2 * A.size + 2 * A.rows, np.intc)  # elements need no more than A did
        self.by_degree, self.by_hash, self.pivots = np.full((3, A.rows + 1), -1, np.intc)
        self.marks = np.zeros(A.rows, np.intp)

    cdef void order(self, Sparsity A, Py_ssize_t dense, int[::1] order) noexcept nogil:
        cdef Py_ssize_t i, count = 0
        cdef int p
        self._read(A, dense)
        while self.remaining:
            while self.by_degree[self.least] < 0:
                self.least += 1
            p = self.by_degree[self.least]
            if self.end + self.remaining > self.lists.shape[0]:
                self._compact(A.size)
            self._make_element(p)
            self._measure_elements(p)
            self._prune_lists(p)
            self._merge_alike(p)
            self._set_degrees(p)
            while p >= 0:
                order[count] = p
                count += 1
                p = self.nodes[p].next_member
        for i in range(A.rows):
            if A.starts[i + 1] - A.starts[i] > dense:
                order[count] = i
                count += 1

    cdef void _read(self, Sparsity A, Py_ssize_t dense) noexcept nogil:
        cdef Py_ssize_t i, j, e
        cdef Node *node
        for i in range(A.rows):
            self.nodes[i].size = A.starts[i + 1] - A.starts[i] <= dense
        for i in range(A.rows):
            node = &self.nodes[i]
            node.start = A.starts[i]
            node.measured_for = node.next_member = -1
            node.last_member = i
            if node.size:
                for e in range(A.starts[i], A.starts[i + 1]):
                    j = A.columns[e]
                    self.lists[node.start + node.length] = j
                    node.length += j != i and self.nodes[j].size > 0
                self._enlist(i, node.length)
                self.remaining += 1
        self.end = A.size

    cdef inline void _enlist(self, int i, int degree) noexcept nogil:
        cdef Node *node = &self.nodes[i]
        node.degree, node.before, node.after = degree, -1, self.by_degree[degree]
        if node.after >= 0:
            self.nodes[node.after].before = i
        self.by_degree[degree] = i
        self.least = min(self.least, degree)

    cdef inline void _delist(self, Node *node) noexcept nogil:
        if node.after >= 0:
            self.nodes[node.after].before = node.before
        if node.before >= 0:
            self.nodes[node.before].after = node.after
        else:
            self.by_degree[node.degree] = node.after

    cdef inline void _chain(self, int i, int j) noexcept nogil:
        """j is to be eliminated with i."""
        self.nodes[self.nodes[i].last_member].next_member = j
        self.nodes[i].last_member = self.nodes[j].last_member
        self.nodes[j].size = 0

    cdef void _compact(self, Py_ssize_t start) noexcept nogil:
        """Close the gaps that absorbed elements have left."""
        cdef Py_ssize_t step, k
        cdef Node *element
        self.end = start
        for step in range(self.steps):
            element = &self.nodes[self.pivots[step]]
            if element.degree >= 0:
                for k in range(element.length):
                    self.lists[self.end + k] = self.lists[element.start + k]
                element.start = self.end
                self.end += element.length

    cdef void _make_element(self, int p) noexcept nogil:
        """L_p is the union of p's elements and variables."""
        cdef Node *pivot = &self.nodes[p]
        cdef Node *element
        cdef Py_ssize_t k, start = self.end
        self._delist(pivot)
        self.remaining -= pivot.size
        pivot.size = pivot.degree = 0
        for k in range(pivot.start, pivot.start + pivot.elements):
            element = &self.nodes[self.lists[k]]
            if element.degree >= 0:
                self._take(pivot, element.start, element.start + element.length)
                element.degree = -1
        self._take(pivot, pivot.start + pivot.elements, pivot.start + pivot.length)
        pivot.start, pivot.length = start, self.end - start
        self.pivots[self.steps] = p
        self.steps += 1

    cdef inline void _take(self, Node *pivot, Py_ssize_t start, Py_ssize_t end) noexcept nogil:
        cdef Py_ssize_t k
        cdef Node *node
        for k in range(start, end):
            node = &self.nodes[self.lists[k]]
            if node.size > 0:
                pivot.degree += node.size
                node.size = -node.size
                self._delist(node)
                self.lists[self.end] = self.lists[k]
                self.end += 1

    cdef void _measure_elements(self, int p) noexcept nogil:
        """|L_e \\ L_p|, for each element that meets L_p."""
        cdef Py_ssize_t k, m
        cdef Node *node
        cdef Node *element
        for k in range(self.nodes[p].start, self.end):
            node = &self.nodes[self.lists[k]]
            for m in range(node.start, node.start + node.elements):
                element = &self.nodes[self.lists[m]]
                if element.measured_for != p:
                    element.measured_for, element.outside = p, element.degree
                element.outside += node.size

    cdef void _prune_lists(self, int p) noexcept nogil:
        """Put p in place of all that it covers, and sum what is outside L_p, in each list."""
        cdef int[::1] lists = self.lists
        cdef Py_ssize_t k, m, end, variables, outside
        cdef size_t digest
        cdef int i, j, size
        cdef Node *node
        for k in range(self.nodes[p].start, self.end):
            i = lists[k]
            node = &self.nodes[i]
            end, outside, digest = node.start, 0, 0
            for m in range(node.start, node.start + node.elements):
                j = lists[m]
                if self.nodes[j].outside > 0:
                    outside += self.nodes[j].outside
                    digest += j
                    lists[end] = j
                    end += 1
                else:
                    self.nodes[j].degree = -1
            variables = end
            for m in range(node.start + node.elements, node.start + node.length):
                j = lists[m]
                size = self.nodes[j].size
                if size > 0:
                    outside += size
                    digest += j
                    lists[end] = j
                    end += 1
            if outside:  # there is room for p, as it or one of its elements has left the list
                lists[end] = lists[variables]
                lists[variables] = lists[node.start]
                lists[node.start] = p
                node.elements, node.length = variables - node.start + 1, end - node.start + 1
                node.degree = min(node.degree, outside)
                node.before = digest % <size_t>self.nodes.shape[0]
                node.after = self.by_hash[node.before]
                self.by_hash[node.before] = i
            else:  # it has no neighbour that p has not, so it can go at no cost
                self.nodes[p].degree += node.size
                self.remaining += node.size
                self._chain(p, i)

    cdef void _merge_alike(self, int p) noexcept nogil:
        cdef Py_ssize_t k, m
        cdef int i, j
        cdef Node *node
        for k in range(self.nodes[p].start, self.end):
            node = &self.nodes[self.lists[k]]
            if not node.size:
                continue
            i = self.by_hash[node.before]
            self.by_hash[node.before] = -1
            while i >= 0 and self.nodes[i].after >= 0:
                node = &self.nodes[i]
                if node.size:
                    self.mark += 1
                    for m in range(node.start, node.start + node.length):
                        self.marks[self.lists[m]] = self.mark
                    j = node.after
                    while j >= 0:
                        if self.nodes[j].size and self._is_marked_alike(&self.nodes[j], node):
                            node.size += self.nodes[j].size
                            self._chain(i, j)
                        j = self.nodes[j].after
                i = node.after

    cdef inline bint _is_marked_alike(self, Node *node, Node *marked) noexcept nogil:
        cdef Py_ssize_t m
        if node.length != marked.length or node.elements != marked.elements:
            return False
        for m in range(node.start, node.start + node.length):
            if self.marks[self.lists[m]] != self.mark:
                return False
        return True

    cdef void _set_degrees(self, int p) noexcept nogil:
        cdef Node *pivot = &self.nodes[p]
        cdef Node *node
        cdef Py_ssize_t k, end = pivot.start
        for k in range(pivot.start, self.end):
            node = &self.nodes[self.lists[k]]
            if node.size:
                node.size = -node.size
                self._enlist(
                    self.lists[k], min(node.degree + pivot.degree, self.remaining) - node.size
                )
                self.lists[end] = self.lists[k]
                end += 1
        pivot.length, self.end = end - pivot.start, end
