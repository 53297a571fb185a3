"""The speed and the free memory of the host, for a backend to ask before it starts on something."""

import math
import timeit
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dgemm

from sparsewlcp.deadline import time_left

PROBE = 500  # rows of a product that takes some milliseconds, and is large enough to be typical
SLIGHT_BYTES = 1e7  # what is smaller is not worth asking the system about
RESERVED = 2e8  # of the address space, for the libraries' code, stacks and buffers on first use
MEMBERSHIP, CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


class Cgroup(NamedTuple):
    """Where a version of Linux's interface keeps a group's figures, its subgroups included."""

    mount: str
    limit: str
    use: str
    cached: tuple[str, ...]  # files in memory count as used, but the kernel drops them on demand


VERSION_2 = Cgroup("", "memory.max", "memory.current", ("active_file", "inactive_file"))
VERSION_1 = Cgroup(
    "memory",
    "memory.limit_in_bytes",
    "memory.usage_in_bytes",
    ("total_active_file", "total_inactive_file"),
)


def blas_speed() -> float:
    """In flops a second. Machines differ a hundredfold, so it is measured if time is limited."""
    return math.inf if time_left() == math.inf else _measured_blas_speed()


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
    """In bytes: the least that the machine, the control groups and `ulimit` leave."""
    import psutil

    process, free = psutil.Process(), [float(psutil.virtual_memory().available)]
    if hasattr(process, "rlimit"):
        used = process.memory_info()
        for kind, size in (psutil.RLIMIT_AS, "vms"), (psutil.RLIMIT_DATA, "data"):
            if (limit := process.rlimit(kind)[0]) > 0:
                free.append(limit - getattr(used, size) - RESERVED)
    for folder, names in _control_groups():
        with suppress(OSError, ValueError):  # no such group here, or its limit is "max"
            limit, use = (int((folder / name).read_text()) for name in (names.limit, names.use))
            figures = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
            free.append(limit - use + sum(int(figures.get(name, 0)) for name in names.cached))
    return max(min(free), 0)


def _control_groups() -> Iterator[tuple[Path, Cgroup]]:
    """This process's and all above it. Slurm limits a job's, and a container sees only the top."""
    with suppress(OSError, ValueError):
        for line in MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            own = PurePosixPath(path.lstrip("/"))
            for names in VERSION_1, VERSION_2:
                if names.mount in controllers.split(","):
                    yield from ((CGROUPS / names.mount / up, names) for up in (own, *own.parents))
