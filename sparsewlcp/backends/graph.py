"""What a sparsity pattern says about the cost of solving with it."""

import math

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from sparsewlcp.arrays import (
    Mask,
    Matrix,
    Vector,
    by_row,
    compiled,
    pattern_of,
    with_mirror,
    with_values,
)
from sparsewlcp.kernels.entries import mirror_signs
from sparsewlcp.kernels.graph import longest_queue
from sparsewlcp.kernels.sparsity import Sparsity
from sparsewlcp.presolve.symmetry import sides

MESH_LONGEST_ROW = 2  # times the mean
OUTWEIGHS = 1e22  # a factor that leaves the links far below the rounding of any other row
NEARLY_EQUAL = 1e-10  # of mirror entries or their diagonals; refinement takes out so little at once
FOREST = 4  # entries in a row, on average; a tree has three
PRUNINGS = 8  # each takes off a layer of leaves, and few branches are longer
CLUSTER = 10  # nodes that are merged into one, on average


def is_laplacian_like(matrix: Matrix) -> bool:
    """Whether the diagonal is positive and nothing else is."""
    positive = np.count_nonzero(matrix.data > 0)
    return bool(positive == matrix.shape[0] and (matrix.diagonal() > 0).all())


def symmetrising_signs(pattern: Matrix, definite: bool) -> Vector | None:
    """Signs for the rows that make the matrix symmetric, if there are any."""
    if definite:
        return np.ones(pattern.shape[0])
    A, mirror = with_mirror(pattern)
    if A.nnz > pattern.nnz:
        return None
    flips = mirror_signs(compiled(A), mirror, A.diagonal(), NEARLY_EQUAL, False)
    split = flips and sides(A, flips[0])
    return split and split[0]


def undirected(pattern: Matrix) -> Sparsity:
    """The pattern of A + Aᵀ."""
    if (own := pattern_of(pattern)).is_symmetric():
        return own
    links = with_values(pattern, np.ones(pattern.nnz))
    both = sp.csr_array(links + links.T)
    both.sum_duplicates()
    return pattern_of(both)


def outweighed(diagonal: Vector, largest_link: float) -> Mask:
    """The rows whose diagonal is so large that they take no part in the others' equations."""
    return diagonal > OUTWEIGHS * largest_link


def crowded_from(n: int) -> int:
    """The entries beyond which a row is dense, by AMD's rule."""
    return int(10 * math.sqrt(n))


def crowded_nodes(pattern: Matrix) -> Mask:
    """The dense rows and columns."""
    n = pattern.shape[0]
    entries = np.maximum(np.diff(pattern.indptr), np.bincount(pattern.indices, minlength=n))
    crowded: Mask = entries > crowded_from(n)
    return crowded


def separator_size(graph: Sparsity) -> int:
    """Estimate the dense block that elimination ends in: the longest breadth-first queue.

    That is about √n on a plane mesh, n^⅔ on a solid one, and a fixed share of n on an expander.
    Nodes with one or two neighbours are eliminated without adding entries, so do not count.
    """
    prunings = PRUNINGS * (graph.size < FOREST * graph.rows)
    return longest_queue(graph, crowded_from(graph.rows), prunings)


def is_nearly_forest(pattern: Matrix) -> bool:
    return bool(pattern.nnz < FOREST * pattern.shape[0])


def is_mesh(pattern: Matrix, separator: int, share: float) -> bool:
    """Whether the rows are of much the same length, and the separator under this share of them."""
    n = pattern.shape[0]
    even = np.diff(pattern.indptr).max() < MESH_LONGEST_ROW * pattern.nnz / n
    return bool(even and separator < share * n)


def contracted(pattern: Matrix) -> Matrix:
    """The graph of connected clusters. As a minor, it has no wider separators than the whole."""
    n, graph = pattern.shape[0], with_values(pattern, np.ones(pattern.nnz))
    centres = np.random.default_rng(0).choice(n, n // CLUSTER, replace=False)
    nearest = dijkstra(graph, False, centres, return_predecessors=True, min_only=True)[2]
    # The components that have no centre share one cluster, which has no links.
    names, cluster = np.unique(nearest, return_inverse=True)
    ends = by_row(graph, cluster.astype(np.int32)), cluster.astype(np.int32)[graph.indices]
    return sp.csr_array((graph.data, ends), shape=(names.size, names.size))
