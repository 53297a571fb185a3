"""What a solve returns."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import TypeAlias

from sparsewlcp.arrays import Vector
from sparsewlcp.problem.messages import Reason
from sparsewlcp.problem.work import System, Work


class Status(StrEnum):
    """How a solve ended. Each member is a string, so `result.status == "solved"` works.

    Attributes
    ----------
    SOLVED : "solved"
        The residual is within `tol`, and x is a solution but for rounding. The paper's methods
        promise only a feasible x with ‖x s − w‖₂ ≤ `tol`, and a market is judged by its `error`.
    INFEASIBLE : "infeasible"
        There is no solution. `Result.certificate` proves it; for a market, the message says why.
    ITERATION_LIMIT : "iteration_limit"
        The solve used up `max_iter`, or the method's default for it.
    TIME_LIMIT : "time_limit"
        The solve reached `time_limit`, or would have during the next factorisation.
    OUT_OF_MEMORY : "out_of_memory"
        A factorisation would not fit in memory, or an allocation failed.
    STALLED : "stalled"
        The method could neither find a solution nor prove that there is none. `Result.message` says
        what is known, and what may help.
    INTERRUPTED : "interrupted"
        Ctrl-C was pressed, or the callback asked to stop.
    """

    SOLVED = "solved"
    INFEASIBLE = "infeasible"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    OUT_OF_MEMORY = "out_of_memory"
    STALLED = "stalled"
    INTERRUPTED = "interrupted"


@dataclass(frozen=True)
class Record:
    """One iteration, as the history and the callback see it.

    Attributes
    ----------
    iteration : int
        The number of the iteration, from 1. The start has no record.
    gap : float
        How far the products x s are from the weights: ‖x s − w‖₂, with the method's own s. The
        methods "active-set" and "smoothing" and the polish report a stand-in for it, and the
        pivots of "lemke" report 0. In a linear market, proportional response reports the 2-norm of
        the buyers' regrets in money, and pivots report 0.
    infeasibility : float
        How far the method's own s is from M x + q: ‖M x + q − s‖∞. For "active-set" and the
        polish, it is the most by which any unknown misses the conditions of a solution. In a linear
        market it is the largest relative excess demand, or for pivots the largest relative regret.
    proximity : float
        The distance from the central path, in terms of v = √(x s / target): ‖1 − v‖₂ for
        "long-step", ‖p_v‖₂ / 2 for the paper's methods (see `AET.direction`), and otherwise 0.
    step : float
        The share of the full step that was taken. A pivot or a round of "active-set" counts as 1.
    linear_iterations : int
        The Krylov steps that the backend took in this iteration, which is 0 for a direct one. The
        first record has those of the start too.
    seconds : float
        The time since the solve began. Up to 64 pivots of "lemke" may share one reading.
    note : str
        Anything out of the ordinary, such as a shortened step or a restart. It is usually empty.
    """

    iteration: int
    gap: float
    infeasibility: float
    proximity: float
    step: float
    linear_iterations: int
    seconds: float
    note: str = ""


Entry: TypeAlias = tuple[float, float, float, float, int, float, str]  # a record but for its number


class Entries(list[Entry]):
    """A history as a solve keeps it."""

    def history(self) -> tuple[Record, ...]:
        return tuple(Record(number, *entry) for number, entry in enumerate(self, 1))


class _OnDemand:
    """A field of a result. It may hold something whose method of that name makes its value."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __get__(self, result: "Result | None", owner: type | None = None) -> object:
        if result is None:
            return self
        fields = vars(result)
        if make := getattr(fields[self.name], self.name, None):
            fields[self.name] = make()
        return fields[self.name]

    def __set__(self, result: "Result", held: object) -> None:
        vars(result)[self.name] = held


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """What a solve returns: the solution or, failing that, the best iterate.

    Attributes that are not listed here are internal.

    Attributes
    ----------
    x : array of n floats
        The solution if `success` is true, and otherwise only the best point that was reached.
    s : array of n floats
        `M @ x + q`, whatever the status.
    status : Status
        How the solve ended, such as "solved" or "infeasible".
    success : bool
        Whether the status is "solved".
    message : str
        The outcome in words, with what to try if the solve failed. The wording may change.
    residual : float
        The most by which a row misses the conditions of a solution, relative to 1 + |q| + |M| |x|
        in that row. For the paper's methods it is ‖x s − w‖₂, or inf if x is not feasible. A small
        residual alone does not make x a solution: look at `success`.
    certificate : array of n floats, or None
        If the status is "infeasible", multipliers y of the rows that prove it. With the default
        bounds and no weights, y ≥ 0, Mᵀy ≤ 0 and q·y < 0. It is None for any other status, and for
        a market.
    iterations : int
        The number of iterations, which is the length of `history`.
    history : tuple of Record
        One record for each iteration, in order.
    systems : tuple
        One entry for each matrix that was factored, in order: what ran on it, and what that cost.
        `help(result.systems[0])` explains the fields of an entry.
    method : str
        The name of the method that ran last or, if the problem was solved block by block, of the
        one that solved the largest block. The option `method` takes it, unless it is your own.
    backend : str
        The name of the backend that ran last, which shows what "auto" chose. If none had to run, it
        is the one that was asked for.
    seconds : float
        The wall-clock time of the solve.
    """

    x: Vector
    s: Vector
    status: Status
    message: str
    residual: float
    history: tuple[Record, ...]
    backend: str
    seconds: float
    work: Work
    certificate: Vector | None = None
    method: str = field(default="", kw_only=True)
    reason: Reason | None = field(default=None, kw_only=True)  # the message as data, from a solve

    @property
    def success(self) -> bool:
        """Whether the status is "solved"."""
        return self.status is Status.SOLVED

    @property
    def iterations(self) -> int:
        """The number of iterations, which is the length of `history`."""
        held = vars(self)["history"]
        return len(held if isinstance(held, list) else self.history)

    @property
    def systems(self) -> tuple[System, ...]:
        """One entry for each matrix that was factored, in order."""
        return tuple(self.work.systems)

    def __repr__(self) -> str:
        return (
            f"Result({self.status}, n={self.x.size}, residual={self.residual:.1e}, "
            f"iterations={self.iterations}, method={self.method!r}, backend={self.backend!r}, "
            f"seconds={self.seconds:.3g})"
        )


for _name in "history", "work":  # which are seldom read
    setattr(Result, _name, _OnDemand(_name))
