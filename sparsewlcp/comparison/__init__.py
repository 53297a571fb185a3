"""Backends against each other, on one problem or over a range of sizes."""

from sparsewlcp.comparison.report import Comparison
from sparsewlcp.comparison.study import compare
from sparsewlcp.comparison.trial import Trial

__all__ = ["Comparison", "Trial", "compare"]
