"""The preconditioners that a caller may name. Such a one is never replaced."""

from sparsewlcp.backends.cost import Cost
from sparsewlcp.backends.graph import is_laplacian_like
from sparsewlcp.backends.iterations import conjugate_gradients
from sparsewlcp.backends.krylov.multigrid import Aggregation, Multigrid
from sparsewlcp.backends.krylov.preconditioners import (
    ApproximateCholesky,
    Identity,
    IncompleteLU,
    Jacobi,
    Preconditioners,
    SymmetricIncompleteLU,
)
from sparsewlcp.backends.krylov.solver import GENEROUS, Krylov
from sparsewlcp.backends.protocol import LinearSolver, UnsuitableError
from sparsewlcp.backends.settings import require_choice, require_count, require_tolerance

KINDS: Preconditioners = Identity, Jacobi, Multigrid, Aggregation, IncompleteLU, ApproximateCholesky
PRECONDITIONERS = {kind.name: kind for kind in KINDS}


def check_settings(preconditioner: str, max_iter: int | None, tol: float | None) -> None:
    require_choice("preconditioner", preconditioner, ["auto", *PRECONDITIONERS])
    require_count("max_iter", max_iter)
    require_tolerance(tol)


def named_solver(krylov: Krylov, name: str, cost: Cost) -> LinearSolver:
    kind = PRECONDITIONERS[name]
    if kind is ApproximateCholesky and not (cost.definite and is_laplacian_like(cost.pattern)):
        raise UnsuitableError(
            f"the {name} preconditioner needs M to be, or to reduce to, a symmetric matrix with "
            "no positive entry off its diagonal, and this M does not; use ruge-stuben, ilu or auto"
        )
    if kind is IncompleteLU and krylov.iterate is conjugate_gradients:
        kind = SymmetricIncompleteLU
    # A weak one may need n steps, as on a mesh in one dimension.
    return krylov.solver((kind,), GENEROUS._replace(extra=GENEROUS.extra + cost.n))
