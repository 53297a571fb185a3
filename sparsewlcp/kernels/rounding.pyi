from sparsewlcp.kernels import Floats, Ints
from sparsewlcp.kernels.sparsity import Sparsity

def round_bids(
    pattern: Sparsity, buyers: Ints, entries: Ints, money: Floats, least: float, chosen: Ints
) -> None: ...
