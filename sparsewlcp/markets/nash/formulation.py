"""Nash welfare as the solver sees it: problems to solve in turn, and an error to be judged by."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from sparsewlcp.arrays import (
    Matrix,
    Vector,
    by_row,
    column_maxima,
    select_entries,
    with_values,
)
from sparsewlcp.checks.residual import stacked
from sparsewlcp.markets.fisher.stages import equilibrium
from sparsewlcp.markets.linear import Linear
from sparsewlcp.markets.nash.conflict import Conflict
from sparsewlcp.markets.nash.program import Point, Program
from sparsewlcp.markets.nash.working_set import working_sets
from sparsewlcp.markets.participants import Participants
from sparsewlcp.solver import NoSolutionError, Stages
from sparsewlcp.solver.options import Options
from sparsewlcp.solver.problem import Problem
from sparsewlcp.tables.diagnostics import listing


class Formulation:
    """Of the buyers and goods that take part. `judge` has the true values, and every cap."""

    def __init__(self, given: Program, labels: Sequence[Hashable]) -> None:
        self.given, self.labels = given, labels
        allowed = (given.max_each > 0) & by_row(given.values, given.max_total > 0)
        V = given.values if allowed.all() else select_entries(given.values, allowed)
        self.trading = trading = Participants(Linear, V, given.weights, given.supply, "a weight")
        self.remarks = [(np.sum(~allowed), "value", "with a cap of 0 left out"), *trading.remarks]
        market, buyers = trading.judge, trading.buyers
        with np.errstate(all="ignore"):
            self.judge = Program(
                market.values,
                market.budgets,
                market.supply,
                trading.part(with_values(V, given.max_each[allowed])).data,
                given.max_total[buyers],
                given.disagreement[buyers] / trading.value_units,
            )
            self.program = replace(self.judge, values=trading.model.values).without_idle_caps()

    @property
    def has_crossover(self) -> bool:
        return self.program.is_fisher

    def stages(self, options: Options) -> Stages:
        program, market = self.program, self.trading.model
        unserved = (self.given.disagreement > 0) & (self.given.weights > 0)
        unserved[self.trading.buyers] = False
        if unserved.any():
            raise NoSolutionError(self._worded(Conflict(np.flatnonzero(unserved), alone=True)))
        if not program.values.nnz:
            return (yield self.whole())
        if program.is_fisher and isinstance(market, Linear):
            return (yield from equilibrium(market, None, options))
        try:
            return (yield from working_sets(program, options.whole))
        except Conflict as found:
            conflict = Conflict(self.trading.buyers[found.buyers], found.alone)
            raise NoSolutionError(self._worded(conflict)) from None

    def whole(self) -> Problem:
        return self.program.problem()

    def origin(self) -> Vector:
        V = self.program.values
        return np.zeros(V.nnz + sum(V.shape) + self.program.capped.size)

    def slacks(self, x: Vector) -> tuple[Vector, float]:
        return stacked(self.program.rows(self.program.unpack(x)))

    def read(self, x: Vector, exact: bool) -> tuple[Point, float]:
        amounts, _, _, prices = self.program.unpack(x)
        errors = self.judge.errors(amounts, prices)
        return errors.point, errors.worst

    def prices(self, point: Point) -> Vector:
        """Of every good. One without supply has the lowest at which nobody asks for it."""
        trading, absent = self.trading, self.trading.absent_values
        prices = np.zeros(trading.shape[1])
        prices[trading.goods] = point.prices
        if absent.nnz:
            offers = absent.data * by_row(absent, point.costs) - by_row(absent, point.rents)
            prices[trading.absent_goods] = column_maxima(absent, np.maximum(offers, 0))
        return prices

    def allocation(self, point: Point) -> Matrix:
        bought = with_values(self.judge.values, point.amounts)
        return self.trading.allocation(select_entries(bought, point.amounts > 0))

    def _worded(self, conflict: Conflict) -> str:
        names = listing([self.labels[i] for i in conflict.buyers])
        if conflict.buyers.size == 1:
            cause = f"buyer {names} cannot get more than its disagreement point"
            return f"{cause}, even with no rivals. Lower it"
        if conflict.alone:
            cause = f"buyers {names} cannot pass their disagreement points"
            return f"{cause}, even with no rivals. Lower them"
        cause = f"buyers {names} cannot all get more than their disagreement points at once"
        return f"{cause}. Lower them"
