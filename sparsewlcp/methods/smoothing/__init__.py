"""A proximal smoothing Newton method."""

from sparsewlcp.methods.smoothing.method import smoothing, smoothing_from_seeds

__all__ = ["smoothing", "smoothing_from_seeds"]
