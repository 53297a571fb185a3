"""The time and memory of a call, for use in a process that does nothing else."""

import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from time import perf_counter, process_time
from typing import Generic, NamedTuple, TypeVar

from sparsewlcp.comparison.isolation import watchdog

Answer = TypeVar("Answer")

RUNS = 10


class Timed(NamedTuple, Generic[Answer]):
    seconds: float
    answer: Answer
    peak_bytes: int | None  # after the first run
    cpu_seconds: float


def timed_runs(
    call: Callable[[], Answer], limit: float, repeats: int | None, repeat_for: float = 1.0
) -> Iterator[Timed[Answer]]:
    """So many `repeats`; or else a few, of which one that is short would be mostly noise.

    The few all start within `repeat_for` seconds. A run over `limit` seconds ends the process.
    """
    preload()
    spent, peak = 0.0, None
    for _ in range(repeats or RUNS):
        with watchdog(limit):
            cpu_started, started = process_time(), perf_counter()
            answer = call()
            seconds, cpu_seconds = perf_counter() - started, process_time() - cpu_started
        yield Timed(seconds, answer, peak := peak or peak_bytes(), cpu_seconds)
        if (spent := spent + seconds) >= repeat_for and not repeats:
            return


def preload() -> None:
    """Import what the backends import when first used, so that no run pays for it."""
    for module in ("pyamg", "rslab", "psutil", "sksparse.cholmod"):
        with suppress(ImportError, ValueError):
            import_module(module)


def peak_bytes() -> int | None:
    """The most memory that this process has held, where the system tells."""
    if sys.platform == "darwin":
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # On Linux, ru_maxrss starts from the peak of the parent process.
    with suppress(OSError, IndexError):
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return None
