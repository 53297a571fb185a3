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
from sparsewlcp.backends.settings import require_choice, with_settings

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


def backend_named(text: str) -> Backend:
    """From a name and any settings, such as `superlu:ordering=colamd`."""
    name, *settings = text.split(":")
    require_choice("backend", name, BACKENDS)
    return with_settings(BACKENDS[name], settings) if settings else BACKENDS[name]()
