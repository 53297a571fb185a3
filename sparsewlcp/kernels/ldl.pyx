"""L D Lᵀ with the pivots in a fixed order, by supernodes and looking left (Ng and Peyton, 1993).

A *supernode* is a run of columns of L that have the same rows below. It is stored as a dense panel,
column by column, with D on the diagonal. Each takes the updates of the earlier ones that reach its
columns, and is then factored as a dense matrix. A short column costs less than that bookkeeping, so
it looks right instead: it subtracts each of its few products from a place that is known beforehand.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memset
from scipy.linalg.cython_blas cimport dgemm

from sparsewlcp.kernels.arithmetic cimport address, dot, simd_void
from sparsewlcp.kernels.fill cimport EliminationTree
from sparsewlcp.kernels.sparsity cimport require_length

import numpy as np

cdef enum:
    WIDE = 4  # columns, from which `_subtract` spares passes and so repays a gather

cdef struct Panel:
    Py_ssize_t entries, rows  # where those begin. The first rows are its own columns.
    Py_ssize_t updates, products  # where those that it takes begin, and those of a short column
    int column, width, height, parent

cdef struct Update:
    int panel  # from which it comes
    int top  # the first row there that is a column of the panel which takes it

cdef object PANEL = np.dtype("p, p, p, p, i, i, i, i", True), UPDATE = np.dtype("i, i")


@cython.final
cdef class LDL:
    """For matrices with the tree's pattern that are symmetric once each row is times its sign.

    A column of up to `brief` entries is short. A panel has up to `widest` columns, and stores up to
    the share `padding` of zeros. An update of `by_blas` products or more goes to BLAS.
    """

    cdef EliminationTree tree
    cdef Panel[::1] panels  # and one more, to mark the ends
    cdef Update[::1] updates
    cdef int[::1] rows, relative  # of each panel; and the place of each row in the present one
    cdef int[::1] sources  # the entries of the matrix that are in the lower triangle,
    cdef Py_ssize_t[::1] targets  # their places in `entries`,
    cdef signed char[::1] source_signs  # and the signs of their rows
    cdef Py_ssize_t[::1] products  # the place in `entries` of each one
    cdef double[::1] entries, signs, reciprocals, y, scratch, scaled
    cdef Py_ssize_t brief, by_blas

    def __cinit__(
        self,
        EliminationTree tree not None,
        const double[::1] signs not None,
        Py_ssize_t brief,
        Py_ssize_t widest,
        double padding,
        Py_ssize_t by_blas,
    ):
        cdef Py_ssize_t s, count, room = 1, n = tree.pattern.rows
        require_length("signs", signs.shape[0], n)
        self.tree, self.brief, self.by_blas, self.signs = tree, brief, by_blas, np.array(signs)
        self.panels = np.zeros(n + 1, PANEL)
        cdef int[::1] panel_of = np.empty(n, np.intc)
        with nogil:
            count = self._partition(widest, padding, panel_of)
        self.panels = self.panels[: count + 1]
        widest = 1
        for s in range(count):
            widest = max(widest, self.panels[s].width)
            room = max(room, <Py_ssize_t>self.panels[s].width * self.panels[s].height)
        cdef Panel end = self.panels[count]
        self.entries, self.scratch = np.empty(end.entries), np.empty(room)
        self.scaled = np.empty(widest * widest)
        self.reciprocals, self.y = np.zeros((2, n))
        self.rows, self.relative = np.empty(end.rows, np.intc), np.empty(n, np.intc)
        self.updates = np.empty(end.rows - n, UPDATE)
        self.sources = np.empty(tree.pattern.size // 2 + n, np.intc)
        self.targets = np.empty(self.sources.shape[0], np.intp)
        self.source_signs = np.empty(self.sources.shape[0], np.int8)
        self.products = np.empty(end.products, np.intp)
        cdef int[:, ::1] scratch = np.empty((2, count), np.intc)
        with nogil:
            count = self._find_rows(panel_of, scratch[0], scratch[1])
        self.sources = self.sources[:count]

    def factor(self, const double[::1] values not None):
        """Say whether every pivot was finite and not 0."""
        require_length("values", values.shape[0], self.tree.pattern.size)
        cdef Py_ssize_t k
        cdef bint is_regular = True
        with nogil:
            memset(address(self.entries), 0, self.entries.shape[0] * sizeof(double))
            for k in range(self.sources.shape[0]):
                self.entries[self.targets[k]] = values[self.sources[k]] * self.source_signs[k]
            _factor(self)
            for k in range(self.reciprocals.shape[0]):
                is_regular &= 0 < fabs(self.reciprocals[k]) < INFINITY
        return is_regular

    def negative_pivots(self):
        """Of the last factors. By Sylvester's law, so many eigenvalues are negative."""
        return int(np.count_nonzero(np.asarray(self.reciprocals) < 0))

    def solve(self, const double[::1] rhs not None):
        require_length("rhs", rhs.shape[0], self.y.shape[0])
        result = np.empty(rhs.shape[0])
        cdef double[::1] x = result, y = self.y
        cdef Py_ssize_t i
        with nogil:
            for i in range(y.shape[0]):
                y[self.tree.places[i]] = self.signs[i] * rhs[i]
            _forwards(self)
            _backwards(self)
            for i in range(y.shape[0]):
                x[i] = y[self.tree.places[i]]
        return result

    cdef Py_ssize_t _partition(
        self, Py_ssize_t widest, double padding, int[::1] panel_of
    ) noexcept nogil:
        """A column joins the panel of its child before it, unless that adds too many zeros."""
        cdef const int[::1] counts = self.tree.counts, parent = self.tree.parent
        cdef Py_ssize_t j, s = -1, width = 0, nonzeros = 0, stored
        cdef Panel *panel
        cdef bint fits
        for j in range(counts.shape[0]):
            width += 1
            nonzeros += counts[j]
            stored = width * counts[j] + _pairs(width - 1)
            fits = width <= widest and counts[j] + width - 1 > self.brief
            if not (j and parent[j - 1] == j and fits and nonzeros >= (1 - padding) * stored):
                s, width, nonzeros = s + 1, 1, counts[j]
                self.panels[s].column = j
            self.panels[s].width, self.panels[s].height = width, counts[j] + width - 1
            panel_of[j] = s
        for j in range(s + 1):
            panel = &self.panels[j]
            panel[1].entries = panel.entries + <Py_ssize_t>panel.width * panel.height
            panel[1].rows = panel.rows + panel.height
            panel[1].products = panel.products
            if panel.height <= self.brief:
                panel[1].products += _pairs(panel.height - 1)
            panel.parent = parent[panel.column + panel.width - 1]
            panel.parent = panel_of[panel.parent] if panel.parent >= 0 else -1
        return s + 1

    cdef Py_ssize_t _find_rows(
        self, const int[::1] panel_of, int[::1] filled, int[::1] reached
    ) noexcept nogil:
        """Row i is in each panel on the way up from one of its entries. Count the sources."""
        cdef const int[::1] starts = self.tree.pattern.starts, columns = self.tree.pattern.columns
        cdef Py_ssize_t i, j, k, e, s, t, row, count, updates = 0, sources = 0
        cdef Panel *panel
        for s in range(filled.shape[0]):
            panel = &self.panels[s]
            panel.updates, filled[s] = updates, 0
            for i in range(panel.column, panel.column + panel.width):
                self.rows[panel.rows + filled[s]] = i
                filled[s] += 1
                row, count = self.tree.order[i], 0
                for e in range(starts[row], starts[row + 1]):
                    j = self.tree.places[columns[e]]
                    if j > i:
                        continue
                    t = panel_of[j]
                    while self.rows[self.panels[t].rows + filled[t] - 1] != i:
                        if self.panels[t].height <= self.brief:
                            reached[count] = t
                            count += 1
                        elif self.rows[self.panels[t].rows + filled[t] - 1] < panel.column:
                            self.updates[updates] = Update(t, filled[t])
                            updates += 1
                        self.rows[self.panels[t].rows + filled[t]] = i
                        filled[t] += 1
                        t = self.panels[t].parent
                    self.sources[sources] = e
                    self.source_signs[sources] = -1 if self.signs[row] < 0 else 1
                    self.targets[sources] = self._lowest(j, panel_of[j], filled)
                    sources += 1
                for k in range(count):
                    self._place_products(reached[k], panel_of, filled)
        self.panels[filled.shape[0]].updates = updates
        return sources

    cdef inline void _place_products(
        self, Py_ssize_t t, const int[::1] panel_of, const int[::1] filled
    ) noexcept nogil:
        """Those of the latest row of a short column, with each of its rows so far."""
        cdef Py_ssize_t j, k, start = self.panels[t].products + _pairs(filled[t] - 2)
        for k in range(1, filled[t]):
            j = self.rows[self.panels[t].rows + k]
            self.products[start + k - 1] = self._lowest(j, panel_of[j], filled)

    cdef inline Py_ssize_t _lowest(
        self, Py_ssize_t j, Py_ssize_t s, const int[::1] filled
    ) noexcept nogil:
        """The place in `entries` of the latest row of column j, which is in panel s."""
        cdef Panel *panel = &self.panels[s]
        return panel.entries + (j - panel.column) * panel.height + filled[s] - 1


