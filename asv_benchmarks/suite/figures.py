"""What is tracked of one solve, apart from its time.

asv runs today's suite on earlier commits too, so it takes from the package only what they have.
"""

import math
from typing import Any

from sparsewlcp.comparison.timing import peak_bytes

from .limits import MARKET_ERROR

INEXACT = ("corrector-predictor", "full-newton")  # unpolished, so their tolerance is their check


def figures_of(answer: Any, method: str) -> dict[str, float]:
    result, error = getattr(answer, "result", answer), getattr(answer, "error", 0)
    if not result.success or (error > MARKET_ERROR and method not in INEXACT):
        raise AssertionError(f"not solved accurately: {result.message} The error is {error:.1e}.")
    return {
        "peak_memory": peak_bytes() or math.nan,
        "iterations": result.iterations,
        "factorisations": result.work.factorisations,
        "krylov_steps": result.work.linear_iterations,
        # A commit without `systems` has no common definition of it.
        "fill": result.work.factor_size if hasattr(result, "systems") else math.nan,
        "error": max(result.residual, error),
    }
