"""Equilibration: a natural size for each x_i and s_i, so that the caller's units do not matter.

Newton's direction is the same in any units. So the data is never rescaled: the sizes only place
the start, and say what counts as a small error or a small regularisation.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, dijkstra

from sparsewlcp.arrays import (
    Indices,
    Mask,
    Matrix,
    Vector,
    by_row,
    column_maxima,
    largest,
    row_maxima,
    with_mirror,
    with_values,
)
from sparsewlcp.wlcp import WLCP

WELL_INSIDE = 1e-4  # the least share of its terms that s must keep for x0 to set the sizes
EVEN_ENOUGH = 1e3  # rows and columns whose norms differ by less are left alone
PASSES = 12  # each of Ruiz's passes halves the orders of magnitude that remain
NOISE = 1e-15  # an x_j this far below its size is lost in the rounding of every row
SAME_LOGARITHM = 1e-8  # far above the rounding of logarithms that are summed along a long path
WIDEST_BALANCE = 1e40  # a factor in x s that is beyond any choice of units
WIDEST_ON_MESH = 1e6  # drift can be balanced too, by factors that say nothing of the size of x


@dataclass(frozen=True)
class Sizes:
    """Typical magnitudes, such that no |M_ij| x_j is far above s_i."""

    x: Vector
    s: Vector
    # M fixes the sizes up to one factor for each of these parts.
    x_part: Indices
    s_part: Indices

    @classmethod
    def as_one_part(cls, x: Vector, s: Vector) -> "Sizes":
        return cls(x, s, np.zeros(x.size, np.intp), np.zeros(s.size, np.intp))

    def transposed(self) -> "Sizes":
        """Sizes for Mᵀ."""
        return Sizes(1 / self.s, 1 / self.x, self.s_part, self.x_part)

    def sums(self, per_row: Vector) -> Vector:
        """For each row, the sum over its part."""
        return np.bincount(self.s_part, per_row).astype(float, copy=False)[self.s_part]

    def maxima(self, per_row: Vector) -> Vector:
        """For each row, the largest in its part, or 0."""
        maxima = np.zeros(2 * self.s.size)
        np.maximum.at(maxima, self.s_part, per_row)
        return maxima[self.s_part]

    def covering(self, loads: Vector, absorbed: Mask) -> "Sizes":
        """Stretch or shrink each part until s just covers its loads, apart from `absorbed` ones.

        A part that has no others goes by the least of those, and one that has none at all stays.
        """
        ratios, factors = loads / self.s, np.zeros(2 * self.s.size)
        np.maximum.at(factors, self.s_part, ratios * ~absorbed)
        if (rows := np.flatnonzero(absorbed & (ratios > 0) & (factors[self.s_part] == 0))).size:
            factors[self.s_part[rows]] = np.inf
            np.minimum.at(factors, self.s_part[rows], ratios[rows])
        factors[factors == 0] = 1
        return replace(self, x=factors[self.x_part] * self.x, s=factors[self.s_part] * self.s)


@dataclass(frozen=True)
class Scaling:
    """The sizes of one problem, each worked out when it is first needed."""

    problem: WLCP

    @cached_property
    def of_data(self) -> Sizes:
        return sizes_of_data(self.problem)

    @cached_property
    def of_start(self) -> Sizes | None:
        """The sizes at x0, if that is well inside the feasible set."""
        return _sizes_at_start(self.problem)

    @property
    def initial(self) -> Sizes:
        return self.of_start or self.of_data


def _sizes_at_start(problem: WLCP) -> Sizes | None:
    x = problem.x0
    if x is None or problem.lower.any() or np.isfinite(problem.upper).any() or not (x > 0).all():
        return None
    sizes = sizes_at(problem, x)
    inside = (problem.M @ x + problem.q > WELL_INSIDE * sizes.s).all()
    return sizes if inside and np.isfinite(sizes.x).all() and sizes.x.all() else None


def sizes_at(problem: WLCP, x: Vector) -> Sizes:
    """s_i is the size of its terms at x, and x_j as large as it can be before it outweighs one."""
    A = problem.magnitudes
    terms = A @ np.abs(x) + np.abs(problem.q)
    influence = column_maxima(A, A.data / by_row(A, np.where(terms > 0, terms, np.inf)))
    size = np.divide(1, influence, out=np.abs(x), where=influence > 0)
    return Sizes.as_one_part(size, terms)


def sizes_near(problem: WLCP, x: Vector, fallback: Sizes) -> Sizes:
    """The sizes at x, where x tells them."""
    sizes = sizes_at(problem, x)
    known_x, known_s = (np.isfinite(size) & (size > 0) for size in (sizes.x, sizes.s))
    x, s = np.where(known_x, sizes.x, fallback.x), np.where(known_s, sizes.s, fallback.s)
    return replace(sizes, x=x, s=s)


def snapped_to_zero(problem: WLCP, x: Vector) -> Vector:
    """Zero the unweighted unknowns that are relatively smaller than their s, or than rounding."""
    sizes, s = sizes_at(problem, x), problem.M @ x + problem.q
    return np.where((problem.w == 0) & (x / sizes.x < np.maximum(s / sizes.s, NOISE)), 0, x)


def sizes_of_data(problem: WLCP) -> Sizes:
    """Equilibrate M, and stretch the result until it covers q and w.

    M fixes the sizes up to one factor for each part that its entries hold together. A linear
    program has two: its amounts follow the right-hand side, and its prices follow the costs.
    """
    offset = np.abs(problem.M @ np.clip(0, problem.lower, problem.upper) + problem.q)
    x, s = _equilibrate(problem.magnitudes, offset)
    count, s_part, x_part = _parts(problem.M)

    def most(values: Vector, part: Indices) -> Vector:
        maxima = np.zeros(count)
        np.maximum.at(maxima, part, values)
        return maxima

    stretch, weights = most(offset / s, s_part), problem.w / x / s
    # A part without q takes its size from w, or else from the others or its own tight bounds.
    for own, other in (s_part, x_part), (x_part, s_part):
        needed = np.divide(weights, stretch[other], out=0 * x, where=stretch[other] > 0)
        stretch = np.where(stretch > 0, stretch, most(needed, own))
    usual = max(largest(offset / s), largest(np.sqrt(weights))) or 1.0
    widest = most((problem.upper / 2 - problem.lower / 2) / x, x_part)
    stretch = np.where(stretch > 0, stretch, np.where(widest > 0, np.minimum(widest, usual), usual))

    short = np.sqrt(weights / stretch[x_part] / stretch[s_part])
    stretch *= np.maximum(np.maximum(most(short, x_part), most(short, s_part)), 1)
    return Sizes(stretch[x_part] * x, stretch[s_part] * s, x_part, s_part)


def _parts(M: Matrix) -> tuple[int, Indices, Indices]:
    """The connected parts of the graph in which M_ij joins s_i to x_j, for s and for x."""
    n = M.shape[0]
    graph = sp.csr_array((M.data, M.indices + n, np.pad(M.indptr, (0, n), "edge")), (2 * n, 2 * n))
    count, part = connected_components(graph, directed=False)
    return count, part[:n], part[n:]


def _equilibrate(A: Matrix, offset: Vector) -> tuple[Vector, Vector]:
    n = A.shape[0]
    x, s = np.ones(n), np.ones(n)
    norms = np.concatenate([row_maxima(A, A.data), column_maxima(A, A.data)])
    norms = norms[norms > 0]
    if not norms.size:
        return x, s
    if norms.max() <= EVEN_ENOUGH * norms.min() and norms.size == 2 * n:
        return x, s * norms.max()

    x, s = _balanced(A, *_geometric_sizes(A, offset))
    for _ in range(PASSES):
        scaled = A.data * x[A.indices] / by_row(A, s)
        rows, columns = row_maxima(A, scaled), column_maxima(A, scaled)
        s *= np.sqrt(np.where(rows > 0, rows, 1))
        x /= np.sqrt(np.where(columns > 0, columns, 1))
    return x, s


def _geometric_sizes(A: Matrix, offset: Vector) -> tuple[Vector, Vector]:
    """Bring the entries of [A, offset] near 1 in the mean of their logarithms (Curtis and Reid)."""
    bordered = sp.hstack([A, sp.csr_array(offset[:, None])], format="csr")
    stored = with_values(bordered, np.ones(bordered.nnz))
    logs = with_values(bordered, np.log(bordered.data))
    row_counts, column_counts = (np.maximum(stored.sum(axis), 1) for axis in (1, 0))
    row_sums, column_sums = logs.sum(1), logs.sum(0)
    log_x = np.zeros(bordered.shape[1])
    for _ in range(2 * PASSES):
        log_s = (row_sums + stored @ log_x) / row_counts
        log_x = (log_s @ stored - column_sums) / column_counts
    return np.exp(log_x[:-1]), np.exp(log_s)


def _balanced(A: Matrix, x: Vector, s: Vector) -> tuple[Vector, Vector]:
    """Keep x / s, but choose x s to make the scaled |M| symmetric, if any choice does.

    A monotone M in odd units is then monotone again, which keeps the steps long.
    """
    A, mirror = with_mirror(A)
    if not (A.data.all() and mirror.all()):
        return x, s
    # Symmetry asks for log (x s)_i − log (x s)_j = log (A_ij / A_ji) on every entry.
    differences = np.log(A.data) - np.log(mirror)
    count, part = connected_components(A, connection="strong")
    level = _integrate(with_values(A, differences), part) if differences.any() else 0 * x
    if largest(by_row(A, level) - level[A.indices] - differences) > SAME_LOGARITHM:
        return x, s
    excess = np.log(x) + np.log(s) - level
    excess -= (np.bincount(part, excess, count) / np.bincount(part))[part]
    widest = WIDEST_ON_MESH if A.diagonal().all() else WIDEST_BALANCE
    if min(largest(level), largest(excess)) > np.log(widest):
        return x, s
    return x * np.exp(-excess / 2), s * np.exp(-excess / 2)


def _integrate(differences: Matrix, part: Indices) -> Vector:
    """Levels with the given differences along a spanning forest."""
    nodes = np.arange(part.size)
    graph = with_values(differences, np.ones(differences.nnz))
    roots = np.unique(part, return_index=True)[1]
    parent = dijkstra(graph, indices=roots, min_only=True, return_predecessors=True)[1]
    parent[roots] = roots
    level: Vector = differences[nodes, parent]
    while (parent[parent] != parent).any():  # each pass doubles the length of the summed paths
        level, parent = level + level[parent], parent[parent]
    return level
