from sparsewlcp.kernels import Floats
from sparsewlcp.kernels.sparsity import Sparsity

def column_counts(A: Sparsity, most: float) -> Floats: ...
