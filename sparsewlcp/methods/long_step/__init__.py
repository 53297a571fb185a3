"""The default method."""

from sparsewlcp.methods.long_step.method import LongStep

__all__ = ["LongStep"]
