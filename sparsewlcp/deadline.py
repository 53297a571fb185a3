"""The time limit of the solve in progress, which any stage may ask about."""

import math
from contextvars import ContextVar
from time import perf_counter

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
    """Raise `OutOfTimeError` unless a factorisation of so many seconds would end in time."""
    if seconds > (left := _DEADLINE.get() - perf_counter()):
        need = f"a factorisation would take at least {seconds:.2g} s, and {left:.2g} s were left"
        raise OutOfTimeError(need if left > 0 else "")
