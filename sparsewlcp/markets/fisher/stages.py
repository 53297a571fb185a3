"""The way to a linear market's equilibrium.

1. Given an earlier equilibrium, pivots from its forest.
2. Proportional response, and pivots from its bids.
3. An interior-point path on the valuations that may be bought, and pivots from its end.

Each is taken only if the one before has used up its work. A named method or backend gets the third.
"""

from collections.abc import Generator, Iterator

from sparsewlcp.markets.fisher.pivots import Pivots, Plan
from sparsewlcp.markets.fisher.response import Response
from sparsewlcp.markets.fisher.unit import TIE, UnitMarket
from sparsewlcp.markets.fisher.working_set import WorkingSet
from sparsewlcp.markets.linear import Linear
from sparsewlcp.markets.model import Trade
from sparsewlcp.options import Options
from sparsewlcp.solver import Outcome, Progress, Stages
from sparsewlcp.threads import Threads

# Each may do about the work of what would come after it. The last limit only rules out a hang.
FROM_EARLIER = Plan(work=40, least_share=None)
FROM_BIDS = Plan(work=10_000, least_share=0.02)
FROM_PATH = Plan(work=200_000, least_share=1e-9, name="")


def equilibrium(model: Linear, earlier: Trade | None, options: Options) -> Stages:
    with Threads() as threads:
        market = UnitMarket(model, threads)
        for search in _searches(market, earlier) if options.are_automatic else ():
            go_on = yield from _follow(search)
            if search.is_exact or not go_on:
                return Outcome(market.unknowns(search.spending()), go_on)

        working = WorkingSet(market, type(model))
        x, go_on = yield working.problem()
        x = market.unknowns(spending := working.spending(x))
        # Among exact ties the path ends between forests, and to reach one could take much longer.
        if go_on and not (model.error(model.trade(x)) <= TIE and model.slacks(x)[1] <= TIE):
            go_on = yield from _follow(crossover := Pivots(market, spending, FROM_PATH))
            x = market.unknowns(crossover.spending()) if crossover.is_exact else x
        return Outcome(x, go_on)


def _searches(market: UnitMarket, earlier: Trade | None) -> Iterator[Response | Pivots]:
    if earlier is not None:
        yield Pivots(market, market.spending(earlier), FROM_EARLIER)
    yield (response := Response(market))
    yield Pivots(market, response.spending(), FROM_BIDS)


def _follow(search: Response | Pivots) -> Generator[Progress, Outcome, bool]:
    """Report each iteration, and return whether the solver lets the model go on."""
    try:
        for progress in search.iterations():
            if not (yield progress).go_on:
                return False
    except KeyboardInterrupt:  # so that the caller still gets the point that was reached
        yield Progress(0, 0, "", is_interrupted=True)
        return False
    return True
