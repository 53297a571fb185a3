"""A natural size for each x_i and s_i, so that the caller's units do not matter.

Newton's direction is the same in any units. So the data is never rescaled: the sizes only place
the start, and say what counts as a small error or a small regularisation.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from sparsewlcp.arrays import (
    Indices,
    Mask,
    Matrix,
    Vector,
    by_row,
    column_maxima,
    largest,
)
from sparsewlcp.equilibration import equilibrations, symmetric_equilibration
from sparsewlcp.structure import Structure
from sparsewlcp.wlcp import WLCP

WELL_INSIDE = 1e-4  # the least share of its terms that s must keep for x0 to set the sizes
NO_LIMIT = 1e4  # an idle load further above the rest seldom matters, and a path can move outwards
# A diagonal below this leaves the regularisation ρ as the pivot, and rounding then grows by 1 / ρ².
ZERO_PIVOT = 1e-7
NOISE = 1e-15  # an x_j this far below its size is lost in the rounding of every row


@dataclass(frozen=True)
class Sizes:
    """Typical magnitudes, such that no |M_ij| x_j is far above s_i."""

    x: Vector
    s: Vector
    # M fixes the sizes up to one factor for each of these parts.
    x_part: Indices
    s_part: Indices
    # Where these sizes balance a drift, which suits the steps but not a check: others that do not.
    without_drift: "Sizes | None" = None
    # Row factors under which M is monotone. They turn a null vector into weights for the rows.
    balance: Vector | float = 1.0

    @classmethod
    def as_one_part(cls, x: Vector, s: Vector) -> "Sizes":
        return cls(x, s, np.zeros(x.size, np.intp), np.zeros(s.size, np.intp))

    def transposed(self) -> "Sizes":
        """Sizes for Mᵀ."""
        sizes = self.without_drift or self
        return Sizes(1 / sizes.s, 1 / sizes.x, self.s_part, self.x_part)

    def pivots(self, M: Matrix) -> Mask:
        """The rows whose diagonal is large enough to divide by."""
        return np.abs(M.diagonal()) * self.x > ZERO_PIVOT * self.s

    def sums(self, per_row: Vector) -> Vector:
        """For each row, the sum over its part."""
        return np.bincount(self.s_part, per_row).astype(float, copy=False)[self.s_part]

    def maxima(self, per_row: Vector) -> Vector:
        """For each row, the largest in its part, or 0."""
        return self._by_part(per_row)[self.s_part]

    def _by_part(self, per_row: Vector) -> Vector:
        count = 1 + max(self.x_part.max(initial=0), self.s_part.max(initial=0))
        if count == 1:
            return per_row.max(initial=0.0, keepdims=True)
        maxima = np.zeros(count)
        np.maximum.at(maxima, self.s_part, per_row)
        return maxima

    def covering(self, loads: Vector, absorbed: Mask) -> "Sizes":
        """Stretch or shrink each part until s just covers its loads, apart from `absorbed` ones.

        A part that has no others goes by the least of those, and one that has none at all stays.
        """
        if self.without_drift:
            return self.without_drift.covering(loads, absorbed)
        ratios = loads / self.s
        factors = self._by_part(ratios * ~absorbed)
        if not factors.all():
            rows = np.flatnonzero(absorbed & (ratios > 0) & (factors[self.s_part] == 0))
            factors[self.s_part[rows]] = np.inf
            np.minimum.at(factors, self.s_part[rows], ratios[rows])
        factors[factors == 0] = 1
        return replace(self, x=factors[self.x_part] * self.x, s=factors[self.s_part] * self.s)


@dataclass(frozen=True)
class Scaling:
    """The sizes of one problem, each worked out when it is first needed."""

    problem: WLCP
    structure: Structure

    @cached_property
    def of_data(self) -> Sizes:
        return sizes_of_data(self.problem, self.structure)

    @cached_property
    def of_start(self) -> Sizes | None:
        """The sizes at x0, if that is well inside the feasible set."""
        sizes = _sizes_at_start(self.problem)
        balance = self.structure.balance
        return replace(sizes, balance=balance) if sizes and balance is not None else sizes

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


def snapped_to_zero(problem: WLCP, x: Vector) -> Vector:
    """Zero the unweighted unknowns that are relatively smaller than their s, or than rounding."""
    sizes, s = sizes_at(problem, x), problem.M @ x + problem.q
    return np.where((problem.w == 0) & (x / sizes.x < np.maximum(s / sizes.s, NOISE)), 0, x)


def idle_loads(problem: WLCP) -> Vector:
    """s at the origin, in the rows where it only presses x on to its bound."""
    x = problem.origin
    s = problem.M @ x + problem.q
    return s * (
        ((x == problem.lower) & (s > 0) | (x == problem.upper) & (s < 0)) & (problem.w == 0)
    )


def sizes_of_data(problem: WLCP, structure: Structure) -> Sizes:
    """Equilibrate M, and stretch the result until it covers q and w."""
    offset = np.abs(problem.M @ problem.origin + problem.q)
    t = 1.0 if structure.balance is None else structure.balance
    if structure.symmetric:  # t may hide a drift, which only the rows as written can show
        pairs = equilibrations(problem.magnitudes, offset)
    else:
        A = structure.balanced(problem.magnitudes)
        general = structure.signs is None
        balanced = equilibrations(A, t * offset) if general else [symmetric_equilibration(A)]
        pairs = ((x, s / t) for x, s in balanced)
    sizes, *plain = (replace(_stretched(problem, offset, x, s), balance=t) for x, s in pairs)
    return replace(sizes, without_drift=plain[0]) if plain else sizes


def _stretched(problem: WLCP, offset: Vector, x: Vector, s: Vector) -> Sizes:
    """M fixes the sizes up to one factor for each part that its entries hold together.

    A linear program has two: its amounts follow the right-hand side, and its prices the costs.
    """
    count, s_part, x_part = _parts(problem.M)

    def most(values: Vector, part: Indices) -> Vector:
        maxima = np.zeros(count)
        np.maximum.at(maxima, part, values)
        return maxima

    loads, idle = offset / s * ~problem.fixed, (idle_loads(problem) != 0) & ~problem.fixed
    # An idle load far above those that call for a move, or above the least, stands for "no limit".
    pressing = most(loads * ~idle, s_part)
    least = np.full(count, np.inf)
    np.minimum.at(least, s_part[idle], loads[idle])
    loads[idle & (loads / NO_LIMIT > np.where(pressing > 0, pressing, least)[s_part])] = 0
    stretch, weights = most(loads, s_part), problem.w / x / s
    # A part without q takes its size from w, or else from the others or its own tight bounds.
    for own, other in (s_part, x_part), (x_part, s_part):
        needed = np.divide(weights, stretch[other], out=0 * x, where=stretch[other] > 0)
        stretch = np.where(stretch > 0, stretch, most(needed, own))
    known = stretch[stretch > 0]  # of which the least is surest not to be a "no limit"
    usual = known.min() if known.size else largest(np.sqrt(weights)) or 1.0
    widest = most((problem.upper / 2 - problem.lower / 2) / x, x_part)
    stretch = np.where(stretch > 0, stretch, np.where(widest > 0, np.minimum(widest, usual), usual))

    short = np.sqrt(weights / stretch[x_part] / stretch[s_part])
    stretch *= np.maximum(np.maximum(most(short, x_part), most(short, s_part)), 1)
    return Sizes(stretch[x_part] * x, stretch[s_part] * s, x_part, s_part)


def _parts(M: Matrix) -> tuple[int, Indices, Indices]:
    """The connected parts of the graph in which M_ij joins s_i to x_j, for s and for x."""
    n, lengths = M.shape[0], np.diff(M.indptr)
    if lengths.all() and n in lengths:  # a full row joins everything
        return 1, np.zeros(n, np.intp), np.zeros(n, np.intp)
    graph = sp.csr_array((M.data, M.indices + n, np.pad(M.indptr, (0, n), "edge")), (2 * n, 2 * n))
    count, part = connected_components(graph, directed=False)
    return count, part[:n], part[n:]
