"""What a method is. It turns one iterate into the next, and knows nothing of backends."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from sparsewlcp.arrays import Vector
from sparsewlcp.newton import NewtonSystem
from sparsewlcp.wlcp import WLCP


@dataclass(frozen=True)
class Task:
    """What the driver gives a method."""

    problem: WLCP
    newton: NewtonSystem
    tol: float
    deadline: float  # on the clock of time.perf_counter


@dataclass(frozen=True)
class Iterate:
    """What a method gives the driver. The fields after `error` go into the `Record`."""

    x: Vector
    error: float  # ranks the iterates; the driver checks the residual once it is within tol
    gap: float
    infeasibility: float = 0.0
    proximity: float = 0.0
    step: float = 0.0
    note: str = ""


class StalledError(Exception):
    """The method can go no further. The message says why, and what to try."""


class InfeasibleError(Exception):
    """The problem has no solution, and `certificate` has been checked to prove it."""

    def __init__(self, message: str, certificate: Vector) -> None:
        super().__init__(message)
        self.certificate = certificate


@runtime_checkable
class Method(Protocol):
    """Holds only settings, so threads may share it."""

    def iterates(self, task: Task) -> Iterator[Iterate]:
        """Yield the start, then one iterate per iteration, until `StalledError` or the like."""

    def residual(self, problem: WLCP, x: Vector) -> float:
        """The measure on the caller's data that `tol` bounds."""

    def iteration_limit(self, problem: WLCP, tol: float) -> int:
        """The default for `max_iter`."""
