"""A proximal smoothing Newton method."""

from sparsewlcp.methods.smoothing.method import Smoothing

__all__ = ["Smoothing"]
