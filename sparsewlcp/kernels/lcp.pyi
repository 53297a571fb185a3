from sparsewlcp.kernels import Floats
from sparsewlcp.kernels.csr import Csr

class Summary:
    M: Csr
    longest_row: int
    below: int
    above: int
    least_diagonal: float
    dominance: float
    def __init__(self, M: Csr) -> None: ...
    def diagonal(self) -> Floats: ...

class Box:
    is_valid: bool
    has_weights: bool
    has_free: bool
    has_fixed: bool
    def __init__(self, weights: Floats, lower_bounds: Floats, upper_bounds: Floats) -> None: ...

class Lcp:
    def __init__(self, summary: Summary, q: Floats, box: Box) -> None: ...
    def s_at(self, x: Floats, magnitudes: bool = False) -> Floats: ...
    def clipped(self, x: Floats | None = None) -> Floats: ...
    def estimate_error(
        self, x: Floats, s: Floats, x_scale: Floats, s_scale: Floats, runaway: float
    ) -> float: ...
    def misses(
        self, x: Floats, s: Floats, x_scale: Floats, s_scale: Floats
    ) -> tuple[float, float]: ...

def natural_map(s: Floats, above: Floats, below: Floats, w: Floats | None = None) -> Floats: ...
