"""The time and the memory that are left, for a backend to ask before it starts on something."""

import math
import timeit
from contextlib import suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from time import perf_counter

import numpy as np
from scipy.linalg.blas import dgemm

PROBE = 500  # rows of a product that takes some milliseconds, and is large enough to be typical
SLIGHT_BYTES = 1e7  # what is smaller is not worth asking the system about
RESERVED = 2e8  # of the address space, for the libraries' code, stacks and buffers on first use
CGROUPS = (  # a container's limit and use, in both versions of Linux's interface
    ("memory.max", "memory.current", "memory.stat"),
    ("memory/memory.limit_in_bytes", "memory/memory.usage_in_bytes", "memory/memory.stat"),
)

_DEADLINE = ContextVar("deadline", default=math.inf)  # each thread has its own


class OutOfTimeError(Exception):
    """The deadline has passed, or would before the work was done."""


class until:  # a generator would cost as much as a small solve
    """Holds the calls inside to a time on the clock of `perf_counter`."""

    def __init__(self, deadline: float) -> None:
        self.deadline = deadline

    def __enter__(self) -> None:
        self.token = _DEADLINE.set(self.deadline)

    def __exit__(self, *_: object) -> None:
        _DEADLINE.reset(self.token)


def time_left() -> float:
    return max(_DEADLINE.get() - perf_counter(), 0)


def require_time(seconds: float = 0) -> None:
    if seconds > (left := _DEADLINE.get() - perf_counter()):
        need = f"a factorisation would take at least {seconds:.2g} s, and {left:.2g} s were left"
        raise OutOfTimeError(need if left > 0 else "")


def blas_speed() -> float:
    """In flops a second. Machines differ a hundredfold, so it is measured if time is limited."""
    return math.inf if _DEADLINE.get() == math.inf else _measured_blas_speed()


@cache
def _measured_blas_speed() -> float:
    A = np.ones((PROBE, PROBE), order="F")
    return 2 * PROBE**3 / min(timeit.repeat(lambda: dgemm(1.0, A, A), repeat=2, number=1))


def require_memory(size: float) -> None:
    if size > SLIGHT_BYTES and size > (free := free_memory()):
        raise MemoryError(
            f"a factorisation would take {size / 1e9:,.2f} GB, and {free / 1e9:,.2f} GB are free"
        )


def free_memory() -> float:
    """In bytes: the least that the machine, the container and the process's own limit leave."""
    import psutil

    process, free = psutil.Process(), [float(psutil.virtual_memory().available)]
    if hasattr(process, "rlimit") and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        free.append(limit - process.memory_info().vms - RESERVED)
    for names in CGROUPS:
        with suppress(OSError, ValueError):
            most, used, details = (Path("/sys/fs/cgroup", name).read_text() for name in names)
            cached = sum(int(line.split()[1]) for line in details.splitlines() if _is_cache(line))
            free.append(int(most) - int(used) + cached)
    return max(min(free), 0)


def _is_cache(line: str) -> bool:
    """Files that the kernel keeps in memory count as used, but it drops them on demand."""
    return line.startswith(("active_file ", "inactive_file "))
