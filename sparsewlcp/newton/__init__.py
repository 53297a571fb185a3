"""The Newton system, between the methods and the backends."""

from sparsewlcp.newton.active_set import ActiveSet
from sparsewlcp.newton.analysis import Analysis
from sparsewlcp.newton.principal import PrincipalSteps
from sparsewlcp.newton.semismooth import BackendSteps, Steps, regularisations
from sparsewlcp.newton.system import Factorisation, NewtonSystem

__all__ = [
    "ActiveSet",
    "Analysis",
    "BackendSteps",
    "Factorisation",
    "NewtonSystem",
    "PrincipalSteps",
    "Steps",
    "regularisations",
]
