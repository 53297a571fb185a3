"""The way to a linear market's equilibrium.

1. Given an earlier equilibrium, pivots from its forest.
2. Proportional response, and pivots from its bids.
3. An interior-point path on the valuations that may be bought, and pivots from its end.

Each is taken only if the one before has used up its work. A named method or backend gets the third,
and `whole` gets it on all the valuations.
"""

from collections.abc import Generator, Iterator

from sparsewlcp.markets.fisher.pivots import Pivots
from sparsewlcp.markets.fisher.response import Response
from sparsewlcp.markets.fisher.unit import TIE, Spending, UnitMarket
from sparsewlcp.markets.fisher.working_set import WorkingSet
from sparsewlcp.markets.linear import Linear
from sparsewlcp.markets.model import Trade
from sparsewlcp.solver import INTERRUPTION, Outcome, Progress, Stages
from sparsewlcp.solver.options import Options
from sparsewlcp.threads import Threads

# The most work for pivots. From an earlier forest it is for each valuation, and about that of a
# cold solve. From bids it is a multiple of the response's, which like a path's grows among near
# ties. From a path it only rules out a hang.
FROM_EARLIER, FROM_BIDS, FROM_PATH = 40, 60, 200_000
SHORT_PATH = 10_000_000  # what even a small market's path costs
# The share of a budget or price from which a bid is likely to be a purchase.
LIKELY, LIKELY_AFTER_PATH = 0.02, 1e-9


def equilibrium(model: Linear, earlier: Trade | None, options: Options) -> Stages:
    with Threads() as threads:
        market = UnitMarket(model, threads)
        start = None if earlier is None else market.spending(earlier)
        for search in _searches(market, start) if options.allow_forest_pivots else ():
            go_on = yield from _follow(search.iterations())
            if search.is_exact or not go_on:
                return Outcome(market.unknowns(search.spending()), go_on)

        if options.whole:
            x, go_on = yield model.problem(model.start(earlier))
            end = market.spending(model.trade(x))
        else:
            working = WorkingSet(market, type(model), start)
            x, go_on = yield working.problem()
            x = market.unknowns(end := working.spending(x))
        # Among exact ties a path ends between forests, and to reach one could take much longer.
        if go_on and not (model.error(model.trade(x)) <= TIE and model.slacks(x)[1] <= TIE):
            crossover = Pivots(market, end, FROM_PATH * market.pattern.size, LIKELY_AFTER_PATH)
            # The result keeps the name of the method that it ends.
            go_on = yield from _follow(step._replace(method="") for step in crossover.iterations())
            x = market.unknowns(crossover.spending()) if crossover.is_exact else x
        return Outcome(x, go_on)


def _searches(market: UnitMarket, start: Spending | None) -> Iterator[Response | Pivots]:
    if start is not None:
        yield Pivots(market, start, FROM_EARLIER * market.pattern.size)
    yield (response := Response(market))
    yield Pivots(market, response.spending(), FROM_BIDS * response.work + SHORT_PATH, LIKELY)


def _follow(iterations: Iterator[Progress]) -> Generator[Progress, Outcome, bool]:
    """Report each, and return whether the solver lets the model go on."""
    try:
        for progress in iterations:
            if not (yield progress).go_on:
                return False
    except KeyboardInterrupt:
        return (yield INTERRUPTION).go_on
    return True
