"""The only definitions of `solved` and `infeasible`, as functions of the caller's own data."""

from sparsewlcp.checks.certificate import Proof, certificate_bounds, proof
from sparsewlcp.checks.noise import NOISE, ROUNDING, null_residual
from sparsewlcp.checks.residual import Rows, gap_norm, natural_map, residual, stacked
from sparsewlcp.checks.solution import (
    RUNAWAY,
    Candidate,
    Errors,
    errors_at,
    is_plainly_solution,
    row_errors,
    verified,
)

__all__ = [
    "NOISE",
    "ROUNDING",
    "RUNAWAY",
    "Candidate",
    "Errors",
    "Proof",
    "Rows",
    "certificate_bounds",
    "errors_at",
    "gap_norm",
    "is_plainly_solution",
    "natural_map",
    "null_residual",
    "proof",
    "residual",
    "row_errors",
    "stacked",
    "verified",
]
