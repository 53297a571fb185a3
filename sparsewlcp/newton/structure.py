"""Finds what M is: symmetric, a saddle-point matrix up to a permutation, or neither."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from sparsewlcp.arrays import (
    Mask,
    Matrix,
    Vector,
    entry_rows,
    select_entries,
    with_mirror,
    with_values,
)

# Mirror entries that differ by less, relatively, count as equal: assembly rounds them differently.
ASYMMETRY = 1e-13


@dataclass(frozen=True)
class Structure:
    """At most one of the two holds."""

    symmetric: bool = False  # and not visibly indefinite
    diagonal_block: Mask | None = None  # the first block of M = [[diagonal, G], [−Gᵀ, C]]

    @property
    def transposing_signs(self) -> Vector | float | None:
        """The diagonal of a J with J M J = Mᵀ, if the structure gives one."""
        if self.diagonal_block is not None:
            return np.where(self.diagonal_block, -1.0, 1.0)
        return 1.0 if self.symmetric else None


def find_structure(M: Matrix) -> Structure:
    diagonal = M.diagonal()
    if (diagonal < 0).any():
        return Structure()
    M, mirror = with_mirror(M)
    rows, columns = entry_rows(M), M.indices
    if diagonal.any():
        root = np.sqrt(diagonal)
        largest_if_definite = root[rows] * root[columns]
    else:
        largest_if_definite = np.zeros(1)
    noise = ASYMMETRY * (np.abs(M.data) + largest_if_definite)
    if (np.abs(M.data + mirror) > 2 * (largest_if_definite + noise)).any():
        return Structure()  # a 2 × 2 minor of M + Mᵀ is negative
    skew = np.abs(M.data - mirror) > noise
    if not skew.any():
        return Structure(symmetric=True)
    if (skew & (np.abs(M.data + mirror) > noise)).any():
        return Structure()
    return Structure(diagonal_block=_diagonal_block(M, skew, ~skew & (rows != columns)))


def _diagonal_block(M: Matrix, skew: Mask, coupled: Mask) -> Mask | None:
    """Split the unknowns so that skew entries cross the split and `coupled` ones do not."""
    n = M.shape[0]
    # Node i stands for "i is in the block", node n + i for "it is not". Each entry links the
    # statements that imply each other, so a split exists unless i reaches n + i.
    shift = skew * np.int32(n)
    links = np.concatenate([M.indices + shift, M.indices + (n - shift)])
    starts = np.concatenate([M.indptr, M.indptr[1:] + M.nnz])
    implications = sp.csr_array((np.ones(links.size), links, starts), shape=(2 * n, 2 * n))
    count, choice = connected_components(implications, connection="strong")
    inside, outside = choice[:n], choice[n:]
    if (inside == outside).any():
        return None

    # Each connected part can be split two ways round. Take the one that fills in less.
    fill = np.diff(M.indptr).astype(float) ** 2
    # A row that is the difference of two unknowns leaves a graph Laplacian, which is best of all.
    fill[(fill == 4) & (with_values(M, np.sign(M.data)) @ np.ones(n) == 0)] = 0
    fill[np.diff(select_entries(M, coupled).indptr) > 0] = np.inf
    cost = np.bincount(inside, fill, count)
    cost_inside, cost_outside = cost[inside], cost[outside]
    if np.isinf(np.minimum(cost_inside, cost_outside)).any():
        return None
    block: Mask = (cost_inside < cost_outside) | (cost_inside == cost_outside) & (inside < outside)
    return block
