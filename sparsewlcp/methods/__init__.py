"""The methods, and the plan that chooses between them."""

from collections.abc import Callable

from sparsewlcp.methods.active_set import PrimalDualActiveSet
from sparsewlcp.methods.auto import Auto
from sparsewlcp.methods.lemke import Lemke
from sparsewlcp.methods.long_step import LongStep
from sparsewlcp.methods.protocol import RESTART, Iterate, Method, Ray, StalledError, Task, Turn
from sparsewlcp.methods.short_step import AET, CorrectorPredictor, FullNewton, iteration_bound
from sparsewlcp.methods.smoothing import Smoothing

__all__ = [
    "AET",
    "METHODS",
    "RESTART",
    "CorrectorPredictor",
    "FullNewton",
    "Iterate",
    "LongStep",
    "Method",
    "Ray",
    "StalledError",
    "Task",
    "Turn",
    "iteration_bound",
]

METHODS: dict[str, Callable[[], Method]] = {
    "auto": Auto,
    "long-step": LongStep,
    "active-set": PrimalDualActiveSet,
    "lemke": Lemke,
    "smoothing": Smoothing,
    "corrector-predictor": CorrectorPredictor,
    "full-newton": FullNewton,
}
