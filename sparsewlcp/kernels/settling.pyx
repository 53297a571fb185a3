"""The equilibrium on the edges of one tree.

The values fix its prices up to a factor, which is t = Σ money / Σ potentials of its goods, and each
edge then carries the surplus of its subtree. If some edge would carry nothing or less, the tree
must fall apart into pieces with factors of their own, which may not fall from a buyer to a good.

That is an isotonic regression on a tree. A minimum cut at t parts the nodes whose factors are above
t from those below it, and no money flows between the two. One pass up the tree and one down find
that cut, and its pieces are settled in turn.
"""

from sparsewlcp.kernels.trees cimport NONE, Trees, Visit

cdef double DEARER = 16  # times the root's price, from which a good is a better root

cdef enum:
    SETTLE = 16  # the work for each node, besides that of the walk
    # The side of t on which a subtree's own factor lies, if its edge cannot carry its surplus.
    LOWER = 1
    HIGHER = 2


cdef void settle_next(Trees trees) noexcept nogil:
    """Price the next stale tree as one, or else split it."""
    trees.stale_count -= 1
    cdef int good = trees.stale[trees.stale_count]
    trees.nodes[good].queued = False
    if not trees.nodes[good].stale:
        return
    cdef Py_ssize_t size = _walk_from_dearest(trees, good)
    cdef double t = _price_factor(trees, size)
    cdef int sides = _gather(trees, size, t) or _spread_rounding(trees, size)
    if not (sides and _split(trees, size, sides)):
        _keep(trees, size, t)
    trees.work += SETTLE * size


cdef Py_ssize_t _walk_from_dearest(Trees trees, int good) noexcept nogil:
    """The root takes up the rounding of all flows, so it is money, or else a dear good."""
    cdef Py_ssize_t k, size = trees.walk(good, NONE, 1)
    cdef Visit *visit
    cdef int root = good
    cdef double enough = DEARER
    for k in range(1, size):
        visit = &trees.visits[k]
        if visit.node == trees.money_node:
            return trees.walk(visit.node, visit.arc ^ 1, 1)
        if visit.worth > enough:
            root, enough = visit.node, visit.worth
    return size if root == good else trees.walk(root, NONE, 1)


cdef double _price_factor(Trees trees, Py_ssize_t size) noexcept nogil:
    """t, which is 1 on a branch of money. Each visit's surplus becomes its own money."""
    cdef Py_ssize_t k
    cdef Visit *visit
    cdef double money = 0, worth = 0
    for k in range(size):
        visit = &trees.visits[k]
        visit.surplus = trees.nodes[visit.node].money
        money += visit.surplus
        worth += visit.worth
    return 1 if trees.visits[0].node == trees.money_node else money / worth


cdef int _gather(Trees trees, Py_ssize_t size, double t) noexcept nogil:
    """Upwards: a subtree passes its surplus on, unless it has a side. Return all such sides."""
    cdef Py_ssize_t k
    cdef Visit *visit
    cdef int sides = 0
    for k in range(size):
        trees.visits[k].surplus -= t * trees.visits[k].worth
    for k in range(size - 1, 0, -1):
        visit = &trees.visits[k]
        visit.side = _side(visit)
        sides |= visit.side
        if not visit.side:
            trees.visits[visit.parent].surplus += visit.surplus
            trees.visits[visit.parent].worth += visit.worth
    return sides


cdef int _spread_rounding(Trees trees, Py_ssize_t size) noexcept nogil:
    """Share the root's surplus among all goods, by their prices. Return any sides that arise."""
    cdef Py_ssize_t k
    cdef Visit *visit = &trees.visits[0]
    if visit.node == trees.money_node:
        return 0
    cdef double excess = visit.surplus / visit.worth
    cdef int sides = 0
    for k in range(1, size):
        visit = &trees.visits[k]
        visit.surplus -= excess * visit.worth
        visit.side = _side(visit)
        sides |= visit.side
    return sides


cdef inline int _side(const Visit *visit) noexcept nogil:
    """0 if its edge carries money. A buyer can pass up only a surplus, and a good only a lack."""
    cdef int is_buyer = visit.arc & 1
    cdef double flow = visit.surplus * (2 * is_buyer - 1)
    return (not flow > 0) * (HIGHER - is_buyer)


cdef bint _split(Trees trees, Py_ssize_t size, int sides) noexcept nogil:
    """Downwards: a node without a side takes its parent's. Cut between sides, and say if any."""
    cdef Py_ssize_t k
    cdef Visit *visit = &trees.visits[0]
    cdef bint has_cut = False
    # Only rounding can leave the root a surplus that no subtree lacks, or the other way round.
    visit.side = 0
    if visit.node != trees.money_node:
        if visit.surplus > 0 and sides & LOWER:
            visit.side = HIGHER
        elif visit.surplus < 0 and sides & HIGHER:
            visit.side = LOWER
    for k in range(1, size):
        visit = &trees.visits[k]
        if not visit.side:
            visit.side = trees.visits[visit.parent].side
        elif visit.side != trees.visits[visit.parent].side:
            # Only an overflow can ask for a buyer's last edge.
            if trees.nodes[trees.arcs[visit.arc | 1].head].degree > 1:
                trees.tidy_buyer(trees.cut(visit.arc >> 1))
                has_cut = True
    return has_cut


cdef void _keep(Trees trees, Py_ssize_t size, double t) noexcept nogil:
    """Write the walk's prices and flows to the tree."""
    cdef Py_ssize_t k
    cdef Visit *visit
    cdef int root = trees.visits[0].node
    trees.potentials[root] = t
    trees.nodes[root].root = trees.nodes[root].joined = root
    trees.nodes[root].depth = 0
    trees.nodes[root].stale = False
    trees.hang(size, t)
    for k in range(1, size):
        visit = &trees.visits[k]
        trees.nodes[visit.node].stale = False
        trees.edges[visit.arc >> 1].flow = abs(visit.surplus)
