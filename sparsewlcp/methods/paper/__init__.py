"""The corrector-predictor method of Chi, Yang and Chen, and its full-Newton baselines."""

from sparsewlcp.methods.paper.aet import AET
from sparsewlcp.methods.paper.method import CorrectorPredictor, FullNewton, PaperMethod
from sparsewlcp.methods.paper.theory import iteration_bound

__all__ = ["AET", "CorrectorPredictor", "FullNewton", "PaperMethod", "iteration_bound"]
