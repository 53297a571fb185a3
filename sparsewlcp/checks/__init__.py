"""Is this point a solution? Is this vector a proof? Functions of the caller's own data."""

from sparsewlcp.checks.certificate import what_it_proves
from sparsewlcp.checks.residuals import gap_norm, natural_map, residual

__all__ = ["gap_norm", "natural_map", "residual", "what_it_proves"]
