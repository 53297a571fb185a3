"""An active-set method for a linear market in which every supply is 1.

The equilibrium spending b ≥ 0, with Σ_j b_ij = B_i and p_j = Σ_i b_ij, minimises Shmyrev's

    Σ_j p_j log p_j − Σ_ij b_ij log v_ij,

and some optimal b is a forest on buyers and goods. On a tree, prices and flows have closed forms,
so no system is solved. A valuation with v_ij β_i > p_j enters the forest in one of two ways:

- Within a tree it closes a cycle. Money goes round until an edge runs dry, as in network simplex.
- Between two trees it joins them.

`settling` then minimises over the edges of each tree that has changed. No step raises the sum.

With `keeps_money`, the last good is money. Its price is 1 however much of it is bought, so it is
the root of its tree, and each of its branches is settled apart from the others.
"""

cimport cython

from sparsewlcp.kernels.settling cimport settle_next
from sparsewlcp.kernels.sparsity cimport Sparsity, require_entry, require_length
from sparsewlcp.kernels.trees cimport NONE, VISIT, Node, Purchase, Trees, Valuation

import numpy as np

cdef double ROUNDING = 1e-15  # of a price: an error in its good's money that is not worth settling


@cython.final
cdef class Forest:
    """At the start, each buyer spends its whole budget on its entry in `first`."""

    cdef Sparsity pattern
    cdef const double[::1] values  # (valuations,)
    cdef Trees trees
    cdef Valuation[::1] candidates  # (valuations,)
    cdef Valuation[::1] joins  # (goods,) that wait for the next settling
    cdef Py_ssize_t candidate_count, join_count, cursor
    cdef bint settling
    cdef long long settled_from, settle_at  # in work
    cdef unsigned char[::1] memory

    cdef readonly long long pivots
    cdef readonly double highest  # v_ij β_i / p_j, of the candidates in this sweep

    def __cinit__(
        self,
        Sparsity pattern not None,
        const double[::1] values not None,
        budgets,
        keeps_money,
        first,
    ):
        self.trees = Trees(pattern, values, budgets, keeps_money, first)
        self.pattern, self.values = pattern, values
        cdef Py_ssize_t goods = pattern.width, size = pattern.size
        self.memory = np.empty((goods + size) * sizeof(Valuation), np.uint8)
        self.joins = <Valuation[:goods]> <void *> &self.memory[0]
        self.candidates = <Valuation[:size]> <void *> (&self.joins[0] + goods)

    @property
    def work(self):
        """So far, in looks at a valuation."""
        return self.trees.work

    def propose(
        self, const int[::1] buyers not None, const int[::1] entries not None, double threshold
    ):
        """Make these the candidates. Return the highest v_ij β_i / p_j, and how many pass."""
        require_length("entries", entries.shape[0], buyers.shape[0])
        if buyers.shape[0] > self.pattern.size:
            raise ValueError("there are more candidates than valuations")
        cdef Py_ssize_t k, passing = 0
        cdef int i, e
        cdef double ratio, highest = 0
        self.candidate_count = self.cursor = 0
        with nogil:
            for k in range(buyers.shape[0]):
                i, e = buyers[k], entries[k]
                require_entry(self.pattern, i, e)
                self.candidates[k] = Valuation(i, self.pattern.columns[e], e, self.values[e])
                ratio = self._ratio(&self.candidates[k])
                highest = max(highest, ratio)
                passing += ratio > threshold
        self.candidate_count = self.cursor = buyers.shape[0]
        return highest, passing

    def guess(self, Py_ssize_t count):
        """Let the first so many candidates enter at the next sweep, unless they close a cycle."""
        if self.settling:
            raise ValueError("the trees are being settled")
        cdef Py_ssize_t k
        with nogil:
            for k in range(min(count, self.candidate_count)):
                self._plan_join(self.candidates[k])

    def rewind(self):
        """Begin a sweep over the candidates."""
        self.cursor = 0
        self.highest = 0
        self.settle_at = self.trees.work + 1

    def sweep(self, double threshold, int batch, int work):
        """Go on for about so much work. Return whether the sweep has ended, and all is settled.

        A candidate enters if v_ij β_i / p_j > threshold. Before the trees are settled, the sweep
        goes on for `batch` times the work of the last settling, so that pivots share its cost.
        """
        cdef Trees trees = self.trees
        cdef long long limit = trees.work + work
        cdef bint ended = False
        with nogil:
            while trees.work < limit and not ended:
                if not self.settling:
                    self._scan(threshold, limit)
                elif trees.stale_count:
                    settle_next(trees)
                else:
                    self.settling = False
                    self.settle_at = trees.work + 1 + batch * (trees.work - self.settled_from)
                    ended = self.cursor == self.candidate_count
        return ended

    def recount(self):
        """Add up each good's money afresh, as a large budget that came and went leaves rounding."""
        cdef Trees trees = self.trees
        cdef double[::1] money = np.zeros(trees.goods)
        cdef Py_ssize_t i, j
        with nogil:
            for i in range(self.pattern.rows):
                if trees.purchases[i].node == NONE:
                    money[trees.purchases[i].good] += trees.budgets[i]
            for j in range(trees.goods):
                if not abs(money[j] - trees.nodes[j].money) <= ROUNDING * trees.potentials[j]:
                    trees.nodes[j].money = money[j]
                    trees.touch(j)
        trees.work += self.pattern.rows

    def prices(self):
        return np.array(self.trees.potentials[: self.trees.goods])

    def best_buys(self):
        """An entry that each buyer buys."""
        result = np.empty(self.pattern.rows, np.intc)
        cdef int[::1] entries = result
        cdef Py_ssize_t i
        with nogil:
            for i in range(self.pattern.rows):
                entries[i] = self.trees.purchases[i].entry
        return result

    def spending(self):
        """The buyer, entry and money of each purchase, buyer by buyer."""
        cdef Trees trees = self.trees
        cdef Py_ssize_t i, arc, count = 0, most = self.pattern.rows + trees.goods
        cdef Purchase *bought
        columns = np.empty(most, np.intc), np.empty(most, np.intc), np.empty(most)
        cdef int[::1] buyers = columns[0], entries = columns[1]
        cdef double[::1] money = columns[2]
        with nogil:
            for i in range(self.pattern.rows):
                bought = &trees.purchases[i]
                if bought.node == NONE:
                    buyers[count], entries[count], money[count] = i, bought.entry, trees.budgets[i]
                    count += 1
                    continue
                arc = trees.nodes[bought.node].first
                for _ in range(trees.nodes[bought.node].degree):
                    buyers[count], entries[count] = i, trees.edges[arc >> 1].entry
                    money[count] = trees.edges[arc >> 1].flow
                    count += 1
                    arc = trees.arcs[arc].next
        return tuple([column[:count] for column in columns])

    cdef void _scan(self, double threshold, long long limit) noexcept nogil:
        """Take candidates until the limit, or until it is time to settle."""
        cdef Valuation *candidate
        cdef double ratio
        cdef int own
        while self.cursor < self.candidate_count:
            if self.trees.work >= limit:
                return
            if self.trees.work >= self.settle_at and self.trees.stale_count:
                break
            candidate = &self.candidates[self.cursor]
            ratio = self._ratio(candidate)
            self.highest = max(self.highest, ratio)
            self.cursor += 1
            self.trees.work += 1
            if ratio > threshold:
                own = self.trees.purchases[candidate.buyer].good
                if self.trees.nodes[own].root == self.trees.nodes[candidate.good].root:
                    self._close_cycle(self.trees, candidate[0])
                else:
                    self._plan_join(candidate[0])
        self.settling, self.settled_from = True, self.trees.work
        self.pivots += self.join_count
        while self.join_count:
            self.join_count -= 1
            self.trees.enter(self.joins[self.join_count])

    cdef inline double _ratio(self, const Valuation *valuation) noexcept nogil:
        """v_ij β_i / p_j."""
        cdef Purchase *bought = &self.trees.purchases[valuation.buyer]
        cdef double own = bought.value * self.trees.potentials[valuation.good]
        return valuation.value * self.trees.potentials[bought.good] / own

    cdef void _plan_join(self, Valuation valuation) noexcept nogil:
        """Unless those that are planned already connect its two trees."""
        cdef int one = self._joined_root(self.trees.purchases[valuation.buyer].good)
        cdef int other = self._joined_root(valuation.good)
        if one == other:
            return
        if one == self.trees.money_node:
            one, other = other, one
        self.trees.nodes[one].joined = other
        self.trees.touch(one)
        self.joins[self.join_count] = valuation
        self.join_count += 1

    cdef int _joined_root(self, int good) noexcept nogil:
        cdef int root = self.trees.nodes[good].root
        cdef Node *node = &self.trees.nodes[root]
        while node.joined != root:  # and halve the path
            root = node.joined = self.trees.nodes[node.joined].joined
            node = &self.trees.nodes[root]
        return root

    cdef void _close_cycle(self, Trees trees, Valuation valuation) noexcept nogil:
        """Swap it for the edge that runs dry first, and hang the subtree below that from it."""
        cdef int entering = trees.enter(valuation)
        cdef int buyer = trees.purchases[valuation.buyer].node
        cdef int[2] ends = [valuation.good, buyer]
        cdef int end, node, arc, leaving = NONE, below = 0
        cdef double amount = 0

        # Climb from both ends to where they meet. Less is spent on an arc that leaves a node of the
        # same kind as its end.
        while ends[0] != ends[1]:
            end = trees.nodes[ends[1]].depth > trees.nodes[ends[0]].depth
            arc = trees.nodes[ends[end]].up
            if (arc & 1) != end and (leaving == NONE or trees.edges[arc >> 1].flow < amount):
                leaving, below, amount = arc, end, trees.edges[arc >> 1].flow
            ends[end] = trees.arcs[arc].head
            trees.work += VISIT
        for end in range(2):
            node = buyer if end else valuation.good
            while node != ends[0]:
                arc = trees.nodes[node].up
                trees.edges[arc >> 1].flow += amount if (arc & 1) == end else -amount
                node = trees.arcs[arc].head
        trees.edges[entering >> 1].flow = amount

        buyer = trees.cut(leaving >> 1)
        arc = entering + below
        node = trees.arcs[arc ^ 1].head
        trees.hang(trees.walk(node, arc, trees.potentials[node]), 1)
        trees.tidy_buyer(buyer)
        self.pivots += 1
