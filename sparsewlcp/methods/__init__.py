"""Interior-point methods."""

from collections.abc import Callable

from sparsewlcp.methods.long_step import LongStep
from sparsewlcp.methods.protocol import InfeasibleError, Iterate, Method, StalledError, Task

__all__ = ["METHODS", "InfeasibleError", "Iterate", "LongStep", "Method", "StalledError", "Task"]

METHODS: dict[str, Callable[[], Method]] = {
    "long-step": LongStep,
}