cdef inline Py_ssize_t _pairs(Py_ssize_t count) noexcept nogil:
    return count * (count + 1) // 2


cdef simd_void _factor(LDL self) noexcept nogil:
    cdef Py_ssize_t s, u, i, j, k, height
    cdef Panel *panel
    cdef double *L
    cdef double reciprocal
    for s in range(self.panels.shape[0] - 1):
        panel = &self.panels[s]
        L, height = &self.entries[panel.entries], panel.height
        if panel.updates < panel[1].updates:
            for i in range(height):
                self.relative[self.rows[panel.rows + i]] = i
            for u in range(panel.updates, panel[1].updates):
                _update(self, panel, &self.panels[self.updates[u].panel], self.updates[u].top)
        if height <= self.brief:
            _look_right(self, panel, L)
            continue
        for j in range(panel.width):
            for k in range(j):
                self.scaled[k] = L[k * height + j] * L[k * height + k]
            _subtract(&L[j * height + j], &L[j], height - j, height, &self.scaled[0], j)
            self.reciprocals[panel.column + j] = reciprocal = 1 / L[j * height + j]
            for i in range(j + 1, height):
                L[j * height + i] *= reciprocal


cdef inline void _look_right(LDL self, Panel *panel, double *L) noexcept nogil:
    cdef Py_ssize_t i, j, k = panel.products
    cdef double unscaled, reciprocal = 1 / L[0]
    self.reciprocals[panel.column] = reciprocal
    for i in range(1, panel.height):
        unscaled = L[i]
        L[i] = unscaled * reciprocal
        for j in range(1, i + 1):
            self.entries[self.products[k]] -= unscaled * L[j]
            k += 1


