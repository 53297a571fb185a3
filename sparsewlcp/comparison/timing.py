"""The time and memory of a call, for use in a process that does nothing else."""

import sys
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from time import perf_counter
from typing import Generic, NamedTuple, TypeVar

from sparsewlcp.comparison.isolation import watchdog

Answer = TypeVar("Answer")

RUNS = 10


class Timed(NamedTuple, Generic[Answer]):
    seconds: float
    answer: Answer
    peak_bytes: int | None


def fastest(call: Callable[[], Answer], limit: float, repeat_for: float) -> Timed[Answer]:
    """The best of a few runs, or of as many as start within `repeat_for` seconds.

    A run of more than `limit` seconds ends the process.
    """
    preload()
    runs: list[Timed[Answer]] = []
    while len(runs) < RUNS and sum(run.seconds for run in runs) < repeat_for:
        with watchdog(limit):
            started = perf_counter()
            answer = call()
            seconds = perf_counter() - started
        runs.append(Timed(seconds, answer, runs[0].peak_bytes if runs else peak_bytes()))
    return min(runs, key=lambda run: run.seconds)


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
