from sparsewlcp.kernels import Floats
from sparsewlcp.kernels.fill import EliminationTree

class LDL:
    def __init__(
        self,
        tree: EliminationTree,
        signs: Floats,
        brief: int,
        widest: int,
        padding: float,
        by_blas: int,
    ) -> None: ...
    def factor(self, values: Floats) -> bool: ...
    def negative_pivots(self) -> int: ...
    def solve(self, rhs: Floats) -> Floats: ...
