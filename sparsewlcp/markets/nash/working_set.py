"""Solves for the few amounts that a rough optimum leaves in doubt, and checks all the others.

With caps, prices are often not unique, and a path would end in the middle of those that suit the
working set. So they are boxed in near the rough ones (Marsten, Hogan and Blankenship, 1975), where
they suit the other amounts too. If they press on their box, a good does not clear, and it grows.
"""

from dataclasses import replace
from operator import getitem

import numpy as np

from sparsewlcp.arrays import (
    EPS,
    Mask,
    Vector,
    by_row,
    column_maxima,
    column_sums,
    largest,
    row_maxima,
    row_sums,
)
from sparsewlcp.markets.nash.conflict import refute, refute_alone, refute_exactly
from sparsewlcp.markets.nash.primal_dual import batches, opening
from sparsewlcp.markets.nash.program import Point, Program
from sparsewlcp.solver import Outcome, ScaledStage, Stages
from sparsewlcp.solver.problem import Problem

# Of the first-order method. Its error is seldom more than so many batches would move it.
LEAST_BATCHES, LATER_BATCHES, BATCHES, AHEAD = 4, 16, 48, 6
PATIENT = 2  # times as many, while some buyer is short of its disagreement point
FEW = 2000  # valuations, below which the whole problem is solved sooner than a part is found
SETTLED = 5e-3  # a likely error at which it stops. Among a million amounts, a few err by more.
LEAST_MARGIN, WIDEST = 0.02, 0.5  # a narrower one drops little more, and a wider one nothing
WIDENING, BOX_GROWTH = 2, 4  # after a miss. The box must come to outgrow the margin.
PART = 1 / 3  # of the margin, for each of an offer, a price, and the price of the good given up
EXACT = 1e-11  # an error that no wider set would lessen
LEFT_OVER = 1e-13  # of a limit: what rounding leaves once the amounts that fill it are taken off


def working_sets(program: Program, whole: bool) -> Stages:
    """Ever wider ones, and then the whole problem. It raises `Conflict` if there is no solution."""
    refute_alone(program)
    point, margin = opening(program), np.inf
    if program.values.nnz >= FEW and not whole:
        point, margin = _approach(program, point, BATCHES)
    box = PART * margin
    while margin < WIDEST:
        working = WorkingSet(program, point, margin, box)
        x, go_on = yield _scaled(working.problem(), working.ceilings(program), program)
        found = working.whole_point(x)
        errors = program.errors(found.amounts, found.prices)
        if not go_on or errors.worst <= max(EXACT, _rounding(program, found)):
            return Outcome(program.pack(errors.point), go_on)
        nearer, roughness = _approach(program, found, LATER_BATCHES, margin)
        point = nearer if roughness < np.inf else point  # a set with no solution teaches nothing
        margin *= WIDENING
        box = BOX_GROWTH * box if largest(errors.of_goods) > EXACT else PART * margin
    go_on = program.all_gain(point.amounts) or (yield from refute_exactly(program))
    if go_on:
        x, go_on = yield _scaled(program.problem(), program.pack(program.ceilings), program)
        point = program.unpack(x)
    return Outcome(program.pack(program.errors(point.amounts, point.prices).point), go_on)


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

        self.point, self.reach = point, box * scale
        self.fixed, self.chosen = amounts * full, ~(full | idle)
        rest = replace(
            program,
            supply=_left(program.supply, column_sums(V, self.fixed)),
            max_total=_left(program.max_total, row_sums(V, self.fixed)),
            disagreement=program.disagreement - program.utilities(self.fixed),
        )
        self.unsold: Mask = rest.supply > 0
        self.part, self.buyers, self.goods = rest.part(self.chosen)
        self.places = self.chosen, self.buyers, self.buyers, self.goods  # for each field of a Point

    def problem(self) -> Problem:
        prices, reach = self.point.prices[self.goods], self.reach[self.goods]
        problem = self.part.problem()
        others = problem.n - prices.size
        return problem.changed(
            lower=np.append(problem.lower[:others], np.maximum(prices - reach, 0)),
            upper=np.append(problem.upper[:others], prices + reach),
        )

    def ceilings(self, program: Program) -> Vector:
        return self.part.pack(Point(*map(getitem, program.ceilings, self.places)))

    def whole_point(self, x: Vector) -> Point:
        _, costs, rents, prices = self.point
        whole = Point(self.fixed.copy(), costs.copy(), rents.copy(), prices * ~self.unsold)
        for vector, where, found in zip(whole, self.places, self.part.unpack(x), strict=True):
            vector[where] = found
        return whole


def _scaled(problem: Problem, ceilings: Vector, program: Program) -> ScaledStage:
    """Each product x s is money, so equal ones centre the start."""
    return ScaledStage(problem, ceilings, largest(program.weights) / ceilings)


def _rounding(program: Program, point: Point) -> float:
    """What is left of the error because β is the weight over a difference, u − d."""
    return 16 * EPS * largest(point.costs * program.disagreement / program.weights)


def _left(limits: Vector, taken: Vector) -> Vector:
    return np.where(np.abs(taken / limits - 1) < LEFT_OVER, 0, limits - taken)


def _approach(
    program: Program, point: Point, most: int, roughness: float = 1
) -> tuple[Point, float]:
    """A nearer point, and a margin that is likely to cover its error; infinite if it overflows."""
    for k, (nearer, movement) in enumerate(batches(program, point, roughness), 1):
        if not np.isfinite(movement + nearer.costs.sum() + nearer.prices.sum()):
            return point, np.inf
        settled = k > LEAST_BATCHES and AHEAD * movement < SETTLED
        if settled or not k % most:
            if program.all_gain(nearer.amounts):
                break
            refute(program, nearer.costs, nearer.prices)
            if settled or k == PATIENT * most:
                break
    return nearer, max(AHEAD * movement, LEAST_MARGIN)
