"""What a sparsity pattern says about the cost of solving with it."""

import math

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import breadth_first_order, connected_components, dijkstra

from sparsewlcp.arrays import (
    Indices,
    Mask,
    Matrix,
    Vector,
    by_row,
    pattern_of,
    row_lengths,
    with_mirror,
    with_values,
)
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
    root, size = np.sqrt(np.abs(A.diagonal())), np.abs(A.data)
    noise = NEARLY_EQUAL * (size + by_row(A, root) * root[A.indices])
    if (np.abs(size - np.abs(mirror)) > noise).any():
        return None
    split = sides(A, np.sign(A.data) * mirror < 0)
    return split and split[0]


def undirected(pattern: Matrix) -> Sparsity:
    """The pattern of A + Aᵀ."""
    if (own := pattern_of(pattern)).mirrors() is not None:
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


def separator_size(pattern: Matrix, symmetric: bool = False) -> int:
    """Estimate the dense block that elimination ends in: the longest breadth-first queue.

    That is about √n on a plane mesh, n^⅔ on a solid one, and a fixed share of n on an expander.
    """
    crowded = crowded_nodes(pattern)
    graph = with_values(pattern, np.ones(pattern.nnz))
    if crowded.all():
        return int(crowded.size)
    if crowded.any():
        graph = graph[~crowded][:, ~crowded]
    order, parent = breadth_first_order(graph, 0, directed=symmetric)  # which saves a transpose
    if 2 * order.size < parent.size:
        _, component = connected_components(graph, directed=False)
        start = np.argmax(component == np.bincount(component).argmax())
        order, parent = breadth_first_order(graph, start, directed=symmetric)
    # Nodes with one or two neighbours are eliminated without adding entries, so do not count.
    found = np.zeros(parent.size, int)
    found[order] = np.cumsum(_neighbours_on_cycles(graph)[order] > 2)
    queued = found[order[1:]] - found[parent[order[1:]]]
    return int(queued.max(initial=0) + crowded.sum())


def is_nearly_forest(pattern: Matrix) -> bool:
    return bool(pattern.nnz < FOREST * pattern.shape[0])


def _neighbours_on_cycles(graph: Matrix) -> Indices:
    """The neighbours of each node; in what is nearly a forest, once the leaves have been pruned."""
    neighbours = row_lengths(graph) - 1
    for _ in range(PRUNINGS * is_nearly_forest(graph)):
        inner = neighbours > 1
        neighbours = (graph @ inner - 1) * inner
    return neighbours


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
