"""Runs methods, checks what they offer, and gives the status. Nothing else does."""

from sparsewlcp.solver.solver import Solver, solve_once
from sparsewlcp.solver.stages import (
    INTERRUPTION,
    NoSolutionError,
    Outcome,
    Progress,
    Stages,
    System,
    solve_in_stages,
)

__all__ = [
    "INTERRUPTION",
    "NoSolutionError",
    "Outcome",
    "Progress",
    "Solver",
    "Stages",
    "System",
    "solve_in_stages",
    "solve_once",
]
