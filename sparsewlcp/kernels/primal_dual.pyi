from sparsewlcp.kernels import Floats
from sparsewlcp.kernels.sparsity import Sparsity

def primal_step(
    pattern: Sparsity,
    values: Floats,
    tau: Floats,
    upper: Floats,
    costs: Floats,
    rents: Floats,
    prices: Floats,
    x: Floats,
) -> tuple[Floats, Floats, Floats]: ...
