"""The methods. `protocol.py` says what one is, and `solver/portfolio.py` when each is tried."""

from sparsewlcp.methods.paper.aet import AET
from sparsewlcp.methods.paper.method import CorrectorPredictor, FullNewton
from sparsewlcp.methods.paper.theory import iteration_bound
from sparsewlcp.methods.protocol import Iterate
from sparsewlcp.methods.task import Method, Task

__all__ = [
    "AET",
    "CorrectorPredictor",
    "FullNewton",
    "Iterate",
    "Method",
    "Task",
    "iteration_bound",
]
