"""Proportional response in a linear market in which every supply is 1.

With the exponent η, a round multiplies each bid b_ij by (v_ij / p_j)^η and scales each buyer's bids
to its budget. The factor is split as growth_ij × step_j, where `growth` is fixed at the prices p⁰
with which a phase begins, and `step` follows the prices.
"""

cimport cython

from sparsewlcp.kernels.sparsity cimport Sparsity, require_length, require_rows

import numpy as np

cdef double FLOOR = 1e-200  # the least share of a budget, which keeps bids from being subnormal

cdef enum:
    LONG = 32  # valuations, from which the end of a row's loop is not worth predicting


@cython.final
cdef class Bids:
    """Those of some buyers, on some of their valuations. `opening` and `narrowed` make them."""

    cdef readonly Py_ssize_t rows, size, width
    cdef const int[::1] starts  # (rows + 1,)
    cdef const int[::1] buyers  # (rows,) in the market's order
    cdef const double[::1] budgets  # (rows,)
    cdef double[::1] costs  # (rows,) β_i = min_j p_j / v_ij, as `appraise` left it
    cdef const int[::1] goods, entries  # (size,) and the entries are the market's
    cdef const double[::1] values, growth  # (size,)
    cdef double[::1] money  # (size,) b_ij
    cdef const double[::1] income  # (width,) from the buyers who have been left with one good

    def arrays(self):
        """Copies of each bid's buyer, entry and money."""
        buyers = np.repeat(self.buyers, np.diff(self.starts))
        return buyers, np.array(self.entries), np.array(self.money)

    def respond(self, const double[::1] step not None, double[::1] takings not None):
        """One round: b_ij ∝ b_ij growth_ij step_j, and takings_j = income_j + Σ_i b_ij."""
        require_length("step", step.shape[0], self.width)
        require_length("takings", takings.shape[0], self.width)
        cdef const int[::1] starts = self.starts, goods = self.goods
        cdef const double[::1] growth = self.growth, budgets = self.budgets, income = self.income
        cdef double[::1] money = self.money
        cdef Py_ssize_t i, j, e
        cdef double bid, total, scale, least
        with nogil:
            for j in range(self.width):
                takings[j] = income[j]
            for i in range(self.rows):
                total = 0
                for e in range(starts[i], starts[i + 1]):
                    bid = money[e] * growth[e] * step[goods[e]]
                    money[e] = bid
                    total += bid
                scale = budgets[i] / total
                least = budgets[i] * FLOOR
                for e in range(starts[i], starts[i + 1]):
                    bid = money[e] * scale + least
                    money[e] = bid
                    takings[goods[e]] += bid

    def appraise(self, const double[::1] inverse not None, double[::1] highest not None):
        """At the prices 1 / inverse, find each β_i, and each good's `highest` offer v_ij β_i.

        Returns Σ_i (B_i − β_i u_i)², where u_i is the utility that the bids buy.
        """
        require_length("inverse", inverse.shape[0], self.width)
        require_length("highest", highest.shape[0], self.width)
        cdef const int[::1] starts = self.starts, goods = self.goods
        cdef const double[::1] values = self.values, money = self.money
        cdef Py_ssize_t i, e
        cdef double bang, best, utility, cost, squares = 0
        with nogil:
            highest[:] = 0
            for i in range(self.rows):
                best = utility = 0
                for e in range(starts[i], starts[i + 1]):
                    bang = values[e] * inverse[goods[e]]
                    best = max(best, bang)
                    utility += bang * money[e]
                cost = 1 / best
                self.costs[i] = cost
                squares += (self.budgets[i] - cost * utility) ** 2
                for e in range(starts[i], starts[i + 1]):
                    highest[goods[e]] = max(highest[goods[e]], values[e] * cost)
        return squares

    def narrowed(
        self,
        const double[::1] prices not None,
        const double[::1] least not None,
        unsigned long long exponent,
        double slowest,
        double seed,
    ):
        """The bids with v_ij β_i ≥ least_j, and the buyers and entries of those left with one.

        The new growth is max(v_ij β_i / p_j, slowest)^η, and a bid gains seed × min(B_i, p_j).
        Buyers are sorted by their number of bids, which halves the time of a round.
        """
        require_length("prices", prices.shape[0], self.width)
        require_length("least", least.shape[0], self.width)
        cdef const int[::1] starts = self.starts, goods = self.goods
        cdef const double[::1] values = self.values, costs = self.costs

        # List what is kept, and count the rows and entries of each length.
        cdef int[::1] kept = np.empty(self.size + 1, np.intc)
        cdef int[::1] ends = np.empty(self.rows, np.intc)
        cdef Py_ssize_t[::1] next_row = np.zeros(LONG + 1, np.intp)
        cdef Py_ssize_t[::1] next_entry = np.zeros(LONG + 1, np.intp)
        cdef Py_ssize_t i, e, k, first, length, count = 0
        with nogil:
            for i in range(self.rows):
                first = count
                for e in range(starts[i], starts[i + 1]):
                    kept[count] = e
                    count += not values[e] * costs[i] < least[goods[e]]
                ends[i] = count
                length = count - first
                next_row[min(length, LONG)] += 1
                next_entry[min(length, LONG)] += length

        cdef Py_ssize_t singles = next_row[1], rows = 0, size = 0
        for length in range(2, LONG + 1):
            next_row[length], rows = rows, rows + next_row[length]
            next_entry[length], size = size, size + next_entry[length]
        single_buyers, single_entries = np.empty((2, singles), np.intc)
        cdef int[::1] left_buyers = single_buyers, left_entries = single_entries
        cdef int[::1] new_starts = np.empty(rows + 1, np.intc), buyers = np.empty(rows, np.intc)
        cdef int[::1] new_goods = np.empty(size, np.intc), entries = np.empty(size, np.intc)
        cdef double[::1] budgets = np.empty(rows), income = np.array(self.income)
        cdef double[::1] new_values, growth, money
        new_values, growth, money = np.empty((3, size))

        cdef Py_ssize_t row, place
        cdef double price
        with nogil:
            first = singles = 0
            for i in range(self.rows):
                length = min(ends[i] - first, LONG)
                if length == 1:
                    e = kept[first]
                    income[goods[e]] += self.budgets[i]
                    left_buyers[singles] = self.buyers[i]
                    left_entries[singles] = self.entries[e]
                    singles += 1
                elif length:
                    row, place = next_row[length], next_entry[length]
                    new_starts[row] = place
                    buyers[row] = self.buyers[i]
                    budgets[row] = self.budgets[i]
                    for k in range(first, ends[i]):
                        e = kept[k]
                        price = prices[goods[e]]
                        new_goods[place] = goods[e]
                        entries[place] = self.entries[e]
                        new_values[place] = values[e]
                        money[place] = self.money[e] + seed * min(self.budgets[i], price)
                        growth[place] = max(values[e] * costs[i] / price, slowest)
                        place += 1
                    next_row[length], next_entry[length] = row + 1, place
                first = ends[i]
            new_starts[rows] = size
            for e in range(size):
                growth[e] = _power(growth[e], exponent)

        cdef Bids part = _bids(new_starts, buyers, budgets, new_goods, entries, new_values, income)
        part.growth, part.money = growth, money
        return part, single_buyers, single_entries


