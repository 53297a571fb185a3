"""Interior-point methods."""

from collections.abc import Callable

from sparsewlcp.methods.long_step import LongStep
from sparsewlcp.methods.protocol import Iterate, Method, Ray, StalledError, Task
from sparsewlcp.methods.short_step import AET, CorrectorPredictor, FullNewton, iteration_bound

__all__ = [
    "AET",
    "METHODS",
    "CorrectorPredictor",
    "FullNewton",
    "Iterate",
    "LongStep",
    "Method",
    "Ray",
    "StalledError",
    "Task",
    "iteration_bound",
]

METHODS: dict[str, Callable[[], Method]] = {
    "long-step": LongStep,
    "corrector-predictor": CorrectorPredictor,
    "full-newton": FullNewton,
}
