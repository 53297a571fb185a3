"""The settings, limits and errors of SciPy's SuperLU, wherever it is called."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sparsewlcp.arrays import Matrix
from sparsewlcp.backends.cost import Rates
from sparsewlcp.backends.protocol import BreakdownError

# Relaxed supernodes and wide panels cost more than they save on very sparse factors. The first
# would also pad the count of entries.
OPTIONS = {"relax": 1, "panel_size": 4}
SYMMETRIC = OPTIONS | {"options": {"SymmetricMode": True}}
# Two factors, of 12 bytes an entry, in arrays that grow by half when they are full.
RATES = Rates(flops_per_second=5e9, bytes_per_entry=36)
MAX_ENTRIES = 2**31 // 30  # it starts with room for 30 times as many, and counts them in int32


def entries(factors: Any) -> int:
    """Of L + U. SuperLU counts the diagonal in both."""
    return int(factors.nnz - factors.shape[0])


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
