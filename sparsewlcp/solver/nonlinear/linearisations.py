"""The linear problems and Newton systems of one nonlinear solve, entered in its work."""

from dataclasses import replace

from sparsewlcp.arrays import Vector
from sparsewlcp.deadline import time_left
from sparsewlcp.newton import NewtonSystem
from sparsewlcp.problem.data import WLCP
from sparsewlcp.problem.result import Status
from sparsewlcp.solver.options import TOL
from sparsewlcp.solver.plan import Plan
from sparsewlcp.solver.portfolio import JOSEPHY_NEWTON, METHODS, ROOM
from sparsewlcp.solver.run import Run, Termination

OF_NONLINEAR_PROBLEMS = "auto", "long-step", JOSEPHY_NEWTON  # any other is for the linearisations
LIMITS = Status.TIME_LIMIT, Status.OUT_OF_MEMORY, Status.INTERRUPTED


class LimitError(Exception):
    """A linear solve has met a limit that holds for the whole."""

    def __init__(self, termination: Termination) -> None:
        self.termination = termination


class Linearisations:
    """Each keeps the backend's analysis of the one before, while the pattern stays."""

    def __init__(self, run: Run) -> None:
        self.run, self.plan, method = run, Plan(), run.options.method
        self.newton: NewtonSystem | None = None
        is_left_open = any(method is METHODS[name] for name in OF_NONLINEAR_PROBLEMS)
        self.options = replace(
            run.options,
            method=METHODS["auto"] if is_left_open else method,
            # What takes longer is not monotone, and is sooner solved with a proximal term.
            max_iter=ROOM if is_left_open else None,
            tol=TOL,
            callback=None,
            verbose=False,
        )

    def solve(self, problem: WLCP, proved: bool = False) -> Vector | None:
        """A step need not be `proved`: a small residual will do."""
        self.settle()
        run = self.run
        result = self.plan.solve(problem, replace(self.options, time_limit=time_left()))[0]
        run.work.absorb(result.work)
        run.backend = result.backend if result.systems else run.backend
        if result.status in LIMITS and result.reason:
            raise LimitError(Termination(result.status, result.reason))
        is_near = result.residual <= TOL and result.certificate is None
        return result.x if result.success or (is_near and not proved) else None

    def newton_system(self, problem: WLCP) -> NewtonSystem:
        self.settle()
        run, options, earlier = self.run, self.options, self.plan.analysis
        backend, whole = options.backend, options.whole
        self.newton = NewtonSystem(problem, backend, earlier, run.work, whole)
        return self.newton

    def settle(self) -> None:
        """Take over what the last Newton system has found, and let go of it."""
        if self.newton:
            self.run.backend, self.plan.analysis = self.newton.backend_name, self.newton.latest
        self.newton = None
