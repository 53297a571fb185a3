from sparsewlcp.kernels import Ints
from sparsewlcp.kernels.sparsity import Sparsity

class EliminationTree:
    pattern: Sparsity
    entries: float
    flops: float
    def __init__(self, A: Sparsity, order: Ints) -> None: ...
