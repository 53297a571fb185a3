"""Can every buyer get more than its disagreement point? If not, which of them conflict?

At any prices p ≥ 0 and any β ≥ 0, an allocation has Σ_i β_i u_i ≤ p·supply + Σ_i surplus_i, where
surplus_i is the largest Σ_j (v_ij β_i − p_j) x_ij within buyer i's caps. If that bound is no more
than Σ_i β_i d_i, the buyers with β_i > 0 cannot all gain.
"""

from bisect import bisect_left
from collections.abc import Generator
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import Indices, Vector, by_row, dot, row_sums, with_values
from sparsewlcp.markets.nash.program import NO_GAIN, Program
from sparsewlcp.problem.data import WLCP
from sparsewlcp.solver import Outcome
from sparsewlcp.solver.problem import Problem


class Conflict(Exception):
    """These buyers cannot all gain; or if `alone`, none of them can even with no rivals."""

    def __init__(self, buyers: Indices, alone: bool = False) -> None:
        super().__init__(buyers, alone)
        self.buyers, self.alone = buyers, alone


def refute_alone(program: Program) -> None:
    """Raise `Conflict` for those whom their own caps, or the whole supply, leave short."""
    if (needy := (d := program.disagreement) > 0).any():
        best = _surplus(program, needy.astype(float), np.zeros(program.supply.size))
        if (hopeless := needy & (best <= d * (1 + NO_GAIN))).any():
            raise Conflict(np.flatnonzero(hopeless), alone=True)


def refute(program: Program, costs: Vector, prices: Vector) -> None:
    """Raise `Conflict` if these prove one, for as few of the largest claims β d as do."""
    claims = costs * np.maximum(program.disagreement, 0)
    ranked = np.argsort(-claims, kind="stable")[: np.count_nonzero(claims > 0)]

    def conflict_among(count: int) -> bool:
        chosen = np.bincount(ranked[:count], minlength=claims.size) > 0
        part, buyers, goods = program.part(by_row(program.values, chosen))
        bound = dot(prices[goods], part.supply) + _surplus(part, costs[buyers], prices[goods]).sum()
        return bool(0 < bound <= claims[buyers].sum() * (1 + NO_GAIN) < np.inf)

    # Beside a few whose β run away, all the others only blur the proof.
    for most in (min(2**k, ranked.size) for k in range(1, ranked.size.bit_length() + 1)):
        if conflict_among(most):
            count = bisect_left(range(most), True, max(most // 2, 1), key=conflict_among)
            raise Conflict(np.sort(ranked[:count]))


def refute_exactly(program: Program) -> Generator[WLCP, Outcome, bool]:
    """Raise `Conflict` if there is one, and otherwise return whether the solve may go on."""
    needy, buyers, goods = program.part(by_row(program.values, program.disagreement > 0))
    x, go_on = yield _most_for_all(needy)
    found, costs, prices = needy.unpack(x[:-1]), 0 * program.weights, 0 * program.supply
    costs[buyers], prices[goods] = found.costs / needy.disagreement, found.prices
    refute(program, costs, prices)
    return go_on


def _most_for_all(program: Program) -> Problem:
    """The linear program for the largest θ with u ≥ θ d. Its β single out those who hold θ down."""
    V, d = program.values, program.disagreement
    relative = with_values(V, V.data / by_row(V, d))
    base = replace(program, values=relative, weights=0 * d, disagreement=0 * d).problem()
    rows = V.nnz + np.arange(d.size)
    theta = sp.csr_array((np.ones(d.size), (rows, 0 * rows)), shape=(base.n, 1))
    M = sp.block_array([[base.M, -theta], [theta.T, None]], format="csr")
    return Problem(M, np.append(base.q, -d.size), upper=np.append(base.upper, np.inf))


def _surplus(program: Program, costs: Vector, prices: Vector) -> Vector:
    """To gain at all, nobody needs more of one good than gives it twice its disagreement point."""
    V, margins = program.values, program.margins(costs, prices)
    room = np.minimum(program.most, 2 * by_row(V, np.maximum(program.disagreement, 0)) / V.data)
    rents = program.rents(margins, room)[0]
    of_goods = row_sums(V, room * np.maximum(margins - by_row(V, rents), 0))
    return of_goods + np.where(rents > 0, rents * program.max_total, 0)
