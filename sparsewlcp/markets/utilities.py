"""The utility models by name."""

from sparsewlcp.markets.leontief import Leontief
from sparsewlcp.markets.linear import Linear, QuasiLinear
from sparsewlcp.markets.model import Model

UTILITIES: dict[str, type[Model]] = {
    "linear": Linear,
    "quasi-linear": QuasiLinear,
    "leontief": Leontief,
}
