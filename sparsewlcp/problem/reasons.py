"""Why a solve ended, as data. `messages.py` has the words."""

from enum import Enum, auto
from typing import NamedTuple


class Cause(Enum):
    # solved
    SOLUTION = auto()
    SMALL_GAP = auto()
    SMALL_MODEL_ERROR = auto()
    # infeasible
    NO_FEASIBLE_POINT = auto()
    S_FORCED_TO_ZERO = auto()
    X_FORCED_TO_BOUND = auto()
    MODEL_HAS_NO_SOLUTION = auto()
    # a limit, or a request
    ITERATION_LIMIT = auto()
    TIME_LIMIT = auto()
    OUT_OF_MEMORY = auto()
    INTERRUPTED = auto()
    # stalled
    NO_PROGRESS = auto()
    UNCONFIRMED = auto()
    ROUNDING = auto()
    BREAKDOWN = auto()
    MODEL_ERROR = auto()
    MODEL_ERROR_AT_SMALL_GAP = auto()
    # stalled, in a method that stays interior
    NO_START = auto()
    GAP_STUCK = auto()
    BLOCKED = auto()
    OVERFLOW = auto()
    NOT_INTERIOR = auto()
    METHOD_ENDED = auto()


class Reason(NamedTuple):
    """A cause, and the facts that its message gives."""

    cause: Cause
    unknown: int = 0  # the one that a certificate is about
    residual: float = 0.0
    error: float = 0.0  # by a model's own measure
    backend: str = ""
    detail: str = ""  # in the words of a backend that gave up, or of a model with no solution
    within_tol: bool = False  # whether the residual is, so that a larger tol would not help
    takes_start: bool = True  # whether the caller can pass an x0
