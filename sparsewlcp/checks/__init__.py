"""Is this point a solution? Is this vector a proof? Functions of the caller's own data."""

from sparsewlcp.checks.certificate import signs, what_it_proves
from sparsewlcp.checks.errors import (
    NOISE,
    ROUNDING,
    RUNAWAY,
    Errors,
    precise_s,
    row_errors,
)
from sparsewlcp.checks.redundancy import is_contradiction, resistance
from sparsewlcp.checks.residuals import Rows, gap_norm, natural_map, residual, stacked
from sparsewlcp.checks.solution import Claim, is_excused, is_plainly_solution, is_solution

__all__ = [
    "NOISE",
    "ROUNDING",
    "RUNAWAY",
    "Claim",
    "Errors",
    "Rows",
    "gap_norm",
    "is_contradiction",
    "is_excused",
    "is_plainly_solution",
    "is_solution",
    "natural_map",
    "precise_s",
    "residual",
    "resistance",
    "row_errors",
    "signs",
    "stacked",
    "what_it_proves",
]
