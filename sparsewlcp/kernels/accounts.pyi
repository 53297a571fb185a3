from sparsewlcp.kernels import Floats, Ints
from sparsewlcp.kernels.sparsity import Sparsity

def best_bangs(pattern: Sparsity, values: Floats, prices: Floats) -> Floats: ...
def near_best(
    pattern: Sparsity,
    values: Floats,
    prices: Floats,
    bought: Ints,
    least: float,
    first: int,
    last: int,
) -> tuple[Ints, Ints]: ...
def reduced_costs(
    pattern: Sparsity, values: Floats, amounts: Floats, costs: Floats, prices: Floats, s: Floats
) -> tuple[float, Floats, Floats]: ...
