"""A row scaling t that makes a matrix symmetric: t_i A_ij = t_j A_ji.

Each pair of mirror entries fixes the ratio of two factors. A spanning forest of the pairs then
gives the only candidate, and the other pairs confirm or refute it.
"""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import breadth_first_order, connected_components

from sparsewlcp.arrays import Indices, Mask, Matrix, Vector, by_row, entry_rows, with_values


def along_forest(ratios: Matrix, known: Vector | None = None) -> tuple[Vector, Indices]:
    """Values with t_i = ratios_ij t_j along a spanning forest, and the component of each.

    The pattern must be symmetric. The roots are the nonzero entries of `known`, and in a component
    that has none its first node, with t = 1.
    """
    n = ratios.shape[0]
    count, component = connected_components(ratios, connection="strong")
    t = np.zeros(n) if known is None else known.copy()
    first = np.empty(count, np.intp)
    first[component[::-1]] = np.arange(n)[::-1]
    t[first[np.bincount(component, t != 0, count) == 0]] = 1
    roots = np.flatnonzero(t)

    # One search finds every tree, from an extra node n that leads to all the roots.
    links = np.concatenate([ratios.indices, roots], dtype=np.int32)
    starts = np.append(ratios.indptr, np.int32(links.size))
    graph = sp.csr_array((np.ones(links.size), links, starts), shape=(n + 1, n + 1))
    parent = breadth_first_order(graph, n)[1].astype(np.intp)
    in_forest = np.flatnonzero(ratios.indices == by_row(ratios, parent[:n]))
    t, parent[n] = np.append(t, 1), n
    t[entry_rows(ratios)[in_forest]] = ratios.data[in_forest]
    while (parent < n).any():  # each pass doubles the length of the paths that are multiplied out
        t, parent = t * t[parent], parent[parent]
    return t[:n], component


def sides(pattern: Matrix, opposite: Mask) -> tuple[Vector, Indices] | None:
    """Signs that differ across the `opposite` entries and no others, and each one's component."""
    flips = np.where(opposite, -1.0, 1.0)
    signs, component = along_forest(with_values(pattern, flips))
    agree = np.array_equal(by_row(pattern, signs), flips * signs[pattern.indices])
    return (signs, component) if agree else None
