"""What a factorisation will take, known before it starts, and whether that is to be had."""

from contextlib import suppress
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import Matrix, with_values
from sparsewlcp.backends.graph import separator_size
from sparsewlcp.backends.protocol import OutOfTimeError

SLIGHT_FLOPS = 3e8  # a tenth of a second: what is cheaper than this is not worth an exact count
SLIGHT_BYTES = 1e7  # what is smaller is not worth asking the system about
CGROUPS = (  # a container's limit and use, in both versions of Linux's interface
    ("memory.max", "memory.current", "memory.stat"),
    ("memory/memory.limit_in_bytes", "memory/memory.usage_in_bytes", "memory/memory.stat"),
)


class Cost(NamedTuple):
    """Of the Cholesky factor L of a pattern. Without pivoting, LU takes twice as much."""

    entries: float
    flops: float  # the sum of the squared lengths of L's columns
    exact: bool = True  # or else an upper bound

    def require(self, deadline: float, *, flops_per_second: float, bytes_per_entry: float) -> None:
        """Raise unless it fits. The speed is a fast machine's, lest it refuse too much."""
        require_memory(self.entries * bytes_per_entry)
        require_time(self.flops / flops_per_second, deadline)


def cost_of(pattern: Matrix, separator: int | None = None) -> Cost:
    """Exact if it matters, and otherwise that of a band as wide as the `separator`."""
    n = pattern.shape[0]
    if n**3 / 3 > SLIGHT_FLOPS and separator is None:
        separator = separator_size(pattern)
    width = n if separator is None else separator
    if (flops := n * width**2 / 3) <= SLIGHT_FLOPS:
        return Cost(n * width / 2, flops, exact=False)
    links = with_values(pattern, np.ones(pattern.nnz))
    return cost_of_analysis(symbolic_analysis(links + links.T, ordering="amd"))


def symbolic_analysis(symmetric: Matrix, **settings: Any) -> Any:
    import rslab

    columns = sp.csc_array((symmetric.data, symmetric.indices, symmetric.indptr), symmetric.shape)
    return rslab.analyze(columns, path="ldlt", threads=1, **settings)


def cost_of_analysis(analysis: Any) -> Cost:
    columns, rows = np.array(analysis.front_dims, float).T
    return Cost(analysis.factor_nnz, float((rows**3 - (rows - columns) ** 3).sum() / 3))


def require_time(seconds: float, deadline: float) -> None:
    if seconds > (left := deadline - perf_counter()):
        need = f"a factorisation would take at least {seconds:.2g} s, and {left:.2g} s were left"
        raise OutOfTimeError(need if left > 0 else "")


def require_memory(size: float) -> None:
    if size > SLIGHT_BYTES and size > (free := free_memory()):
        raise MemoryError(
            f"a factorisation would take {size / 1e9:,.1f} GB, and {free / 1e9:,.1f} GB are free"
        )


def free_memory() -> float:
    """In bytes: the least that the machine, the container and the process's own limit leave."""
    import psutil

    process, free = psutil.Process(), [float(psutil.virtual_memory().available)]
    if hasattr(process, "rlimit") and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        free.append(limit - process.memory_info().vms)
    for names in CGROUPS:
        with suppress(OSError, ValueError):
            most, used, details = (Path("/sys/fs/cgroup", name).read_text() for name in names)
            cached = sum(int(line.split()[1]) for line in details.splitlines() if _is_cache(line))
            free.append(int(most) - int(used) + cached)
    return max(min(free), 0)


def _is_cache(line: str) -> bool:
    """Files that the kernel keeps in memory count as used, but it drops them on demand."""
    return line.startswith(("active_file ", "inactive_file "))