cdef inline void _update(LDL self, Panel *panel, Panel *source, Py_ssize_t top) noexcept nogil:
    """Subtract L D Lᵀ of the source's rows from `top` on, in the columns that the panel has."""
    cdef const int *rows = &self.rows[source.rows + top]
    cdef const int *relative = &self.relative[0]
    cdef double *whole = &self.entries[source.entries]
    cdef double *L = whole + top
    cdef double *product = &self.scratch[0]
    cdef double *scaled = &self.scaled[0]
    cdef double *column
    cdef int height = source.height, width = source.width, depth = height - top, reached = 1
    cdef Py_ssize_t i, j, k
    cdef double factor, minus_one = -1, zero = 0
    while reached < depth and rows[reached] < panel.column + panel.width:
        reached += 1
    cdef bint by_blas = reached > 1 < width and <Py_ssize_t>depth * reached * width >= self.by_blas
    if by_blas:
        for k in range(width):
            for j in range(reached):
                scaled[k * reached + j] = L[k * height + j] * whole[k * height + k]
        dgemm(
            "N", "T", &depth, &reached, &width, &minus_one, L, &height, scaled, &reached,
            &zero, product, &depth,
        )
    for j in range(reached):
        column = &self.entries[panel.entries + <Py_ssize_t>(rows[j] - panel.column) * panel.height]
        if width == 1:
            factor = L[j] * whole[0]
            for i in range(j, depth):
                column[relative[rows[i]]] -= L[i] * factor
            continue
        if not by_blas:
            for k in range(width):
                scaled[k] = L[k * height + j] * whole[k * height + k]
            memset(product + j, 0, (depth - j) * sizeof(double))
            _subtract(product + j, L + j, depth - j, height, scaled, width)
        for i in range(j, depth):
            column[relative[rows[i]]] += product[i]
        product += depth * by_blas


