from sparsewlcp.kernels import Floats
from sparsewlcp.kernels.sparsity import Sparsity

def gram_values(
    G: Sparsity,
    values: Floats,
    transpose: Sparsity,
    transpose_values: Floats,
    d: Floats,
    product: Sparsity,
) -> Floats: ...
