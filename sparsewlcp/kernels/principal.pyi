from sparsewlcp.kernels.csr import Csr

class Principal:
    rows: int
    entries: int

class DenseLU(Principal):
    def __init__(self, M: Csr) -> None: ...

class BandedLU(Principal):
    def __init__(self, M: Csr, below: int, above: int, threshold: float) -> None: ...
