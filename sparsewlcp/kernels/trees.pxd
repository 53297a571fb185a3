cimport cython

cdef enum:
    NONE = -1
    VISIT = 8  # the work of reaching a node, where that of looking at a valuation is 1

# Goods are the first nodes. Only a buyer with two or more edges has one, and in a forest there are
# fewer of those than goods. The budget of any other buyer is part of its good's `money`.
cdef struct Node:
    int first  # of the arcs that leave it, which form a ring
    int degree
    int up  # the arc to its parent
    int depth
    int root  # a good
    int joined  # at a root: one whose tree it is about to join, or itself
    int buyer
    unsigned char stale  # whether its tree has changed since it was settled
    unsigned char queued
    double money

# Edge k is the arcs 2k, from the buyer, and 2k + 1, from the good.
cdef struct Arc:
    int head
    int next  # in its tail's ring
    double ratio  # the head's potential over the tail's

cdef struct Edge:
    int[2] previous  # of each arc
    int entry
    double flow  # b_ij

cdef struct Valuation:
    int buyer
    int good
    int entry
    double value

# One of the goods that a buyer buys, which gives its β.
cdef struct Purchase:
    int good
    int entry
    int node  # the buyer's, if it has one
    double value

cdef struct Visit:
    int node
    int parent  # its place in the walk
    int arc  # from the parent
    int last  # the arc at which the ring of its siblings ends
    int side
    double potential
    double worth  # the sum of the potentials of its subtree's goods
    double surplus  # its subtree's money less its prices


@cython.final
cdef class Trees:
    cdef Py_ssize_t goods, money_node
    cdef const double[::1] budgets  # (buyers,)
    cdef Purchase[::1] purchases  # (buyers,)
    cdef Node[::1] nodes  # (2 goods + 2,)
    cdef double[::1] potentials  # (2 goods + 2,) p_j and β_i
    cdef Arc[::1] arcs  # (4 goods + 4,)
    cdef Edge[::1] edges  # (2 goods + 2,)
    cdef int free_node, free_edge  # lists, through `first` and `entry`
    cdef Visit[::1] visits  # (2 goods + 2,) the last walk, with parents before their children
    cdef int[::1] stale  # (goods,) a stack with a good of each tree that is to be settled
    cdef Py_ssize_t stale_count
    cdef long long work
    cdef unsigned char[::1] memory

    cdef int enter(self, Valuation valuation) noexcept nogil
    cdef int cut(self, int edge) noexcept nogil
    cdef void tidy_buyer(self, int buyer) noexcept nogil
    cdef void touch(self, int good) noexcept nogil
    cdef Py_ssize_t walk(self, int root, int only, double potential) noexcept nogil
    cdef void hang(self, Py_ssize_t size, double t) noexcept nogil
    cdef int _link(self, int node, Valuation valuation, double flow) noexcept nogil
    cdef void _attach(self, int arc, int tail, int head, double ratio) noexcept nogil
    cdef void _chain(self, int arc, int following) noexcept nogil
    cdef void _list(self, Py_ssize_t place, int parent, int arc, int last) noexcept nogil
    cdef _allocate(self, Py_ssize_t buyers)
