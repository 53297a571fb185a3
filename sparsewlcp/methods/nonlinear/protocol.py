"""What the driver gives a method for nonlinear problems, and what it gets back."""

from collections.abc import Callable
from typing import NamedTuple

from sparsewlcp.arrays import Vector
from sparsewlcp.newton import NewtonSystem
from sparsewlcp.presolve.scaling import Scale
from sparsewlcp.problem.data import WLCP
from sparsewlcp.problem.nonlinear import NCP, Point


class Context(NamedTuple):
    problem: NCP
    scale: Scale  # the same for the whole solve, so that merits compare
    solve: Callable[[WLCP], Vector | None]  # a linear problem; None if that fails
    newton_system: Callable[[WLCP], NewtonSystem]  # with the analysis of the one before


class Step(NamedTuple):
    """An iteration. All but the point is as in `Record`."""

    point: Point
    gap: float
    infeasibility: float
    step: float
    note: str = ""
