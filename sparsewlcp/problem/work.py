"""What the linear algebra of one solve has cost: for each matrix, and in all."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import dropwhile, takewhile
from typing import Literal, NamedTuple, TypeAlias

from sparsewlcp.arrays import Vector
from sparsewlcp.problem.data import WLCP

Purpose: TypeAlias = Literal["start", "step", "polish", "check", "certificate"]


@dataclass(slots=True)
class System:
    """One matrix that was factored, and the solves with it.

    Attributes
    ----------
    iteration : int
        That of the `Record` which it led to. The search for a first start is iteration 0, and what
        follows the last record has its number.
    purpose : str
        "start", "step", "polish", "check" or "certificate".
    rows : int
        Those of the matrix that the backend was given.
    backend : str
        The name of the backend that ran last on it.
    preconditioner : str or None
        The name of the one that ran last on it, or None for a direct solver or one of your own.
    factor_size : int
        The entries of L + U, with the diagonal once and no padding. Cholesky's U is Lᵀ. For
        multigrid, those of the matrices of all levels.
    linear_iterations : int
        The Krylov steps of all solves with it.
    factor_seconds, solve_seconds : float
        The time to assemble and factor it, and that of all solves with it.
    given_up : tuple of str
        The preconditioners, or under "auto" the direct backends, that failed on it before the last.
        The steps and the times include theirs.
    """

    iteration: int
    purpose: str
    rows: int
    backend: str = ""
    preconditioner: str | None = None
    factor_size: int = 0
    linear_iterations: int = 0
    factor_seconds: float = 0.0
    solve_seconds: float = 0.0
    given_up: tuple[str, ...] = ()


class Equations(NamedTuple):
    """(M + D) Δx = rhs at x, for the problem's M. Where D is infinite, Δx is 0."""

    iteration: int
    problem: WLCP
    x: Vector
    D: Vector
    rhs: Vector


Observer: TypeAlias = Callable[[Equations], None]  # gets the first solve with each step's matrix


@dataclass(eq=False)
class Work:
    observer: Observer | None = None
    systems: list[System] = field(default_factory=list)
    analyse_seconds: float = 0.0
    factorisations: int = 0  # those of the systems, unless an earlier solve left one factored
    iteration: int = 0  # the last that was recorded
    purpose: Purpose = "step"  # of the systems to come
    _recorded: int = 0  # the systems up to the last record
    _unrecorded_steps: int = 0  # and the Krylov steps since

    @contextmanager
    def serving(self, purpose: Purpose) -> Iterator[None]:
        outer, self.purpose = self.purpose, purpose
        try:
            yield
        finally:
            self.purpose = outer

    def begin(self, rows: int) -> System:
        self.systems.append(system := System(self.iteration, self.purpose, rows))
        return system

    def add_steps(self, system: System, steps: int) -> None:
        system.linear_iterations += steps
        self._unrecorded_steps += steps

    def absorb(self, inner: "Work") -> None:
        """Take in that of a whole solve, which is part of the next iteration of this one."""
        for system in inner.systems:
            purpose = system.purpose if self.purpose == "step" else self.purpose
            self.systems.append(replace(system, iteration=self.iteration, purpose=purpose))
        self.analyse_seconds += inner.analyse_seconds
        self.factorisations += inner.factorisations
        self._unrecorded_steps += inner.linear_iterations

    def end_iteration(self) -> int:
        """Give the new systems its number, and return its Krylov steps."""
        self.iteration += 1
        for system in dropwhile(_is_start, self.systems[self._recorded :]):
            system.iteration = self.iteration
        steps = self._unrecorded_steps
        self._recorded, self._unrecorded_steps = len(self.systems), 0
        return steps

    def skip(self, iterations: int) -> None:
        """End so many pivots. A new basis led to the first; a polish is for the one after them."""
        if iterations:
            for system in takewhile(_is_step, self.systems[self._recorded :]):
                system.iteration, self._recorded = self.iteration + 1, self._recorded + 1
            self.iteration += iterations

    @property
    def linear_iterations(self) -> int:
        return sum(system.linear_iterations for system in self.systems)

    @property
    def factor_seconds(self) -> float:
        return sum(system.factor_seconds for system in self.systems)

    @property
    def solve_seconds(self) -> float:
        return sum(system.solve_seconds for system in self.systems)

    @property
    def factor_size(self) -> int:
        return max((system.factor_size for system in self.systems), default=0)

    @property
    def rows(self) -> int:
        return max((system.rows for system in self.systems), default=0)


def _is_start(system: System) -> bool:
    return system.purpose == "start" and not system.iteration


def _is_step(system: System) -> bool:
    return system.purpose == "step"
