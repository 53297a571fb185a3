from sparsewlcp.kernels import Ints
from sparsewlcp.kernels.sparsity import Sparsity

def minimum_degree(A: Sparsity, dense: int) -> Ints: ...
