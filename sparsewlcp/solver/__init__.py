"""Runs methods, checks what they offer, and gives the status. Nothing else does."""

from sparsewlcp.solver.solver import Solver, solve_once
from sparsewlcp.solver.stages import (
    INTERRUPTION,
    NonlinearStage,
    NoSolutionError,
    Outcome,
    Progress,
    ScaledStage,
    Stage,
    Stages,
    solve_in_stages,
)

__all__ = [
    "INTERRUPTION",
    "NoSolutionError",
    "NonlinearStage",
    "Outcome",
    "Progress",
    "ScaledStage",
    "Solver",
    "Stage",
    "Stages",
    "solve_in_stages",
    "solve_once",
]
