"""A predictor-corrector method on the weighted central path: the default."""

from sparsewlcp.methods.long_step.method import (
    ITERATIONS,
    cold_path,
    feasible_path,
    other_paths,
    warm_path,
)

__all__ = ["ITERATIONS", "cold_path", "feasible_path", "other_paths", "warm_path"]
