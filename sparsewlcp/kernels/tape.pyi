from numpy.typing import ArrayLike

from sparsewlcp.kernels import Floats, Ints, Places
from sparsewlcp.kernels.sparsity import Sparsity

OPERATIONS: tuple[str, ...]

class Tape:
    def __init__(self, operands: Sparsity, weights: ArrayLike, operations: ArrayLike) -> None: ...
    def forward(self, inputs: Floats) -> tuple[Floats, Floats]: ...
    def gradients(self, nodes: ArrayLike, partials: Floats) -> tuple[Floats, Ints, Places]: ...
