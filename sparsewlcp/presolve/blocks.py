"""The block-triangular form of M.

If s_i depends on x_j, and x_j on nothing that leads back to x_i, then x_j can be found first. The
strong components of M's graph are the blocks, and a level is all those that wait only for earlier
levels. A triangular M can have a handicap that is exponential in n, which no path survives, and yet
each of its blocks is one unknown with a closed form.

The blocks of a level form one group, but for those that are plainly not P*(κ). What solves these
takes luck, and a joint solve would need it in all of them at once.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, dijkstra

from sparsewlcp.arrays import Indices, Mask, Matrix, by_row, select_entries
from sparsewlcp.kernels.graph import reaches_all
from sparsewlcp.presolve.structure import nonmonotone_entries, structure_of
from sparsewlcp.problem.data import WLCP

LEVEL_AS_ENTRIES = 70  # a level with a closed form costs what a path spends on so many entries
PATH_AS_LEVELS = 50  # and the smallest path costs as much as so many such levels


@dataclass(frozen=True)
class BlockForm:
    """M with its unknowns sorted by level, and in each level those with a closed form first."""

    order: Indices
    M: Matrix
    cuts: Indices  # where each group begins; one with a closed form has an even number

    @classmethod
    def of(cls, problem: WLCP) -> "BlockForm | None":
        """None if nothing is gained by taking the blocks in turn."""
        if is_one_block(problem) or structure_of(problem).signs is not None:
            return None  # the pattern is symmetric
        count, block = connected_components(problem.M, connection="strong")
        if count == 1:
            return None
        level, single = _levels(problem.M, count, block), np.bincount(block) == 1
        alone = _is_nonmonotone(problem, block) & ~single
        if not level.any() and np.count_nonzero(alone) < 2:
            return None
        rank = np.unique(level * (count + 1) + alone * np.arange(1, count + 1), return_inverse=True)
        group = 2 * rank[1][block] + ~(single[block] & (problem.diagonal > 0))
        order = np.argsort(group, kind="stable")
        cuts = np.searchsorted(group[order], np.arange(group.max() + 2))
        return cls(order, problem.M[order][:, order], cuts)

    @property
    def is_cheap(self) -> bool:
        """Whether the levels together cost no more than one path on the whole."""
        filled = np.diff(self.cuts) > 0
        affordable = PATH_AS_LEVELS + self.M.nnz / LEVEL_AS_ENTRIES
        return bool(filled[1::2].sum() <= 1 and filled[::2].sum() <= affordable)


def is_one_block(problem: WLCP) -> bool:
    """Whether M's pattern is symmetric and connected."""
    pattern = problem.matrix.pattern
    if pattern.size == pattern.rows**2:
        return True
    return pattern.is_symmetric() and reaches_all(pattern)


def _is_nonmonotone(problem: WLCP, block: Indices) -> Mask:
    within = select_entries(problem.M, by_row(problem.M, block) == block[problem.M.indices])
    return np.bincount(block, nonmonotone_entries(within, problem.fixed)) > 0


def _levels(M: Matrix, count: int, block: Indices) -> Indices:
    """For each block, the longest chain of others that it waits for.

    SciPy numbers the blocks so that each comes after those that it waits for. A link that skips k
    numbers is given the length 2 k − 1, so the shortest path to a block has the most links.
    """
    later, earlier = by_row(M, block), block[M.indices]
    if (later < earlier).any():  # that order is not documented
        return np.zeros(count, int)
    across, numbers = later > earlier, np.arange(count)
    tails = np.append(earlier[across] + 1, 0 * numbers)  # node 0 leads to every block
    heads = np.append(later[across], numbers) + 1
    links = sp.csr_array((np.ones(tails.size), (tails, heads)), shape=(count + 1, count + 1))
    links.data = 2.0 * (links.indices - by_row(links, np.arange(count + 1))) - 1
    levels: Indices = 2 * numbers + 1 - dijkstra(links, indices=0)[1:].astype(int)
    return levels
