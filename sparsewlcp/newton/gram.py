"""Gᵀ diag(d) G for ever new d, in whichever way suits the rows of G."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import (
    Indices,
    Matrix,
    Vector,
    by_row,
    pattern_of,
    row_lengths,
    with_values,
)
from sparsewlcp.kernels.gram import gram_values
from sparsewlcp.newton.pattern import Pattern

Gram: TypeAlias = Callable[[Vector], Vector]  # from d to the values in a pattern

DENSE_FROM = 0.03  # the share of nonzeros in G above which BLAS forms GᵀDG faster
POPULAR = 0.1  # the share of the rows that a popular column is in
SHORT_ROW = 4  # rows of G with fewer entries are cheap to multiply out, however few its columns


def weighted_gram(C: Matrix, G: Matrix) -> tuple[Pattern, Gram]:
    """C with room for GᵀG, and the way to fill that."""
    if is_dense(G.nnz, *G.shape):
        return Pattern(C, sp.csr_array(np.ones(C.shape))), _dense_gram(G)
    pattern = gram_pattern(C, G)
    return pattern, _sparse_gram(G, pattern)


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


def _sparse_gram(G: Matrix, pattern: Pattern) -> Gram:
    transpose = G.T.tocsr()
    factors = pattern_of(G), G.data, pattern_of(transpose), transpose.data
    return partial(gram_values, *factors, product=pattern_of(pattern.matrix))
