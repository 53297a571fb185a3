"""Studies: backends and methods against each other, on sets of problems or over sizes."""

from sparsewlcp.comparison.report import Comparison
from sparsewlcp.comparison.study import compare
from sparsewlcp.comparison.trial import Trial

__all__ = ["Comparison", "Trial", "compare"]
