"""Makes the one or more solves behind an equilibrium look like a single one."""

from dataclasses import fields, replace
from time import perf_counter

import numpy as np

from sparsewlcp.arrays import Vector
from sparsewlcp.driver import MESSAGES
from sparsewlcp.markets.model import Model
from sparsewlcp.methods import LongStep
from sparsewlcp.methods.long_step.method import STALLED
from sparsewlcp.options import Options
from sparsewlcp.problem import Problem
from sparsewlcp.result import Record, Result, Status, Work
from sparsewlcp.scaling import sizes_at

MARGIN = 1e-3  # the equilibrium error can exceed the residual, so the solver aims lower
NOISE = 1e-15
# The driver's own messages suggest x0, which a market does not take.
REWORDED = {
    MESSAGES[Status.ITERATION_LIMIT]: "Reached the iteration limit. Raise max_iter.",
    MESSAGES[Status.INTERRUPTED]: "Stopped on request.",
    STALLED: "The equilibrium error has stopped falling. Raise tol, or try another backend.",
}


class Session:
    """Shares the limits, the callback and the history among the solves."""

    def __init__(self, model: Model, options: Options) -> None:
        self.started = perf_counter()
        self.model, self.options = model, options
        self.exact = isinstance(options.method, LongStep)
        self.results: list[Result] = []
        self.history: list[Record] = []

    def solve(self) -> Result:
        """The result for the model's whole problem."""
        model, options = self.model, self.options
        x, interrupted = None, False
        try:
            if not model.values.nnz or not self.exact:
                x = self._solve(model.problem(model.start() if model.values.nnz else None))[0]
            else:
                x = model.solve(self._solve)
        except KeyboardInterrupt:
            interrupted = True
        problem = model.problem(None)
        x = np.zeros(problem.n) if x is None else x
        status = Status.INTERRUPTED if interrupted else self.results[-1].status
        message = MESSAGES[status] if interrupted else self.results[-1].message
        return Result(
            x=x,
            s=problem.M @ x + problem.q,
            status=status,
            message=REWORDED.get(message, message),
            residual=options.method.residual(problem, x),
            history=tuple(self.history),
            backend=self.results[-1].backend if self.results else options.backend.name,
            seconds=perf_counter() - self.started,
            work=_total([result.work for result in self.results]),
        )

    def _solve(self, problem: Problem) -> tuple[Vector, bool]:
        options = self.options
        left = options.time_limit - (perf_counter() - self.started)
        result = problem.solve(
            method=options.method,
            backend=options.backend,
            tol=max(MARGIN * options.tol, min(options.tol, 1e-13)) if self.exact else options.tol,
            max_iter=None if options.max_iter is None else options.max_iter - len(self.history),
            time_limit=max(left, 0),
            callback=self._record,
        )
        self.results.append(result)
        finished = result.success or result.status is Status.STALLED
        return without_dust(problem, result) if finished and self.exact else result.x, finished

    def _record(self, record: Record) -> object:
        seconds = perf_counter() - self.started
        self.history.append(replace(record, iteration=len(self.history) + 1, seconds=seconds))
        return self.options.callback is not None and self.options.callback(self.history[-1])


def _total(works: list[Work]) -> Work:
    sums = {f.name: sum(getattr(work, f.name) for work in works) for f in fields(Work)}
    return replace(Work(**sums), factor_size=max((work.factor_size for work in works), default=0))


def without_dust(problem: Problem, result: Result) -> Vector:
    """Zero the unweighted unknowns that are smaller than their s, or than rounding."""
    sizes = sizes_at(problem, result.x)
    dust = (problem.w == 0) & (result.x / sizes.x < np.maximum(result.s / sizes.s, NOISE))
    return np.where(dust, 0, result.x)
