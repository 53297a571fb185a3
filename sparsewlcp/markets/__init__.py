"""Markets: front ends that build weighted LCPs and read their solutions back."""

from sparsewlcp.markets.equilibrium import Equilibrium
from sparsewlcp.markets.exchange.market import ExchangeMarket
from sparsewlcp.markets.market import FisherMarket, read_market
from sparsewlcp.markets.nash.shares import Shares
from sparsewlcp.markets.nash.welfare import NashWelfare
from sparsewlcp.markets.utilities import UTILITIES

__all__ = [
    "UTILITIES",
    "Equilibrium",
    "ExchangeMarket",
    "FisherMarket",
    "NashWelfare",
    "Shares",
    "read_market",
]
