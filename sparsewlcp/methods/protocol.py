"""What a method is. It makes iterates and suggests proofs; the solver judges both."""

import math
from collections.abc import Iterator
from typing import NamedTuple, Protocol, runtime_checkable

from sparsewlcp.arrays import Vector
from sparsewlcp.checks import Claim
from sparsewlcp.compensated import Precise
from sparsewlcp.newton import NewtonSystem
from sparsewlcp.reasons import Cause
from sparsewlcp.wlcp import WLCP

RESTART = "restart"  # how the note begins on the first iterate after a path has failed


class Task(NamedTuple):
    """What the solver gives a method."""

    problem: WLCP
    newton: NewtonSystem
    tol: float
    deadline: float  # on the clock of time.perf_counter
    max_iter: float = math.inf  # the iterations that the caller still allows


class Iterate(NamedTuple):
    """A point. The fields from `gap` to `note` go into the `Record`."""

    x: Vector
    error: float  # the method's estimate: it ranks the iterates, and says when to check one
    gap: float
    infeasibility: float = 0.0
    proximity: float = 0.0
    step: float = 0.0
    note: str = ""
    claim: Claim | None = None  # that x is a solution, with what the solver needs to check it


class Ray(NamedTuple):
    """A vector that may be a certificate of infeasibility."""

    y: Precise
    x: Vector  # the point at which it was found


class Turn(NamedTuple):
    """What follows comes from this method, beginning with its start."""

    name: str
    note: str = ""  # for its first iteration


class StalledError(Exception):
    """The method can go no further."""

    def __init__(self, cause: Cause) -> None:
        super().__init__(cause)
        self.cause = cause


@runtime_checkable
class Method(Protocol):
    """Holds only settings, so threads may share it."""

    @property
    def exact(self) -> bool:
        """Whether it takes any start, and ends with its unknowns exactly on their bounds.

        If not, it stays strictly feasible, and is judged by the paper's rule ‖x s − w‖₂ ≤ tol.
        """

    def iterates(self, task: Task) -> Iterator[Iterate | Ray | Turn]:
        """Yield the start, then one iterate per iteration, and a ray at any time."""

    def iteration_limit(self, problem: WLCP, tol: float) -> int:
        """The default for `max_iter`."""
