"""The Newton system, between the methods and the backends."""

from sparsewlcp.newton.analysis import Analysis
from sparsewlcp.newton.meter import Meter
from sparsewlcp.newton.system import Factorisation, NewtonSystem

__all__ = ["Analysis", "Factorisation", "Meter", "NewtonSystem"]
