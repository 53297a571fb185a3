"""What a backend is. It solves sparse linear systems and knows nothing of complementarity."""

from abc import ABC, abstractmethod
from typing import Protocol, runtime_checkable

from sparsewlcp.arrays import Matrix, Vector


class UnsuitableError(ValueError):
    """The backend cannot take this kind of matrix or cannot run here, or a method refuses."""


class BreakdownError(ArithmeticError):
    """A factorisation failed, or an iteration did not reach its tolerance."""


class LinearSolver(ABC):
    """Solves systems that share one sparsity pattern. It serves one thread at a time.

    A subclass defines `factor` and `solve`. It may also keep the two counters below, which
    `Result.systems` and `compare` report. Other attributes are internal.

    Attributes
    ----------
    iterations : int
        The Krylov steps taken so far, over all solves. A direct solver leaves it at 0.
    factor_size : int
        The entries of the current L + U, with the diagonal once and no padding. Cholesky's U is Lᵀ.
        For a preconditioner without factors, those of the matrices that stand for A.
    """

    name: str = ""  # set it to report something other than the backend's name
    iterations: int = 0
    factor_size: int = 0
    _factored_by: str = ""  # the backend whose factors these are, if another has had to step in
    _preconditioned_by: str | None = None
    _given_up: tuple[str, ...] = ()  # the preconditioners and direct backends so far

    @abstractmethod
    def factor(self, matrix: Matrix) -> None:
        """Take new values in the analysed pattern, or raise `BreakdownError`."""

    @abstractmethod
    def solve(self, rhs: Vector, tol: float) -> Vector:
        """Return x with ‖A x − rhs‖₂ ≤ tol ‖rhs‖₂, or raise `BreakdownError`.

        An answer that only rounding keeps from `tol` is good, so a direct solver ignores it.
        """


@runtime_checkable
class Backend(Protocol):
    """Makes linear solvers. It holds only settings, so threads may share it.

    Attributes
    ----------
    name : str
        What the backend is called in `Result.backend` and in a comparison.
    """

    @property
    def name(self) -> str:
        """What the backend is called in `Result.backend` and in a comparison."""

    def analyse(self, pattern: Matrix, definite: bool) -> LinearSolver:
        """Prepare for matrices with this pattern, or raise `UnsuitableError`.

        `pattern` is square CSR with sorted int32 indices and a full diagonal. Its values are
        those of a typical matrix. `definite` says that all will be symmetric and are expected
        to be positive definite.
        """


def require_definite(name: str, definite: bool) -> None:
    if not definite:
        raise UnsuitableError(
            f"the {name} backend needs M to be symmetric positive semidefinite, or to reduce to "
            "a positive definite system of modest fill, and this M is neither; "
            "use superlu, gmres or auto"
        )
