"""An exchange with CES utilities as the solver sees it."""

import numpy as np

from sparsewlcp.arrays import Vector, entry_rows
from sparsewlcp.markets.ces.formulation import Formulation
from sparsewlcp.markets.ces.utility import CES
from sparsewlcp.markets.exchange.economy import trading_parts
from sparsewlcp.markets.exchange.traders import Traders
from sparsewlcp.solver import NoSolutionError, Outcome, Stages
from sparsewlcp.solver.options import Options


class CESExchange(Formulation):
    def __init__(self, traders: Traders[CES], earlier: Vector | None) -> None:
        market, self.traders = traders.trading.judge, traders
        self.agent_part, self.good_part = trading_parts(market.values, traders.owned)
        super().__init__(market, earlier, traders.owned, self.good_part)

    def stages(self, options: Options) -> Stages:
        """Each part gets an average income of 1, and then the whole an average endowment of 1."""
        self._require_closed_parts()
        x, go_on = yield from super().stages(options)
        if not x.size:
            return Outcome(x, go_on)
        highest = np.full(self.agent_part.max() + 1, -np.inf)
        np.maximum.at(highest, self.good_part, x + np.log(self.market.supply))
        x = x - highest[self.good_part]
        incomes = self.traders.owned @ np.exp(x)
        x -= np.log(np.bincount(self.agent_part, incomes) / np.bincount(self.agent_part))[
            self.good_part
        ]
        return Outcome(x - np.log(self.traders.mean_worth(np.exp(x))), go_on)

    def _require_closed_parts(self) -> None:
        """An agent spends on all that it wants, however dear. That money too must come back."""
        self.traders.require_circulation()
        trading, V = self.traders.trading, self.market.values
        agents, goods = entry_rows(V), V.indices
        if (lost := self.agent_part[agents] != self.good_part[goods]).any():
            who, what = self.traders.named(trading.buyers[agents[lost]], trading.goods[goods[lost]])
            raise NoSolutionError(
                f"there is no equilibrium with a price for each wanted good, because of what {who} "
                f"would spend on {what}: no chain of purchases brings that money back. "
                "Check their values and endowments"
            )
