"""Gᵀ diag(d) G for ever new d, in whichever way suits the rows of G."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import (
    Indices,
    Matrix,
    Vector,
    by_row,
    entry_rows,
    identical,
    row_lengths,
    with_values,
)
from sparsewlcp.newton.pattern import Pattern

Gram: TypeAlias = Callable[[Vector], Vector]  # from d to the values in a pattern

DENSE_FROM = 0.03  # the share of nonzeros in G above which BLAS forms GᵀDG faster
POPULAR = 0.1  # the share of the rows that a popular column is in
SHORT_ROW = 4  # rows of G with fewer entries are cheap to multiply out, however few its columns
# To tabulate a product costs far more than to form it, which only short rows repay.
TABULATED = 12  # products for each entry of G


def weighted_gram(C: Matrix, G: Matrix) -> tuple[Pattern, Gram]:
    """C with room for GᵀG, and the way to fill that."""
    if is_dense(G.nnz, *G.shape):
        return Pattern(C, sp.csr_array(np.ones(C.shape))), _dense_gram(G)
    pattern, lengths = gram_pattern(C, G), row_lengths(G).astype(float)
    short = lengths @ lengths <= TABULATED * G.nnz
    return pattern, (_tabulated_gram if short else _multiplied_gram)(G, pattern)


def is_dense(entries: int, rows: int, columns: int) -> bool:
    """Whether G is so full that GᵀG is full too, and no larger than a dense G."""
    return entries >= max(DENSE_FROM * rows * columns, SHORT_ROW * rows) and columns <= rows


def gram_entries(G: Matrix) -> float:
    """A bound on those of GᵀG. A popular column adds one row and column, whatever else it meets."""
    rows, columns = G.shape
    if is_dense(G.nnz, rows, columns):
        return 0  # they are no more than a dense G has
    popular = np.bincount(G.indices, minlength=columns) > POPULAR * rows
    lengths = row_lengths(G).astype(float)
    others = lengths - with_values(G, np.ones(G.nnz)) @ popular if popular.any() else lengths
    return float(min(lengths @ lengths, others @ others + 2 * popular.sum() * columns))


def _dense_gram(G: Matrix) -> Gram:
    dense = G.toarray()

    def gram(weights: Vector) -> Vector:
        scaled = dense * np.sqrt(weights)[:, None]
        values: Vector = (scaled.T @ scaled).ravel()
        return values

    return gram


def gram_pattern(C: Matrix, G: Matrix) -> Pattern:
    """C, with room for GᵀG."""
    links = with_values(G, np.ones(G.nnz, np.float32))
    return Pattern(C, links.T.tocsr() @ links)


def gram_terms(G: Matrix, pattern: Pattern) -> tuple[Indices, Indices, Indices]:
    """Each two entries of G that share a row, and the place in GᵀG that their product adds to."""
    partners = by_row(G, np.diff(G.indptr))
    left = np.repeat(np.arange(G.nnz), partners)
    offsets = by_row(G, G.indptr[:-1]) - (np.cumsum(partners) - partners)
    right = np.arange(left.size) + np.repeat(offsets, partners)
    return left, right, pattern.positions(G.indices[left], G.indices[right])


def _tabulated_gram(G: Matrix, pattern: Pattern) -> Gram:
    """The entries of Gᵀ diag(d) G are linear in d: tabulate that map once."""
    left, right, places = gram_terms(G, pattern)
    starts = np.concatenate([[0], np.cumsum(np.diff(G.indptr).astype(np.int64) ** 2)])
    table = sp.csc_array(
        (G.data[left] * G.data[right], places, starts.astype(np.int32)),
        shape=(pattern.matrix.nnz, G.shape[0]),
    )
    return lambda weights: table @ weights


def _multiplied_gram(G: Matrix, pattern: Pattern) -> Gram:
    transpose = G.T.tocsr()
    layout: list[Indices] = []  # of the last product: its indices, its row starts, and their places

    def gram(weights: Vector) -> Vector:
        root = np.sqrt(weights)  # on both sides, so that the product is exactly symmetric
        left = with_values(transpose, transpose.data * root.take(transpose.indices))
        product = left @ with_values(G, G.data * by_row(G, root))
        if not (layout and all(map(identical, layout[:2], (product.indices, product.indptr)))):
            places = pattern.positions(entry_rows(product), product.indices)
            layout[:] = product.indices, product.indptr, places  # SciPy drops what cancels
        values = np.zeros(pattern.matrix.nnz)
        values[layout[2]] = product.data
        return values

    return gram
