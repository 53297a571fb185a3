"""The loop: take iterates from a method until one passes the check or a limit is reached."""

from time import perf_counter

import numpy as np

from sparsewlcp.backends import BreakdownError
from sparsewlcp.methods import InfeasibleError, Iterate, StalledError, Task
from sparsewlcp.newton import NewtonSystem
from sparsewlcp.options import Options
from sparsewlcp.result import Record, Result, Status
from sparsewlcp.wlcp import WLCP

MESSAGES = {
    Status.SOLVED: "Solved: the residual on the original data is within the tolerance.",
    Status.ITERATION_LIMIT: "Reached the iteration limit. Raise max_iter, or pass this x as x0.",
    Status.TIME_LIMIT: "Reached the time limit. Raise time_limit, or try another backend.",
    Status.INTERRUPTED: "Stopped on request. Pass this x as x0 to go on from it.",
}


class Run:
    """One solve: its history so far, and its best iterate."""

    def __init__(self, problem: WLCP, options: Options) -> None:
        self.started = perf_counter()
        self.problem, self.options = problem, options
        self.newton = NewtonSystem(problem, options.backend)
        self.history: list[Record] = []
        self.best = Iterate(np.clip(0.0, problem.lower, problem.upper), np.inf, np.inf)
        self.linear_iterations = 0

    def solve(self) -> Result:
        # An overflow on the way shows in the status; it is not for NumPy to print.
        with np.errstate(all="ignore"):
            try:
                status = self._iterate()
                return self._result(status, MESSAGES[status])
            except InfeasibleError as proof:
                return self._result(Status.INFEASIBLE, str(proof), proof.certificate)
            except StalledError as reason:
                return self._result(Status.STALLED, str(reason))
            except BreakdownError as reason:
                message = f"The {self.newton.backend} backend broke down: {reason}. Try another."
                return self._result(Status.STALLED, message)
            except KeyboardInterrupt:
                return self._result(Status.INTERRUPTED, MESSAGES[Status.INTERRUPTED])

    def _iterate(self) -> Status:
        problem, method, tol = self.problem, self.options.method, self.options.tol
        max_iter = self.options.max_iter
        if max_iter is None:
            max_iter = method.iteration_limit(problem, tol)
        deadline = self.started + self.options.time_limit

        for count, point in enumerate(method.iterates(Task(problem, self.newton, tol, deadline))):
            solved = point.error <= tol and method.residual(problem, point.x) <= tol
            if solved or point.error < self.best.error:
                self.best = point
            asked_to_stop = count > 0 and self._record(count, point)
            if solved:
                return Status.SOLVED
            if asked_to_stop:
                return Status.INTERRUPTED
            if count >= max_iter:
                return Status.ITERATION_LIMIT
            if perf_counter() >= deadline:
                return Status.TIME_LIMIT
        raise StalledError("The method has no more steps to take.")

    def _record(self, count: int, point: Iterate) -> bool:
        """Add to the history, and say whether the callback asks to stop."""
        before, self.linear_iterations = self.linear_iterations, self.newton.work.linear_iterations
        record = Record(
            iteration=count,
            gap=point.gap,
            infeasibility=point.infeasibility,
            proximity=point.proximity,
            step=point.step,
            linear_iterations=self.linear_iterations - before,
            seconds=perf_counter() - self.started,
            note=point.note,
        )
        self.history.append(record)
        try:
            return self.options.callback is not None and bool(self.options.callback(record))
        except StopIteration:
            return True

    def _result(self, status: Status, message: str, proof: np.ndarray | None = None) -> Result:
        x = np.array(self.best.x)
        return Result(
            x=x,
            s=self.problem.M @ x + self.problem.q,
            status=status,
            message=message,
            residual=self.options.method.residual(self.problem, x),
            history=tuple(self.history),
            backend=self.newton.backend,
            seconds=perf_counter() - self.started,
            work=self.newton.work,
            certificate=proof,
        )
