"""The Newton system, between the methods and the backends."""

from sparsewlcp.newton.system import NewtonSystem

__all__ = ["NewtonSystem"]
