"""Scaling factors for x and s, so that the caller's units do not matter.

Newton's direction is the same in any units, so the data is never rescaled. The factors only place
the start, and say what counts as a small error or a small regularisation. They come in two steps:

1. Equilibration finds x̂, ŝ > 0 with |M_ij| x̂_j ≲ ŝ_i. That leaves one free factor α_c for each
   connected component c of M. A linear program has two: one for its amounts, one for its prices.
2. With the right-hand side b = M x̄ + q, at the point x̄ within the bounds that is nearest to 0,

       α_c = max over the rows i of c of |b_i| / ŝ_i,

   and then α_c grows until α² x̂ ŝ ≥ w. The factors are α x̂ and α ŝ.

A row is *inactive* at x̄ if b_i only presses x_i on to its bound. Modellers write 1e20 there for
"no limit", so an inactive row counts only if it is not far above the others.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from sparsewlcp.arrays import Indices, Mask, Vector, by_row, column_maxima, every, largest
from sparsewlcp.kernels.entries import group_maxima
from sparsewlcp.lazy import lazy
from sparsewlcp.presolve.equilibration import equilibrations, symmetric_equilibration
from sparsewlcp.presolve.structure import Structure
from sparsewlcp.problem.data import WLCP

WELL_INSIDE = 1e-4  # the least s / (|M| |x| + |q|) at which an x0 is clearly interior
NO_LIMIT = 1e4  # an inactive row further above the rest seldom matters, and a path can move out
# A diagonal below this leaves the regularisation ρ as the pivot, and rounding then grows by 1 / ρ².
ZERO_PIVOT = 1e-7
SAME_SCALE = 2  # a factor in the right-hand side that is not worth a new scaling
LOST = 1e-15  # an x_j this far below its scale is lost in the rounding of every row


class Scale(NamedTuple):
    """Typical magnitudes of x and s, such that no |M_ij| x_j is far above s_i."""

    x: Vector
    s: Vector
    components: int
    x_component: Indices
    s_component: Indices
    # Factors that symmetrise a drift suit the steps, but not a check. These then do not.
    without_drift: "Scale | None" = None
    # The t for which diag(t) M is monotone. For a null vector y of M, t y is one of Mᵀ.
    row_scaling: Vector | float = 1.0
    is_ceiling: bool = False  # given by a model, as bounds that a solution may be far below

    @classmethod
    def as_one_component(cls, x: Vector, s: Vector) -> "Scale":
        return cls(x, s, 1, np.zeros(x.size, np.intp), np.zeros(s.size, np.intp))

    def transposed(self) -> "Scale":
        """The scale for Mᵀ."""
        own = self.without_drift or self
        return Scale(1 / own.s, 1 / own.x, self.components, self.s_component, self.x_component)

    def pivots(self, diagonal: Vector) -> Mask:
        """The rows whose diagonal is large enough to divide by."""
        return np.abs(diagonal) * self.x > ZERO_PIVOT * self.s

    def sums(self, per_row: Vector) -> Vector:
        """For each row, the sum over its component."""
        return np.bincount(self.s_component, per_row).astype(float, copy=False)[self.s_component]

    def maxima(self, per_row: Vector) -> Vector:
        """For each row, the largest in its component, or 0."""
        return self.by_component(per_row)[self.s_component]

    def by_component(self, per_row: Vector) -> Vector:
        return group_maxima(per_row, self.s_component, self.components)

    def fitted_to(self, b: Vector, ignored: Mask) -> "Scale":
        """Multiply each component by α = max b_i / s_i, over the rows that are not `ignored`.

        Where that is 0, α is the least positive ratio of the ignored rows, or else 1.
        """
        if self.without_drift:
            return self.without_drift.fitted_to(b, ignored)
        ratios, rows, columns = b / self.s, self.s_component, self.x_component
        alpha = self.by_component(ratios * ~ignored)
        if not every(alpha != 0):
            alpha = _or_least(alpha, ratios, ignored, rows)
            alpha[np.isinf(alpha)] = 1
        of_x, of_s = (alpha, alpha) if self.components == 1 else (alpha[columns], alpha[rows])
        return Scale(
            of_x * self.x, of_s * self.s, self.components, columns, rows, None, self.row_scaling
        )


@dataclass(frozen=True)
class Scaling:
    """The scales of one problem, each worked out when it is first needed."""

    problem: WLCP
    structure: Structure
    kept: Scale | None = None  # from a model, or from an earlier problem if it serves this one too

    @lazy
    def of_data(self) -> Scale:
        return self.kept or _scale_of_data(self.problem, self.structure)

    @lazy
    def of_start(self) -> Scale | None:
        """The scale at x0, if that is well inside the feasible set."""
        scale, t = _scale_at_start(self.problem), self.structure.row_scaling
        return scale._replace(row_scaling=t) if scale and t is not None else scale

    @property
    def initial(self) -> Scale:
        return self.of_start or self.of_data

    def again(self, problem: WLCP) -> "Scaling":
        """For the same M with other data. The scale stays while b and w are much the same."""
        pairs = zip(self._norms, _norms(problem, self.of_data), strict=True)
        same = any(self._norms) and all(max(pair) <= SAME_SCALE * min(pair) for pair in pairs)
        return Scaling(problem, self.structure, self.of_data if same else None)

    @lazy
    def _norms(self) -> list[float]:
        return _norms(self.problem, self.of_data)


def _norms(problem: WLCP, scale: Scale) -> list[float]:
    """The scaled maximum norms of w, and of b in each component, without the inactive rows."""
    b = problem.s_at(problem.origin)
    weight = largest(problem.w / scale.x / scale.s) if problem.weighted.size else 0.0
    return [weight, *scale.by_component(np.abs(b) * ~is_inactive(problem, b) / scale.s).tolist()]


def is_inactive(problem: WLCP, b: Vector) -> Mask:
    """The rows in which b, the s at the origin, only presses x on to its bound."""
    inactive: Mask = problem.origin == np.where(b > 0, problem.lower, problem.upper)
    if problem.box.has_weights:
        inactive[problem.weighted] = False
    return inactive


def scale_at(problem: WLCP, x: Vector) -> Scale:
    """ŝ = |M| |x| + |q|, and the largest x̂ with |M_ij| x̂_j ≤ ŝ_i."""
    A, d = problem.magnitudes, problem.denominators(x)
    influence = column_maxima(A, A.data / by_row(A, np.where(d > 0, d, np.inf)))
    return Scale.as_one_component(np.divide(1, influence, out=np.abs(x), where=influence > 0), d)


def _scale_at_start(problem: WLCP) -> Scale | None:
    x = problem.x0
    if x is None or problem.lower.any() or np.isfinite(problem.upper).any() or not (x > 0).all():
        return None
    scale = scale_at(problem, x)
    inside = (problem.s_at(x) > WELL_INSIDE * scale.s).all()
    return scale if inside and np.isfinite(scale.x).all() and scale.x.all() else None


def snapped_to_bounds(problem: WLCP, x: Vector) -> Vector:
    """Put unweighted unknowns on a bound, if nearer to it than their s is to 0, or rounding."""
    scale = scale_at(problem, x)
    high = problem.upper - x < x - problem.lower
    bound = np.where(high, problem.upper, problem.lower)
    own, s = np.abs(x - bound) / scale.x, problem.s_at(x) / scale.s
    s[high] *= -1
    return np.where((problem.w == 0) & (own < np.maximum(s, LOST)), bound, x)


def _scale_of_data(problem: WLCP, structure: Structure) -> Scale:
    b = problem.s_at(problem.origin)
    t = 1.0 if structure.row_scaling is None else structure.row_scaling
    if structure.symmetric:  # t may hide a drift, which only the rows as written can show
        as_written = structure.row_scaling is None and structure.ignored is None
        definite = as_written and every(problem.diagonal > 0)
        pairs = list(equilibrations(problem.magnitudes, b, definite))
    else:
        A, general = structure.row_scaled(problem.magnitudes), structure.signs is None
        of_A = equilibrations(A, t * b) if general else [symmetric_equilibration(A)]
        pairs = [(x, s / t) for x, s in of_A]
    (count, rows, columns), scale = problem.components, None
    for x, s in reversed(pairs):  # a second pair leaves a drift as it is
        alpha = _component_factors(problem, b, x, s)
        scale = Scale(alpha[columns] * x, alpha[rows] * s, count, columns, rows, scale, t)
    assert scale is not None
    return scale


def _component_factors(problem: WLCP, b: Vector, x: Vector, s: Vector) -> Vector:
    """α of step 2, for the equilibration x, s."""
    count, rows, _ = problem.components
    ratios, inactive = np.abs(b) / s * ~problem.fixed, is_inactive(problem, b)
    usual = group_maxima(ratios * ~inactive, rows, count)
    if not every(usual > 0):
        usual = _or_least(usual, ratios, inactive, rows)
    ratios[inactive & (ratios / NO_LIMIT > usual[rows])] = 0
    alpha = group_maxima(ratios, rows, count)
    if problem.box.has_weights or not every(alpha > 0):
        return _with_weights(problem, alpha, problem.w / x / s, x)
    return alpha


def _with_weights(problem: WLCP, alpha: Vector, w: Vector, x: Vector) -> Vector:
    """Positive factors with α(row i) α(column i) ≥ w_i, for scaled weights.

    A component with b = 0 goes by that inequality, or else by the other components and its bounds.
    """
    count, rows, columns = problem.components
    most = partial(group_maxima, count=count)
    for own, other in (rows, columns), (columns, rows):
        needed = np.divide(w, alpha[other], out=0 * x, where=alpha[other] > 0)
        alpha = np.where(alpha > 0, alpha, most(needed, own))
    known = alpha[alpha > 0]  # of which the least is surest not to be a "no limit"
    usual = known.min() if known.size else largest(np.sqrt(w)) or 1.0
    widest = most((problem.upper / 2 - problem.lower / 2) / x, columns)
    alpha = np.where(alpha > 0, alpha, np.where(widest > 0, np.minimum(widest, usual), usual))
    short = np.sqrt(w / alpha[columns] / alpha[rows])
    return alpha * np.maximum(np.maximum(most(short, columns), most(short, rows)), 1)


def _or_least(maxima: Vector, values: Vector, among: Mask, component: Indices) -> Vector:
    """Replace each 0 by the least positive value `among` its component's rows, or by ∞."""
    least, among = np.full(maxima.size, np.inf), among & (values > 0)
    np.minimum.at(least, component[among], values[among])
    return np.where(maxima > 0, maxima, least)