def opening(
    Sparsity pattern not None,
    const double[::1] values not None,
    const double[::1] budgets not None,
    double[::1] money not None,
    Py_ssize_t first,
    Py_ssize_t last,
):
    """The bids of the buyers from `first` up to `last`, for an exponent of 1 and p⁰ = 1.

    They begin as `money`, in any scale, and are kept in it.
    """
    require_length("values", values.shape[0], pattern.size)
    require_length("budgets", budgets.shape[0], pattern.rows)
    require_length("money", money.shape[0], pattern.size)
    require_rows(pattern, first, last)
    cdef Py_ssize_t begin = pattern.starts[first], end = pattern.starts[last]
    cdef Bids bids = _bids(
        np.subtract(pattern.starts[first : last + 1], begin, dtype=np.intc),
        np.arange(first, last, dtype=np.intc),
        budgets[first:last],
        pattern.columns[begin:end],
        np.arange(begin, end, dtype=np.intc),
        values[begin:end],
        np.zeros(pattern.width),
    )
    bids.growth, bids.money = bids.values, money[begin:end]
    return bids


def untied_cycles(list groups not None, Py_ssize_t width, double tie, Py_ssize_t most):
    """Count, up to about `most`, the bids that no prices make best buys along with those before.

    Each closes a cycle along which the ratios of values multiply to further than `tie` from 1.
    """
    cdef int[::1] parent = np.arange(width, dtype=np.intc)  # disjoint sets of goods
    cdef double[::1] ratio = np.ones(width)  # p_j / p_parent
    cdef Bids bids
    cdef Py_ssize_t i, e, count = 0
    cdef int root, first_root
    cdef double cost, first_cost  # β_i / p_root
    for group in groups:
        bids = <Bids?> group
        require_length("each group's income", bids.width, width)
        with nogil:
            for i in range(bids.rows):
                if count >= most:
                    break
                first_root, first_cost = -1, 1
                for e in range(bids.starts[i], bids.starts[i + 1]):
                    root, cost = bids.goods[e], 1 / bids.values[e]
                    while parent[root] != root:  # and halve the path
                        ratio[root] *= ratio[parent[root]]
                        parent[root] = parent[parent[root]]
                        cost *= ratio[root]
                        root = parent[root]
                    if first_root < 0:
                        first_root, first_cost = root, cost
                    elif root == first_root:
                        count += abs(cost - first_cost) > tie * cost
                    elif root > first_root:
                        parent[root], ratio[root] = first_root, first_cost / cost
                    else:
                        parent[first_root], ratio[first_root] = root, cost / first_cost
                        first_root, first_cost = root, cost
    return count


