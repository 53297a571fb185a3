"""Fisher markets: a front end that builds a weighted LCP and reads its solution back."""

from sparsewlcp.markets.equilibrium import Equilibrium
from sparsewlcp.markets.market import FisherMarket, read_market
from sparsewlcp.markets.utilities import UTILITIES

__all__ = ["UTILITIES", "Equilibrium", "FisherMarket", "read_market"]
