"""What a sparsity pattern says about the cost of factoring it."""

import numpy as np
from scipy.sparse.csgraph import connected_components, dijkstra

from sparsewlcp.arrays import Mask, Matrix, with_values


def crowded_nodes(pattern: Matrix) -> Mask:
    """The rows and columns with over 10 √n entries, which is AMD's rule for a dense one."""
    n = pattern.shape[0]
    entries = np.maximum(np.diff(pattern.indptr), np.bincount(pattern.indices, minlength=n))
    crowded: Mask = entries > 10 * np.sqrt(n)
    return crowded


def separator_size(pattern: Matrix) -> int:
    """Estimate the dense block that elimination ends in: the widest breadth-first level.

    That is about √n on a plane mesh, n^⅔ on a solid one, and a fixed share of n on an expander.
    """
    crowded = crowded_nodes(pattern)
    graph = with_values(pattern, np.ones(pattern.nnz))
    if crowded.all():
        return int(crowded.size)
    if crowded.any():
        graph = graph[~crowded][:, ~crowded]
    _, part = connected_components(graph, directed=False)
    start = np.argmax(part == np.bincount(part).argmax())
    depth = dijkstra(graph, directed=False, indices=start, unweighted=True)
    # Nodes with one or two neighbours are eliminated without adding entries.
    branching = np.isfinite(depth) & (np.diff(graph.indptr) > 3)
    return int(np.bincount(depth[branching].astype(int)).max(initial=0) + crowded.sum())
