"""CHOLMOD, through scikit-sparse 0.4 or 0.5."""

import ctypes
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import ModuleType

import scipy.sparse as sp

from sparsewlcp.arrays import Matrix, Vector
from sparsewlcp.backends.protocol import (
    BreakdownError,
    LinearSolver,
    UnsuitableError,
    require_definite,
)

_FILTERS = threading.Lock()  # threads that overlapped would restore each other's warning filters


@dataclass(frozen=True)
class Cholmod:
    """Sparse Cholesky, for positive definite systems."""

    name = "cholmod"

    def analyse(self, pattern: Matrix, definite: bool) -> LinearSolver:
        require_definite(self.name, definite)
        cholmod = _import_cholmod()
        return (_Solver04 if hasattr(cholmod, "analyze") else _Solver05)(cholmod, pattern)


def _import_cholmod() -> ModuleType:
    try:
        from sksparse import cholmod
    except (ImportError, ValueError) as error:  # ValueError: built against another NumPy
        raise UnsuitableError(
            f"the cholmod backend needs scikit-sparse ({error}). Install SuiteSparse (on Debian, "
            "libsuitesparse-dev and libopenblas-dev) and then the extra `cholmod`, or use auto"
        ) from None
    module: ModuleType = cholmod
    return module


class _Solver04(LinearSolver):
    def __init__(self, cholmod: ModuleType, pattern: Matrix) -> None:
        self.cholmod, self.cholesky = cholmod, cholmod.analyze(_columns(pattern))

    def factor(self, matrix: Matrix) -> None:
        with _breakdowns(self.cholmod), _without_openmp(self.cholmod):
            self.cholesky.cholesky_inplace(_columns(matrix))
        if not self.factor_size:
            self.factor_size = self.cholesky.copy().L_D()[0].nnz

    def solve(self, rhs: Vector, tol: float) -> Vector:
        return self.cholesky.solve_A(rhs)


class _Solver05(LinearSolver):
    def __init__(self, cholmod: ModuleType, pattern: Matrix) -> None:
        self.cholmod, self.analysis = cholmod, cholmod.CholeskyFactor(_columns(pattern))
        self.factor_size = int(self.analysis.nnz)

    def factor(self, matrix: Matrix) -> None:
        self.cholesky = self.analysis.copy()  # a factor that is reused loses its supernodes
        with _breakdowns(self.cholmod), _without_openmp(self.cholmod):
            self.cholesky.factorize(_columns(matrix))

    def solve(self, rhs: Vector, tol: float) -> Vector:
        # It warns of a wide diagonal, which every Newton matrix has near the end.
        hushed = warnings.catch_warnings(action="ignore", category=self.cholmod.CholmodWarning)
        with _FILTERS, hushed, _breakdowns(self.cholmod):
            return self.cholesky.solve(rhs)


@contextmanager
def _breakdowns(cholmod: ModuleType) -> Iterator[None]:
    try:
        yield
    except cholmod.CholmodError as error:
        raise BreakdownError(f"CHOLMOD could not factor the matrix ({error})") from None


def _columns(matrix: Matrix) -> sp.csc_matrix:
    """The rows of a symmetric matrix are its columns."""
    return sp.csc_matrix((matrix.data, matrix.indices, matrix.indptr), shape=matrix.shape)


@contextmanager
def _without_openmp(cholmod: ModuleType) -> Iterator[None]:
    """CHOLMOD's own threads fight those of BLAS. These settings belong to the calling thread."""
    try:
        openmp = ctypes.CDLL(cholmod.__file__)
        levels, threads = openmp.omp_get_max_active_levels(), openmp.omp_get_max_threads()
    except (OSError, AttributeError):
        yield
        return
    openmp.omp_set_max_active_levels(0)
    openmp.omp_set_num_threads(1)  # a BLAS built on OpenMP would wait for threads that never come
    try:
        yield
    finally:
        openmp.omp_set_max_active_levels(levels)
        openmp.omp_set_num_threads(threads)
