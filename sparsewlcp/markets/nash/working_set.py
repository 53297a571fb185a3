"""Solves for the few amounts that a rough optimum leaves in doubt, and checks all the others.

With caps, prices are often not unique, and a path would end in the middle of those that suit the
working set. So they are boxed in near the rough ones (Marsten, Hogan and Blankenship, 1975), where
they suit the other amounts too. If they press on their box, a good does not clear, and it grows.
"""

from dataclasses import replace
from itertools import islice

import numpy as np

from sparsewlcp.arrays import (
    TINY,
    Mask,
    Vector,
    by_row,
    column_maxima,
    column_sums,
    largest,
    row_maxima,
    row_sums,
)
from sparsewlcp.markets.model import if_finite
from sparsewlcp.markets.nash.conflict import feasible_amounts
from sparsewlcp.markets.nash.primal_dual import batches, opening
from sparsewlcp.markets.nash.program import Point, Program
from sparsewlcp.problem import Problem
from sparsewlcp.solver import Outcome, Stages

# Of the first-order method. Its error is seldom more than so many batches would move it.
LEAST_BATCHES, BATCHES_IF_FEW, BATCHES, AHEAD = 4, 8, 24, 6
FEW = 2000  # valuations, below which the whole problem is solved sooner than a part is found
ROUGH = 0.1  # how far inside a start for the whole problem is
LEAST_MARGIN, WIDEST = 5e-3, 0.5  # a narrower one drops little more, and a wider one nothing
WIDENING, BOX_GROWTH = 2, 4  # after a miss. The box must come to outgrow the margin.
PART = 1 / 3  # of the margin, for each of an offer, a price, and the price of the good given up
SPREAD = 0.1  # the share of the start's amounts that is spread evenly
EXACT = 1e-11  # an error that no wider set would lessen
LEFT_OVER = 1e-13  # of a limit: what rounding leaves once the amounts that fill it are taken off


def working_sets(program: Program) -> Stages:
    small = program.values.nnz < FEW
    point, margin = _approach(program, opening(program), BATCHES_IF_FEW if small else BATCHES)
    rough = point._replace(amounts=program.within_limits(point.amounts))
    if not (program.utilities(rough.amounts) > program.disagreement).all():
        amounts, go_on = yield from feasible_amounts(program, rough)
        if not go_on:
            return Outcome(program.pack(rough), go_on)
        point, margin = point._replace(amounts=amounts), np.inf
    margin = np.inf if small else margin
    box = PART * margin
    while margin < WIDEST:
        working = WorkingSet(program, point, margin, box)
        x, go_on = yield working.problem()
        found = working.whole_point(x)
        errors = program.errors(found.amounts, found.prices)
        if not go_on or errors.worst <= EXACT:
            return Outcome(program.pack(found), go_on)
        point = _approach(program, found, BATCHES_IF_FEW, margin)[0]
        margin *= WIDENING
        box = BOX_GROWTH * box if largest(errors.of_goods) > EXACT else PART * margin
    start = _inside(program, point, program.even_amounts(), ROUGH)
    return (yield program.problem().changed(x0=if_finite(program.pack(start))))


