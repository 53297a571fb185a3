"""Linear solvers for the Newton system, and the protocol for writing another."""

from collections.abc import Callable

from sparsewlcp.backends.auto import Auto
from sparsewlcp.backends.direct.banded import Banded
from sparsewlcp.backends.direct.cholmod import Cholmod
from sparsewlcp.backends.direct.dense import Dense
from sparsewlcp.backends.direct.ldl import Qdldl, Rslab
from sparsewlcp.backends.direct.superlu import SuperLU
from sparsewlcp.backends.krylov.cg import CG
from sparsewlcp.backends.krylov.gmres import GMRES
from sparsewlcp.backends.protocol import Backend, BreakdownError, LinearSolver, UnsuitableError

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
