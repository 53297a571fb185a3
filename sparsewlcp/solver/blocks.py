"""Solves a block-triangular problem level by level.

If s_i depends on x_j, and x_j on nothing that leads back to x_i, then x_j can be found first. The
strong components of M's graph are the blocks, and a level is all those that wait only for earlier
levels. A triangular M can have a handicap that is exponential in n, which no path survives, and yet
each of its blocks is one unknown with a closed form.

The blocks of a level are solved together, but for those that are plainly not P*(κ). What solves
these takes luck, and a joint solve would need it in all of them at once.
"""

from dataclasses import dataclass
from itertools import pairwise
from time import perf_counter

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, dijkstra

from sparsewlcp.arrays import Indices, Mask, Matrix, Vector, by_row, select_entries
from sparsewlcp.checks import Claim
from sparsewlcp.compensated import Precise, affine, exact_sum
from sparsewlcp.methods import Iterate
from sparsewlcp.newton import Analysis
from sparsewlcp.result import Status
from sparsewlcp.solver.run import OUT_OF_TIME, STUCK, Ending, Run, by_check
from sparsewlcp.structure import misfits_by_row
from sparsewlcp.wlcp import WLCP

LEVEL_AS_ENTRIES = 70  # a level with a closed form costs what a path spends on so many entries
PATH_AS_LEVELS = 50  # and the smallest path costs as much as so many such levels


@dataclass
class Blocks:
    """M with its unknowns sorted by level, and in each level those with a closed form first."""

    order: Indices
    M: Matrix
    cuts: Indices  # where each such group begins; one with a closed form has an even number
    kept: dict[int, tuple[WLCP, Analysis | None]]  # of the other groups, for solving again

    @classmethod
    def of(cls, problem: WLCP) -> "Blocks | None":
        """None if nothing is gained by taking the blocks in turn."""
        if (
            problem.M.nnz == problem.n**2 or problem.structure.signs is not None
        ):  # symmetric pattern
            return None
        count, block = connected_components(problem.M, connection="strong")
        if count == 1:
            return None
        level, single = _levels(problem.M, count, block), np.bincount(block) == 1
        alone = _has_misfits(problem, block) & ~single
        if not level.any() and np.count_nonzero(alone) < 2:
            return None
        turn = np.unique(level * (count + 1) + alone * np.arange(1, count + 1), return_inverse=True)
        group = 2 * turn[1][block] + ~(single[block] & (problem.diagonal > 0))
        order = np.argsort(group, kind="stable")
        cuts = np.searchsorted(group[order], np.arange(group.max() + 2))
        return cls(order, problem.M[order][:, order], cuts, {})

    @property
    def is_cheap(self) -> bool:
        """Whether the levels together cost no more than one path on the whole."""
        filled = np.diff(self.cuts) > 0
        affordable = PATH_AS_LEVELS + self.M.nnz / LEVEL_AS_ENTRIES
        return bool(filled[1::2].sum() <= 1 and filled[::2].sum() <= affordable)

    def solve(self, run: Run, problem: WLCP) -> tuple[Iterate, Ending | None]:
        """The point, with a claim if every level was solved, and otherwise how one ended."""
        vectors = problem.q, problem.w, problem.lower, problem.upper, problem.origin
        q, w, lower, upper, x = (vector[self.order] for vector in vectors)
        tail, ending, methods = np.zeros(problem.n), None, [(0, run.method)]
        for number, (first, last) in enumerate(pairwise(self.cuts.tolist())):
            if first == last:
                continue
            own, rows = slice(first, last), self.M[first:last]
            data = {"w": w[own], "lower": lower[own], "upper": upper[own]}
            x[own] = 0 if number % 2 else np.where(w[own] > 0, lower[own], 0)
            data["q"] = affine(rows, x, q[own]) + rows @ tail
            if perf_counter() >= run.deadline:
                ending = OUT_OF_TIME
            elif not np.isfinite(data["q"]).all():
                ending = STUCK
            elif number % 2:
                data |= {} if problem.x0 is None else {"x0": problem.x0[self.order[own]]}
                (x[own], tail[own]), ending = self._by_path(run, number, rows, data)
                methods.append((last - first, run.method))
            else:
                x[own], tail[own] = _closed_form(rows.diagonal(first), **data)
            if ending:
                break
        else:
            run.method = max(methods)[1]  # that of the largest block has done most
        back = np.argsort(self.order)
        x = np.clip(np.nan_to_num(x[back]), problem.lower, problem.upper)
        claim = None if ending else Claim(tail[back])
        return Iterate(x, error=np.inf, gap=0.0, step=1.0, note="by blocks", claim=claim), ending

    def _by_path(
        self, run: Run, number: int, rows: Matrix, data: dict[str, Vector]
    ) -> tuple[Precise, Ending | None]:
        if number in self.kept:
            block, analysis = self.kept[number]
            block = block.changed(**data)
        else:
            block, analysis = WLCP(rows[:, slice(*self.cuts[number : number + 2])], **data), None
        best, ending = run.iterate(block, run.options.tol, by_check, analysis)
        self.kept[number] = block, run.analysis
        if ending.status is Status.SOLVED and best.claim:
            return Precise(best.x, best.claim.tail), None
        return Precise(best.x, 0 * best.x), ending


def _closed_form(d: Vector, q: Vector, w: Vector, lower: Vector, upper: Vector) -> Precise:
    """For s = d x + q; or where w > 0, for g (d g + q) = w with g = x − lower."""
    root = np.hypot(q, 2 * np.sqrt(d) * np.sqrt(w))
    weighted = exact_sum(lower, np.where(q > 0, 2 * w / (q + root), (root - q) / (2 * d)))
    x = np.where(w > 0, weighted.x, np.clip(-q / d, lower, upper))
    return Precise(x + 0.0, np.where(w > 0, weighted.tail, 0))


def _has_misfits(problem: WLCP, block: Indices) -> Mask:
    within = select_entries(problem.M, by_row(problem.M, block) == block[problem.M.indices])
    return np.bincount(block, misfits_by_row(within, problem.fixed)) > 0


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