def reprice(
    const double[::1] takings not None,
    double[::1] prices not None,
    double[::1] factor not None,
    double[::1] step not None,
    double exponent,
    double steepest,
):
    """Move each price by r^(1/η), for r = takings / price within a factor `steepest` of 1.

    `factor` is (p⁰ / p)^η. The next `step` is that times r^(1/η − 1), so that the bids answer this
    move too. The root is Padé's (1, 1) approximant, which is exact for η = 1.
    """
    cdef Py_ssize_t j, width = prices.shape[0]
    require_length("takings", takings.shape[0], width)
    require_length("factor", factor.shape[0], width)
    require_length("step", step.shape[0], width)
    cdef double r, root, inverse, gentlest = 1 / steepest
    with nogil:
        for j in range(width):
            r = min(max(takings[j] / prices[j], gentlest), steepest)
            root = ((exponent + 1) * r + (exponent - 1)) / ((exponent - 1) * r + (exponent + 1))
            inverse = 1 / r
            prices[j] *= root
            factor[j] *= inverse
            step[j] = factor[j] * (root * inverse)


cdef Bids _bids(
    const int[::1] starts,
    const int[::1] buyers,
    const double[::1] budgets,
    const int[::1] goods,
    const int[::1] entries,
    const double[::1] values,
    const double[::1] income,
):
    cdef Bids bids = Bids.__new__(Bids)
    bids.rows, bids.size, bids.width = buyers.shape[0], goods.shape[0], income.shape[0]
    bids.starts, bids.buyers, bids.budgets = starts, buyers, budgets
    bids.goods, bids.entries, bids.values = goods, entries, values
    bids.income, bids.costs = income, np.ones(bids.rows)
    return bids


cdef inline double _power(double base, unsigned long long exponent) noexcept nogil:
    """By squaring, which is several times as fast as `pow`."""
    cdef double result = 1
    while exponent:
        if exponent & 1:
            result *= base
        base *= base
        exponent >>= 1
    return result
