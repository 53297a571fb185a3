import numpy as np
from numpy.typing import ArrayLike, NDArray

from sparsewlcp.kernels import Floats, Ints

class Sparsity:
    rows: int
    width: int
    size: int
    indptr: Ints
    indices: Ints
    is_canonical: bool
    def __init__(self, indptr: ArrayLike, indices: ArrayLike, width: int) -> None: ...
    def find(self, other: Sparsity) -> Ints: ...
    def nonzero(self, values: Floats) -> tuple[Ints, NDArray[np.intp]]: ...
    def filled_columns(self) -> NDArray[np.bool_]: ...
