"""Can every buyer get more than its disagreement point? If not, which of them conflict?

At any prices p ≥ 0 and any β ≥ 0, an allocation has Σ_i β_i u_i ≤ p·supply + Σ_i surplus_i, where
surplus_i is the largest Σ_j (v_ij β_i − p_j) x_ij within buyer i's caps. If that bound is no more
than Σ_i β_i d_i, the buyers with β_i > 0 cannot all gain.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import Indices, Vector, by_row, column_sums, row_sums, with_values
from sparsewlcp.markets.nash.program import Point, Program
from sparsewlcp.problem import Problem
from sparsewlcp.solver import Outcome, Stages

ROUNDING = 1e-13  # a gain that is a smaller share of the utilities is none


class Conflict(Exception):
    """These buyers cannot all gain; or if `alone`, none of them can even with no rivals."""

    def __init__(self, buyers: Indices, alone: bool = False) -> None:
        super().__init__(buyers, alone)
        self.buyers, self.alone = buyers, alone


def feasible_amounts(program: Program, rough: Point) -> Stages:
    """Amounts that put each buyer above any positive disagreement point, or else `Conflict`."""
    V, d = program.values, program.disagreement
    best_alone = _surplus(program, np.ones(d.size), np.zeros(V.shape[1]))
    if (hopeless := (d > 0) & (best_alone <= d * (1 + ROUNDING))).any():
        raise Conflict(np.flatnonzero(hopeless), alone=True)
    amounts = np.zeros(V.nnz)
    needy, buyers, _ = program.part(chosen := by_row(V, d > 0))
    x, go_on = yield _most_for_all(needy)
    found = needy.unpack(x[:-1])
    _refute(needy, buyers, found.costs / needy.disagreement, found.prices)
    amounts[chosen] = found.amounts
    return Outcome(amounts, go_on)


def _most_for_all(program: Program) -> Problem:
    """The linear program for the largest θ with u ≥ θ d. Its β single out those who hold θ down."""
    V, d = program.values, program.disagreement
    relative = with_values(V, V.data / by_row(V, d))
    base = replace(program, values=relative, weights=0 * d, disagreement=0 * d).problem()
    rows = V.nnz + np.arange(d.size)
    theta = sp.csr_array((np.ones(d.size), (rows, 0 * rows)), shape=(base.n, 1))
    M = sp.block_array([[base.M, -theta], [theta.T, None]], format="csr")
    return Problem(M, np.append(base.q, -d.size), upper=np.append(base.upper, np.inf))


def _refute(program: Program, names: Indices, costs: Vector, prices: Vector) -> None:
    """Raise `Conflict` if these prove one, with first the buyers who have most part in it."""
    V, claims = program.values, costs * program.disagreement
    prices = prices * (column_sums(V, by_row(V, costs)) > 0)
    bound = (prices * program.supply).sum() + _surplus(program, costs, prices).sum()
    if 0 < bound <= claims.sum() * (1 + ROUNDING) < np.inf:
        raise Conflict(names[np.argsort(-claims, kind="stable")[: np.count_nonzero(claims)]])


def _surplus(program: Program, costs: Vector, prices: Vector) -> Vector:
    """To gain at all, nobody needs more of one good than gives it twice its disagreement point."""
    V, margins = program.values, program.margins(costs, prices)
    room = np.minimum(program.most, 2 * by_row(V, np.maximum(program.disagreement, 0)) / V.data)
    rents = program.rents(margins, room)[0]
    of_goods = row_sums(V, room * np.maximum(margins - by_row(V, rents), 0))
    return of_goods + np.where(rents > 0, rents * program.max_total, 0)
