"""A forest on buyers and goods: adding and cutting edges, and walking a tree.

Along an edge, p_j = v_ij β_i. A node's potential is its p_j or β_i.
"""

cimport cython

from sparsewlcp.kernels.sparsity cimport Sparsity, require_entry, require_length

import numpy as np

# Along a path of a guessed forest, the ratios of values may multiply up to anything.
cdef double LARGEST = 1e280, SMALLEST = 1e-280

cdef enum:
    MAX_GOODS = 1 << 28  # so that an int can index their arcs


@cython.final
cdef class Trees:
    """At the start each good is a tree, and each buyer buys only its entry in `first`."""

    def __cinit__(
        self,
        Sparsity pattern not None,
        const double[::1] values not None,
        const double[::1] budgets not None,
        bint keeps_money,
        const int[::1] first not None,
    ):
        require_length("values", values.shape[0], pattern.size)
        require_length("budgets", budgets.shape[0], pattern.rows)
        require_length("first", first.shape[0], pattern.rows)
        if not (pattern.size and pattern.width < MAX_GOODS):
            raise ValueError(f"there must be a valuation, and fewer than {MAX_GOODS} goods")
        self.goods, self.budgets = pattern.width, budgets
        self.money_node = self.goods - 1 if keeps_money else NONE
        self._allocate(pattern.rows)
        self.free_node, self.free_edge = self.goods, 0

        cdef int k, i, e
        with nogil:
            for k in range(self.nodes.shape[0]):
                self.nodes[k] = Node(
                    first=NONE if k < self.goods else k + 1, degree=0, up=NONE, depth=0,
                    root=k, joined=k, buyer=NONE, stale=False, queued=False, money=0,
                )
                self.edges[k].entry = k + 1
            for k in range(self.goods):
                self.touch(k)
            for i in range(pattern.rows):
                e = first[i]
                require_entry(pattern, i, e)
                self.purchases[i] = Purchase(pattern.columns[e], e, NONE, values[e])
                self.nodes[pattern.columns[e]].money += budgets[i]

    cdef int enter(self, Valuation valuation) noexcept nogil:
        """Add an edge that carries nothing, and return its arc from the buyer."""
        cdef Purchase *bought = &self.purchases[valuation.buyer]
        cdef Node *good = &self.nodes[bought.good]
        cdef Node *node
        cdef Valuation only
        if bought.node == NONE:
            bought.node = self.free_node
            node = &self.nodes[bought.node]
            self.free_node = node.first
            node.buyer, node.money = valuation.buyer, self.budgets[valuation.buyer]
            node.root, node.depth = good.root, good.depth + 1
            only = Valuation(valuation.buyer, bought.good, bought.entry, bought.value)
            node.up = self._link(bought.node, only, node.money)
            self.potentials[bought.node] = self.potentials[bought.good] / bought.value
            good.money = max(good.money - node.money, 0)
        self.touch(bought.good)
        self.touch(valuation.good)
        return self._link(bought.node, valuation, 0)

    cdef int cut(self, int edge) noexcept nogil:
        """Remove it, and return its buyer's node, which `tidy_buyer` must get."""
        cdef int arc
        cdef Node *tail
        for arc in range(2 * edge, 2 * edge + 2):
            self._chain(self.edges[edge].previous[arc & 1], self.arcs[arc].next)
            tail = &self.nodes[self.arcs[arc ^ 1].head]
            tail.degree -= 1
            tail.first = self.arcs[arc].next if tail.degree else NONE
        self.edges[edge].entry = self.free_edge
        self.free_edge = edge
        self.touch(self.arcs[2 * edge].head)
        return self.arcs[2 * edge + 1].head

    cdef void tidy_buyer(self, int buyer) noexcept nogil:
        """Give it a purchase that it still makes, and free its node if that is its last."""
        cdef Node *node = &self.nodes[buyer]
        cdef int arc = node.first
        if self.arcs[arc].head == self.money_node:  # only a real good can mark a tree as stale
            arc = self.arcs[arc].next
        cdef int good = self.arcs[arc].head, entry = self.edges[arc >> 1].entry
        self.purchases[node.buyer] = Purchase(good, entry, buyer, self.arcs[arc].ratio)
        self.touch(good)
        if node.degree == 1:
            self.cut(arc >> 1)
            self.nodes[good].money += node.money
            self.purchases[node.buyer].node = NONE
            node.first = self.free_node
            self.free_node = buyer

    cdef void touch(self, int good) noexcept nogil:
        """Note that its tree must be settled."""
        if good == self.money_node:
            return
        self.nodes[good].stale = True
        if not self.nodes[good].queued:
            self.nodes[good].queued = True
            self.stale[self.stale_count] = good
            self.stale_count += 1

    cdef Py_ssize_t walk(self, int root, int only, double potential) noexcept nogil:
        """Visit the tree, or the branch beyond the arc `only`, but not what lies beyond money.

        Returns the number of visits. Each lists its first child and its next sibling, with no
        branch to mispredict.
        """
        cdef Py_ssize_t k = 1, size = 1
        cdef int first = self.nodes[root].first if only == NONE else only
        cdef int arc, child, sibling
        cdef Visit *visit
        self.visits[0].node = root
        self.visits[0].potential = self.visits[0].worth = potential
        if first != NONE:
            self._list(1, 0, first, first if only == NONE else self.arcs[only].next)
            size = 2
        while k < size:
            visit = &self.visits[k]
            arc = visit.arc
            visit.node = self.arcs[arc].head
            potential = self.visits[visit.parent].potential * self.arcs[arc].ratio
            visit.potential = min(max(potential, SMALLEST), LARGEST)
            visit.worth = visit.potential * (~arc & 1)
            child, sibling = self.arcs[arc ^ 1].next, self.arcs[arc].next
            self._list(size, k, child, arc ^ 1)
            size += (child != arc ^ 1) & (visit.node != self.money_node)
            self._list(size, visit.parent, sibling, visit.last)
            size += sibling != visit.last
            k += 1
        self.work += VISIT * size
        return size

    cdef void hang(self, Py_ssize_t size, double t) noexcept nogil:
        """Hang the nodes of the last walk from its first, at t times their potentials."""
        cdef Py_ssize_t k
        cdef Visit *visit
        cdef Node *node
        cdef int root = self.nodes[self.visits[0].node].root
        for k in range(1, size):
            visit = &self.visits[k]
            node = &self.nodes[visit.node]
            node.up = visit.arc ^ 1
            node.depth = self.nodes[self.visits[visit.parent].node].depth + 1
            node.root = root
            self.potentials[visit.node] = t * visit.potential

    cdef int _link(self, int node, Valuation valuation, double flow) noexcept nogil:
        cdef int edge = self.free_edge
        self.free_edge = self.edges[edge].entry
        self.edges[edge].entry = valuation.entry
        self.edges[edge].flow = flow
        self._attach(2 * edge, node, valuation.good, valuation.value)
        self._attach(2 * edge + 1, valuation.good, node, 1 / valuation.value)
        return 2 * edge

    cdef void _attach(self, int arc, int tail, int head, double ratio) noexcept nogil:
        cdef Node *node = &self.nodes[tail]
        self.arcs[arc] = Arc(head, arc, ratio)
        if node.degree:
            self._chain(arc, self.arcs[node.first].next)
        else:
            node.first = arc
        self._chain(node.first, arc)
        node.degree += 1

    cdef void _chain(self, int arc, int following) noexcept nogil:
        self.arcs[arc].next = following
        self.edges[following >> 1].previous[following & 1] = arc

    cdef void _list(self, Py_ssize_t place, int parent, int arc, int last) noexcept nogil:
        self.visits[place].parent = parent
        self.visits[place].arc = arc
        self.visits[place].last = last

    cdef _allocate(self, Py_ssize_t buyers):
        """In one block, for which NumPy asks for huge pages. That saves most of the page faults.

        Each struct holds a double, so each array ends on a boundary that suits the next.
        """
        cdef Py_ssize_t most = 2 * self.goods + 2  # with room for the edges of one cycle
        cdef Py_ssize_t each = sizeof(Node) + 2 * sizeof(Arc) + sizeof(Edge) + sizeof(Visit)
        self.memory = np.empty(buyers * sizeof(Purchase) + most * each, np.uint8)
        self.purchases = <Purchase[:buyers]> <void *> &self.memory[0]
        self.nodes = <Node[:most]> <void *> (&self.purchases[0] + buyers)
        self.arcs = <Arc[:2 * most]> <void *> (&self.nodes[0] + most)
        self.edges = <Edge[:most]> <void *> (&self.arcs[0] + 2 * most)
        self.visits = <Visit[:most]> <void *> (&self.edges[0] + most)
        self.stale = np.empty(self.goods, np.intc)
        self.potentials = np.ones(most)
