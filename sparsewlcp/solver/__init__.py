"""Runs methods, checks what they offer, and gives the status. Nothing else does."""

from sparsewlcp.solver.solver import Solver, solve_once
from sparsewlcp.solver.stages import (
    INTERRUPTION,
    NonlinearStage,
    NoSolutionError,
    Outcome,
    Progress,
    Stages,
    solve_in_stages,
)

__all__ = [
    "INTERRUPTION",
    "NoSolutionError",
    "NonlinearStage",
    "Outcome",
    "Progress",
    "Solver",
    "Stages",
    "solve_in_stages",
    "solve_once",
]
