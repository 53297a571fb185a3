"""What a solve returns."""

from dataclasses import dataclass, field
from enum import StrEnum

from sparsewlcp.arrays import Vector
from sparsewlcp.reasons import Reason


class Status(StrEnum):
    """How a solve ended."""

    SOLVED = "solved"
    INFEASIBLE = "infeasible"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    OUT_OF_MEMORY = "out_of_memory"
    STALLED = "stalled"
    INTERRUPTED = "interrupted"


@dataclass(frozen=True)
class Record:
    """One iteration, as the history and the callback see it."""

    iteration: int
    gap: float  # ‖x s − w‖₂, with the iterate's own s
    infeasibility: float  # ‖M x + q − s‖∞, for the method's own s
    proximity: float  # δ = ‖p_v‖ / 2, the distance from the central path
    step: float
    linear_iterations: int
    seconds: float  # since the solve began
    note: str = ""  # anything out of the ordinary, such as a shortened step


@dataclass(frozen=True)
class Work:
    """What the linear algebra of one solve cost."""

    analyse_seconds: float = 0.0
    factor_seconds: float = 0.0
    solve_seconds: float = 0.0
    factorisations: int = 0
    linear_iterations: int = 0
    factor_size: int = 0  # entries in the largest factor or preconditioner
    rows: int = 0  # of the largest matrix that the backend was given


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """The solution or, failing that, the best iterate. `s` is always `M @ x + q`."""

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
    method: str = field(default="", kw_only=True)  # that ran last, or solved the largest block
    reason: Reason | None = field(default=None, kw_only=True)  # the message as data, from a solve

    @property
    def success(self) -> bool:
        return self.status is Status.SOLVED

    @property
    def iterations(self) -> int:
        return len(self.history)

    def __repr__(self) -> str:
        return (
            f"Result({self.status}, n={self.x.size}, residual={self.residual:.1e}, "
            f"iterations={self.iterations}, method={self.method!r}, backend={self.backend!r}, "
            f"seconds={self.seconds:.3g})"
        )