class WorkingSet:
    """The `part` of a program that is not plainly on a bound, to within a relative margin."""

    def __init__(self, program: Program, point: Point, margin: float, box: float) -> None:
        V, (amounts, costs, rents, prices) = program.values, point
        offers, margins = V.data * by_row(V, costs), program.margins(costs, prices)
        near = np.abs(margins - by_row(V, rents)) < margin * offers
        # A price is known to a share of what its marginal buyers offer, which λ may far outweigh.
        scale = np.maximum(column_maxima(V, near * offers), 1 / column_maxima(V, 1 / offers))
        scale = np.maximum(scale, prices)
        of_good = scale[V.indices]
        doubt = PART * margin * (offers + of_good + by_row(V, row_maxima(V, near * of_good)))

        least, greatest = (by_row(V, each) for each in program.rents(margins, program.max_each))
        full = (margins - least > doubt) & (amounts == program.max_each)
        idle = (greatest - margins > doubt) & (amounts == 0)
        # A buyer with a choice needs room for it.
        crowded = _left(program.max_total, row_sums(V, amounts * full)) == 0
        full &= ~by_row(V, crowded & (row_sums(V, ~(full | idle)) > 0))

        self.program, self.point, self.margin, self.reach = program, point, margin, box * scale
        self.fixed, self.chosen = amounts * full, ~(full | idle)
        rest = replace(
            program,
            supply=_left(program.supply, column_sums(V, self.fixed)),
            max_total=_left(program.max_total, row_sums(V, self.fixed)),
            disagreement=program.disagreement - program.utilities(self.fixed),
        )
        self.unsold: Mask = rest.supply > 0
        self.part, self.buyers, self.goods = rest.part(self.chosen)

    def problem(self) -> Problem:
        (amounts, costs, rents, prices), buyers, goods = self.point, self.buyers, self.goods
        low = np.maximum(prices - self.reach, 0)[goods]
        high = (prices + self.reach)[goods]
        # The box may let a good be oversold, so only the whole supply limits the start.
        part = replace(self.part, supply=self.program.supply[goods])
        point = Point(amounts[self.chosen], costs[buyers], rents[buyers], (low + high) / 2)
        start = _inside(part, point, part.even_amounts(), self.margin)._replace(prices=point.prices)
        problem = self.part.problem()
        return problem.changed(
            lower=np.append(problem.lower[: -goods.size or None], low),
            upper=np.append(problem.upper[: -goods.size or None], high),
            x0=if_finite(part.pack(start)),
        )

    def whole_point(self, x: Vector) -> Point:
        _, costs, rents, prices = self.point
        whole = Point(self.fixed.copy(), costs.copy(), rents.copy(), prices * ~self.unsold)
        places = self.chosen, self.buyers, self.buyers, self.goods
        for vector, where, found in zip(whole, places, self.part.unpack(x), strict=True):
            vector[where] = found
        return whole


def _left(limits: Vector, taken: Vector) -> Vector:
    return np.where(np.abs(taken / limits - 1) < LEFT_OVER, 0, limits - taken)


def _approach(
    program: Program, point: Point, most: int, roughness: float = 1
) -> tuple[Point, float]:
    """A nearer point, and a margin that is likely to cover its error."""
    for k, (nearer, movement) in enumerate(islice(batches(program, point, roughness), most)):
        if k >= LEAST_BATCHES and AHEAD * movement < LEAST_MARGIN:
            return nearer, LEAST_MARGIN
    return nearer, max(AHEAD * movement, LEAST_MARGIN)


def _inside(program: Program, point: Point, even: Vector, roughness: float) -> Point:
    """A strictly feasible start, if the amounts give every buyer a gain."""
    V, costs, amounts = program.values, point.costs, program.within_limits(point.amounts)
    utilities = program.utilities(amounts)
    spare = np.min(1 - program.disagreement / (utilities + TINY), initial=1)
    spread = min(SPREAD, spare / 2) if spare > 0 else SPREAD
    even = np.minimum(even, by_row(V, program.stakes(costs) / np.diff(V.indptr)) / V.data)
    amounts = (1 - spread) * amounts + spread * even

    worth = V.data * by_row(V, costs) * amounts
    rents = point.rents + roughness * row_sums(V, worth) / np.maximum(
        row_sums(V, amounts), program.max_total
    )
    prices = point.prices + roughness * column_sums(V, worth) / program.supply
    # Only an amount with a cap may be a bargain.
    price = point.prices[V.indices] + by_row(V, rents)
    price = np.where(price > 0, price, prices[V.indices])
    best_buy = row_maxima(V, np.isinf(program.max_each) * V.data / price)
    return Point(amounts, np.minimum(costs, 1 / (1 + roughness) / best_buy), rents, prices)
