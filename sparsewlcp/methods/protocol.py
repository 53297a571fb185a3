"""What a method is. It makes iterates, and the driver alone judges them."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from enum import Enum, auto
from numbers import Real
from typing import Any, NamedTuple

from sparsewlcp.arrays import Vector
from sparsewlcp.checks.solution import Candidate
from sparsewlcp.newton import ActiveSet, BackendSteps, NewtonSystem
from sparsewlcp.presolve.scaling import Scale
from sparsewlcp.problem.data import WLCP
from sparsewlcp.problem.messages import Cause


@dataclass(frozen=True, eq=False)
class Iterate:
    """What a method of your own yields: `Iterate(x, s, *, step=1, proximity=0, note="")`.

    The first is the start, and each later one is an iteration. The keywords go into its `Record`.

    Attributes
    ----------
    x, s : arrays of n floats
        The point, with the method's own s, which need not equal M x + q.
    step : float
        The share of the full step that led here.
    proximity : float
        The distance from the central path, by the method's own measure.
    note : str
        Anything out of the ordinary.
    """

    x: Vector
    s: Vector
    _: KW_ONLY
    step: float = 1.0
    proximity: float = 0.0
    note: str = ""

    def __post_init__(self) -> None:
        for name, value in ("step", self.step), ("proximity", self.proximity):
            if not isinstance(value, Real):
                raise TypeError(f"{name} must be one number, but it is {value!r}")


class Context(NamedTuple):
    """What the driver gives a built-in method. A method of one's own gets it as a `Task`."""

    problem: WLCP
    newton: NewtonSystem
    tol: float
    max_iter: float  # the iterations that the caller still allows
    stride: Callable[[], int] = lambda: 1  # and how many of them the next report may stand for

    def changed(self, **data: Any) -> "Context":
        """For a problem with the same M and other data, which shares the backend's analysis."""
        if not data:
            return self
        old, problem = self.newton, self.problem.changed(**data)
        newton = NewtonSystem(problem, old.backend, old.analysis, old.work, old.whole)
        return self._replace(problem=problem, newton=newton)


class Effort(Enum):
    ONE_STEP = auto()  # give up if the active set is clearly wrong
    USUAL = auto()  # give up if much of it is, since the method can still improve it
    LAST = auto()  # no better active set will come


class PolishRequest(NamedTuple):
    active: ActiveSet  # an estimate
    scale: Scale
    effort: Effort = Effort.USUAL
    steps: BackendSteps | None = None  # if the method has already taken one on this active set


class Kind(Enum):
    START = auto()  # not recorded
    ITERATION = auto()
    RESTART = auto()  # the first iteration from a new start
    REPEAT = auto()  # an earlier point with a new suggestion, recorded only if that ends the solve


class Report(NamedTuple):
    """An iterate as the driver takes it. From `candidate` to `search` are suggestions."""

    x: Vector
    error: float  # an estimate, which ranks the iterates and proves nothing
    gap: float  # from here to `note`, as in `Record`
    infeasibility: float = 0.0
    proximity: float = 0.0
    step: float = 1.0
    note: str = ""
    kind: Kind = Kind.ITERATION
    candidate: Candidate | None = None  # x may be a solution as it is
    polish: PolishRequest | None = None  # or may be near one
    ray: Vector | None = None  # this direction may be near a certificate
    search: bool = False  # there may be no feasible point
    earlier: Vector | None = None  # the infeasibility after each pivot since the last report


class StalledError(Exception):
    """The method can go no further. It may have been running away along `ray`."""

    def __init__(self, cause: Cause, detail: str = "", ray: Vector | None = None) -> None:
        super().__init__(cause.value)
        self.cause, self.detail, self.ray = cause, detail, ray
