"""A natural size for each x_i and s_i, so that the caller's units do not matter.

Newton's direction is the same in any units. So the data is never rescaled: the sizes only place
the start, and say what counts as a small error or a small regularisation.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from sparsewlcp.arrays import (
    Indices,
    Mask,
    Vector,
    by_row,
    column_maxima,
    every,
    largest,
)
from sparsewlcp.equilibration import equilibrations, symmetric_equilibration
from sparsewlcp.structure import Structure
from sparsewlcp.wlcp import WLCP

WELL_INSIDE = 1e-4  # the least share of its terms that s must keep for x0 to set the sizes
NO_LIMIT = 1e4  # an idle load further above the rest seldom matters, and a path can move outwards
# A diagonal below this leaves the regularisation ρ as the pivot, and rounding then grows by 1 / ρ².
ZERO_PIVOT = 1e-7
ALIKE = 2  # a factor in the loads that is not worth new sizes
NOISE = 1e-15  # an x_j this far below its size is lost in the rounding of every row


@dataclass(frozen=True)
class Sizes:
    """Typical magnitudes, such that no |M_ij| x_j is far above s_i."""

    x: Vector
    s: Vector
    parts: int  # M fixes the sizes up to one factor for each part
    x_part: Indices
    s_part: Indices
    # Where these sizes balance a drift, which suits the steps but not a check: others that do not.
    without_drift: "Sizes | None" = None
    # Row factors under which M is monotone. They turn a null vector into weights for the rows.
    balance: Vector | float = 1.0

    @classmethod
    def as_one_part(cls, x: Vector, s: Vector) -> "Sizes":
        return cls(x, s, 1, np.zeros(x.size, np.intp), np.zeros(s.size, np.intp))

    def transposed(self) -> "Sizes":
        """Sizes for Mᵀ."""
        sizes = self.without_drift or self
        return Sizes(1 / sizes.s, 1 / sizes.x, self.parts, self.s_part, self.x_part)

    def pivots(self, diagonal: Vector) -> Mask:
        """The rows whose diagonal is large enough to divide by."""
        return np.abs(diagonal) * self.x > ZERO_PIVOT * self.s

    def sums(self, per_row: Vector) -> Vector:
        """For each row, the sum over its part."""
        return np.bincount(self.s_part, per_row).astype(float, copy=False)[self.s_part]

    def maxima(self, per_row: Vector) -> Vector:
        """For each row, the largest in its part, or 0."""
        return self.by_part(per_row)[self.s_part]

    def by_part(self, per_row: Vector) -> Vector:
        return _maxima(per_row, self.s_part, self.parts)

    def covering(self, loads: Vector, absorbed: Mask) -> "Sizes":
        """Stretch or shrink each part until s just covers its loads, apart from `absorbed` ones.

        A part that has no others goes by the least of those, and one that has none at all stays.
        """
        if self.without_drift:
            return self.without_drift.covering(loads, absorbed)
        ratios = loads / self.s
        factors = self.by_part(ratios * ~absorbed)
        if self.parts == 1 and factors[0]:
            x, s = factors[0] * self.x, factors[0] * self.s
            return Sizes(x, s, 1, self.x_part, self.s_part, None, self.balance)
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
    kept: Sizes | None = None  # from an earlier problem, if they serve this one too

    @cached_property
    def of_data(self) -> Sizes:
        return self.kept or sizes_of_data(self.problem, self.structure)

    @cached_property
    def loads(self) -> list[float]:
        return _loads(self.problem, self.of_data)

    def again(self, problem: WLCP) -> "Scaling":
        """For the same M with other data. The sizes stay while the loads are much the same."""
        pairs = zip(self.loads, _loads(problem, self.of_data), strict=True)
        alike = any(self.loads) and all(a <= ALIKE * b and b <= ALIKE * a for a, b in pairs)
        return Scaling(problem, self.structure, self.of_data if alike else None)

    @cached_property
    def of_start(self) -> Sizes | None:
        """The sizes at x0, if that is well inside the feasible set."""
        sizes = _sizes_at_start(self.problem)
        balance = self.structure.balance
        return replace(sizes, balance=balance) if sizes and balance is not None else sizes

    @property
    def initial(self) -> Sizes:
        return self.of_start or self.of_data


def _loads(problem: WLCP, sizes: Sizes) -> list[float]:
    """For each part, the largest load that calls for a move; and the largest weight."""
    s = problem.M @ problem.origin + problem.q
    pressing = np.abs(s) * ~_is_idle(problem, s) / sizes.s
    weight = largest(problem.w / sizes.x / sizes.s) if problem.weighted.size else 0.0
    return [*sizes.by_part(pressing).tolist(), weight]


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


def snapped_to_bounds(problem: WLCP, x: Vector) -> Vector:
    """Put unweighted unknowns on a bound, if nearer to it than their s is to 0, or rounding."""
    sizes = sizes_at(problem, x)
    high = problem.upper - x < x - problem.lower
    bound = np.where(high, problem.upper, problem.lower)
    own, s = np.abs(x - bound) / sizes.x, (problem.M @ x + problem.q) / sizes.s
    s[high] *= -1
    return np.where((problem.w == 0) & (own < np.maximum(s, NOISE)), bound, x)


def idle_loads(problem: WLCP) -> Vector:
    """s at the origin, in the rows where it only presses x on to its bound."""
    s = problem.M @ problem.origin + problem.q
    return s * _is_idle(problem, s)


def _is_idle(problem: WLCP, s: Vector) -> Mask:
    idle: Mask = problem.origin == np.where(s > 0, problem.lower, problem.upper)
    idle[problem.weighted] = False
    return idle


def sizes_of_data(problem: WLCP, structure: Structure) -> Sizes:
    """Equilibrate M, and stretch the result until it covers q and w."""
    offset = problem.M @ problem.origin + problem.q
    t = 1.0 if structure.balance is None else structure.balance
    if structure.symmetric:  # t may hide a drift, which only the rows as written can show
        as_written = structure.balance is None and structure.ignored is None
        definite = as_written and every(problem.diagonal > 0)
        pairs = equilibrations(problem.magnitudes, np.abs(offset), definite)
    else:
        A = structure.balanced(problem.magnitudes)
        general = structure.signs is None
        balanced = (
            equilibrations(A, t * np.abs(offset)) if general else [symmetric_equilibration(A)]
        )
        pairs = ((x, s / t) for x, s in balanced)
    sizes, *plain = (Sizes(*_stretched(problem, offset, x, s), balance=t) for x, s in pairs)
    return replace(sizes, without_drift=plain[0]) if plain else sizes


def _stretched(
    problem: WLCP, offset: Vector, x: Vector, s: Vector
) -> tuple[Vector, Vector, int, Indices, Indices]:
    """M fixes the sizes up to one factor for each part that its entries hold together.

    A linear program has two: its amounts follow the right-hand side, and its prices the costs.
    """
    count, s_part, x_part = problem.parts
    most = partial(_maxima, count=count)
    loads = np.abs(offset) / s * ~problem.fixed
    idle = _is_idle(problem, offset) & (loads > 0)
    # An idle load far above those that call for a move, or above the least, stands for "no limit".
    pressing = most(loads * ~idle, s_part)
    if not every(pressing > 0):
        least = np.full(count, np.inf)
        np.minimum.at(least, s_part[idle], loads[idle])
        pressing = np.where(pressing > 0, pressing, least)
    loads[idle & (loads / NO_LIMIT > pressing[s_part])] = 0
    stretch = most(loads, s_part)
    if problem.weighted.size or not every(stretch > 0):
        stretch = _completed(problem, stretch, problem.w / x / s, x)
    return stretch[x_part] * x, stretch[s_part] * s, count, x_part, s_part


def _completed(problem: WLCP, stretch: Vector, weights: Vector, x: Vector) -> Vector:
    """A part without q takes its size from w, or else from the others or its own tight bounds."""
    count, s_part, x_part = problem.parts
    most = partial(_maxima, count=count)
    for own, other in (s_part, x_part), (x_part, s_part):
        needed = np.divide(weights, stretch[other], out=0 * x, where=stretch[other] > 0)
        stretch = np.where(stretch > 0, stretch, most(needed, own))
    known = stretch[stretch > 0]  # of which the least is surest not to be a "no limit"
    usual = known.min() if known.size else largest(np.sqrt(weights)) or 1.0
    widest = most((problem.upper / 2 - problem.lower / 2) / x, x_part)
    stretch = np.where(stretch > 0, stretch, np.where(widest > 0, np.minimum(widest, usual), usual))

    short = np.sqrt(weights / stretch[x_part] / stretch[s_part])
    return stretch * np.maximum(np.maximum(most(short, x_part), most(short, s_part)), 1)


def _maxima(values: Vector, part: Indices, count: int) -> Vector:
    """The largest in each part, or 0."""
    maxima = np.zeros(count)
    if count > 1:
        np.maximum.at(maxima, part, values)
    elif values.size:
        maxima[0] = max(values[values.argmax()], 0)
    return maxima
