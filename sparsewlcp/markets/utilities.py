"""The utility models by name."""

from sparsewlcp.markets.ces.utility import CES
from sparsewlcp.markets.leontief import Leontief
from sparsewlcp.markets.linear import Linear, QuasiLinear
from sparsewlcp.markets.model import Market

UTILITIES: dict[str, type[Market]] = {
    "linear": Linear,
    "quasi-linear": QuasiLinear,
    "leontief": Leontief,
    "ces": CES,
    "cobb-douglas": CES,
}
OF_EXCHANGES = "linear", "ces", "cobb-douglas"
