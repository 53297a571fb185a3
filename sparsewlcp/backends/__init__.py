"""Linear solvers for the Newton system, and the protocol for writing another."""

from collections.abc import Callable

from sparsewlcp.backends.auto import Auto
from sparsewlcp.backends.banded import Banded
from sparsewlcp.backends.cg import CG
from sparsewlcp.backends.cholmod import Cholmod
from sparsewlcp.backends.dense import Dense
from sparsewlcp.backends.gmres import GMRES
from sparsewlcp.backends.ldl import Qdldl, Rslab
from sparsewlcp.backends.protocol import Backend, BreakdownError, LinearSolver, UnsuitableError
from sparsewlcp.backends.superlu import SuperLU

__all__ = [
    "CG",
    "GMRES",
    "Auto",
    "Backend",
    "Banded",
    "BreakdownError",
    "Cholmod",
    "Dense",
    "LinearSolver",
    "Qdldl",
    "Rslab",
    "SuperLU",
    "UnsuitableError",
]

BACKENDS: dict[str, Callable[[], Backend]] = {
    backend.name: backend
    for backend in (Auto, SuperLU, Qdldl, Rslab, Cholmod, GMRES, CG, Dense, Banded)
}
