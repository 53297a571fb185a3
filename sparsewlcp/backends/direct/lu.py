"""The settings, limits and errors of SciPy's SuperLU, wherever it is called."""

import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy.sparse.linalg import splu

from sparsewlcp.arrays import Indices, Matrix, Vector
from sparsewlcp.backends.cost import Rates
from sparsewlcp.backends.iterations import Operator
from sparsewlcp.backends.protocol import BreakdownError

# Relaxed supernodes and wide panels cost more than they save on very sparse factors. The first
# would also pad the count of entries.
OPTIONS = {"relax": 1, "panel_size": 4}
SYMMETRIC = OPTIONS | {"options": {"SymmetricMode": True}}
# Two factors, of 12 bytes an entry, in arrays that grow by half when they are full.
RATES = Rates(flops_per_second=5e9, bytes_per_entry=36)
MAX_ENTRIES = 2**31 // 30  # it starts with room for 30 times as many, and counts them in int32


class _Thread(threading.local):
    def __init__(self) -> None:
        self.dropped: list[Any] = []  # its factors that other threads have let go of


_THREAD = _Thread()


class Factors:
    """SciPy can free them only in the thread that made them.

    If another drops them, they wait for that thread's next factorisation.
    """

    def __init__(self, superlu: Any) -> None:
        self._superlu, self._maker, self._dropped = superlu, threading.get_ident(), _THREAD.dropped
        self._dropped.clear()
        self.entries = int(superlu.nnz - superlu.shape[0])  # it counts the diagonal in L and in U

    def solve(self, rhs: Vector, trans: str = "N") -> Vector:
        x: Vector = self._superlu.solve(rhs, trans)
        return x

    def __del__(self, thread: Callable[[], int] = threading.get_ident) -> None:
        if thread() != self._maker:
            self._dropped.append(self._superlu)


def in_order(permuted: Any, order: Indices, threshold: float) -> tuple[Operator, int]:
    """A solve with A, and the entries of its factors, from the columns of A[order][:, order].

    A pivot is on the diagonal unless that is under `threshold` times the largest of its column.
    """
    with superlu_errors():
        superlu = splu(permuted, permc_spec="NATURAL", diag_pivot_thresh=threshold, **SYMMETRIC)
    factors = Factors(superlu)

    def solve(rhs: Vector) -> Vector:
        x = np.empty_like(rhs)
        x[order] = factors.solve(rhs[order])
        return x

    return solve, factors.entries


def require_indexable(matrix: Matrix) -> None:
    if matrix.nnz > MAX_ENTRIES:
        raise MemoryError(
            f"SuperLU can address a matrix of {MAX_ENTRIES:,} entries, and this has {matrix.nnz:,}"
        )


@contextmanager
def superlu_errors() -> Iterator[None]:
    """SciPy raises one class for a zero pivot and for a failed allocation."""
    try:
        yield
    except RuntimeError as error:
        kind = MemoryError if re.search("(?i)malloc|memory", str(error)) else BreakdownError
        raise kind(str(error).strip()) from None
