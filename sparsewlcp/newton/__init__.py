"""The Newton system, between the methods and the backends."""

from sparsewlcp.newton.active_set import ActiveSet
from sparsewlcp.newton.analysis import Analysis
from sparsewlcp.newton.semismooth import SemismoothStep, regularisations, semismooth_step
from sparsewlcp.newton.system import Factorisation, NewtonSystem

__all__ = [
    "ActiveSet",
    "Analysis",
    "Factorisation",
    "NewtonSystem",
    "SemismoothStep",
    "regularisations",
    "semismooth_step",
]
