"""CHOLMOD, through scikit-sparse 0.4 or 0.5."""

import ctypes
import os
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import scipy.sparse as sp

from sparsewlcp.arrays import Matrix, Vector, with_int64_indices
from sparsewlcp.backends.cost import BuiltIn, Cost, Count, Rates, symmetric_size
from sparsewlcp.backends.protocol import (
    BreakdownError,
    LinearSolver,
    UnsuitableError,
    require_definite,
)
from sparsewlcp.backends.settings import require_choice

# An entry takes 8 bytes, and copies of the factor the rest. Its own order can beat minimum degree.
RATES = Rates(flops_per_second=1e12, bytes_per_entry=24, share_of_blas=1.5)
ORDERINGS = {"auto": "default", "amd": "amd", "metis": "metis", "natural": "natural"}

# Held while a setting of the whole process is changed. A fork waits for that to be undone.
_SETTINGS = threading.Lock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_SETTINGS.acquire,
        after_in_parent=_SETTINGS.release,
        after_in_child=_SETTINGS.release,
    )


@dataclass(frozen=True)
class Cholmod(BuiltIn):
    """Sparse Cholesky, for positive definite systems.

    Attributes
    ----------
    name : str
        "cholmod", which selects this backend as the option `backend`.
    ordering : str
        "amd", "metis" or "natural". "auto" is CHOLMOD's own choice: AMD, or if that leaves much
        fill, the better of AMD and METIS.
    """

    ordering: str = "auto"

    name = "cholmod"

    def __post_init__(self) -> None:
        require_choice("ordering", self.ordering, ORDERINGS)

    def _solver(self, cost: Cost) -> LinearSolver:
        require_definite(self.name, cost.definite)
        cholmod = _import_cholmod()
        if self.ordering != "natural":
            cost.require(RATES)  # before the wait for an order
        kind = _Solver04 if hasattr(cholmod, "analyze") else _Solver05
        with _errors(cholmod):
            solver = kind(cholmod, cost.pattern, ORDERINGS[self.ordering])
        count = Count.in_order(cost.pattern, solver.order, RATES)
        solver.factor_size = symmetric_size(count.entries, cost.n)
        return solver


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
    """It takes only the `csc_matrix` that SciPy is retiring."""

    def __init__(self, cholmod: ModuleType, pattern: Matrix, ordering: str) -> None:
        self.cholesky = cholmod.analyze(_columns(pattern, sp.csc_matrix), ordering_method=ordering)
        self.cholmod, self.order = cholmod, self.cholesky.P()

    def factor(self, matrix: Matrix) -> None:
        with _errors(self.cholmod), _without_openmp(self.cholmod):
            self.cholesky.cholesky_inplace(_columns(matrix, sp.csc_matrix))

    def solve(self, rhs: Vector, tol: float) -> Vector:
        with _errors(self.cholmod):
            return self.cholesky.solve_A(rhs)


class _Solver05(LinearSolver):
    def __init__(self, cholmod: ModuleType, pattern: Matrix, ordering: str) -> None:
        self.analysis = cholmod.CholeskyFactor(_columns(pattern), order=ordering)
        self.cholmod, self.order = cholmod, self.analysis.get_perm()

    def factor(self, matrix: Matrix) -> None:
        with _errors(self.cholmod), _without_openmp(self.cholmod), _silent(self.cholmod):
            self.cholesky = self.analysis.copy()  # a factor that is reused loses its supernodes
            self.cholesky.factorize(_columns(matrix))

    def solve(self, rhs: Vector, tol: float) -> Vector:
        # It warns of a wide diagonal, which every Newton matrix has near the end.
        hushed = warnings.catch_warnings(action="ignore", category=self.cholmod.CholmodWarning)
        with _SETTINGS, hushed, _errors(self.cholmod):
            return self.cholesky.solve(rhs)


@contextmanager
def _errors(cholmod: ModuleType) -> Iterator[None]:
    try:
        yield
    except cholmod.CholmodOutOfMemoryError as error:
        raise MemoryError(f"CHOLMOD has no room for the factor ({error})") from None
    except cholmod.CholmodNotInstalledError as error:
        raise UnsuitableError(
            f"this CHOLMOD was built without that ordering ({error}); use amd"
        ) from None
    except cholmod.CholmodError as error:
        raise BreakdownError(f"CHOLMOD could not factor the matrix ({error})") from None


def _columns(matrix: Matrix, kind: Any = sp.csc_array) -> Any:
    """The rows of a symmetric matrix are its columns. Wide indices select the 64-bit CHOLMOD."""
    return with_int64_indices(kind((matrix.data, matrix.indices, matrix.indptr), matrix.shape))


@contextmanager
def _silent(cholmod: ModuleType) -> Iterator[None]:
    """CHOLMOD prints each breakdown, and scikit-sparse 0.5 has no switch for that."""
    try:
        library = ctypes.CDLL(cholmod.__file__)
        get_printf = library.SuiteSparse_config_printf_func_get
        set_printf = library.SuiteSparse_config_printf_func_set
    except (OSError, AttributeError):
        yield
        return
    get_printf.restype, set_printf.argtypes = ctypes.c_void_p, [ctypes.c_void_p]
    with _SETTINGS:
        printf = get_printf()
        set_printf(None)
        try:
            yield
        finally:
            set_printf(printf)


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
