"""The corrector-predictor method of Chi, Yang and Chen, and its full-Newton baselines."""

from sparsewlcp.methods.short_step.aet import AET
from sparsewlcp.methods.short_step.method import CorrectorPredictor, FullNewton
from sparsewlcp.methods.short_step.theory import iteration_bound

__all__ = ["AET", "CorrectorPredictor", "FullNewton", "iteration_bound"]