cdef simd_void _forwards(LDL self) noexcept nogil:
    """y = L⁻¹ y."""
    cdef double *y = address(self.y)
    cdef double *below = &self.scratch[0]
    cdef const double *L
    cdef const int *rows
    cdef Py_ssize_t s, i, j, width, height
    cdef double known
    for s in range(self.panels.shape[0] - 1):
        L, rows = &self.entries[self.panels[s].entries], &self.rows[self.panels[s].rows]
        width, height = self.panels[s].width, self.panels[s].height
        if width < WIDE:
            for j in range(width):
                known = y[rows[j]]
                for i in range(j + 1, height):
                    y[rows[i]] -= L[j * height + i] * known
            continue
        for j in range(width):
            _subtract(y + rows[0] + j + 1, L + j * height + j + 1, width - j - 1, 0, y + rows[j], 1)
        memset(below, 0, (height - width) * sizeof(double))
        _subtract(below, L + width, height - width, height, y + rows[0], width)
        for i in range(width, height):
            y[rows[i]] += below[i - width]


cdef simd_void _backwards(LDL self) noexcept nogil:
    """y = L⁻ᵀ D⁻¹ y."""
    cdef double *y = address(self.y)
    cdef double *gathered = &self.scratch[0]
    cdef const double *L
    cdef const int *rows
    cdef Py_ssize_t s, i, j, width, height
    cdef double total
    for s in range(self.panels.shape[0] - 2, -1, -1):
        L, rows = &self.entries[self.panels[s].entries], &self.rows[self.panels[s].rows]
        width, height = self.panels[s].width, self.panels[s].height
        if width < WIDE:
            for j in range(width - 1, -1, -1):
                total = y[rows[j]] * self.reciprocals[rows[j]]
                for i in range(height - 1, j, -1):
                    total -= L[j * height + i] * y[rows[i]]
                y[rows[j]] = total
            continue
        for i in range(height):
            gathered[i] = y[rows[i]]
        for j in range(width - 1, -1, -1):
            total = dot(L + j * height + j + 1, gathered + j + 1, height - j - 1)
            y[rows[j]] = gathered[j] = gathered[j] * self.reciprocals[rows[j]] - total


cdef inline void _subtract(
    double *y,
    const double *A,
    Py_ssize_t rows,
    Py_ssize_t stride,
    const double *x,
    Py_ssize_t count,
) noexcept nogil:
    """y −= A x, for `count` columns that are `stride` apart. Four at a time spare passes over y."""
    cdef Py_ssize_t i
    cdef double a, b, c, d
    while count >= 4:
        a, b, c, d = x[0], x[1], x[2], x[3]
        for i in range(rows):
            y[i] -= (A[i] * a + A[stride + i] * b) + (A[2 * stride + i] * c + A[3 * stride + i] * d)
        A, x, count = A + 4 * stride, x + 4, count - 4
    while count:
        a = x[0]
        for i in range(rows):
            y[i] -= A[i] * a
        A, x, count = A + stride, x + 1, count - 1
