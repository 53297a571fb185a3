"""Counts what the linear algebra costs."""

from dataclasses import dataclass
from time import perf_counter

from numpy.linalg import LinAlgError

from sparsewlcp.backends import BreakdownError, LinearSolver
from sparsewlcp.backends.budget import until
from sparsewlcp.problem.result import Work


@dataclass
class Meter:
    analyse_seconds: float = 0.0
    factor_seconds: float = 0.0
    solve_seconds: float = 0.0
    factorisations: int = 0
    linear_iterations: int = 0
    factor_size: int = 0
    rows: int = 0

    @property
    def work(self) -> Work:
        return Work(**vars(self))

    def using(self, solver: LinearSolver, deadline: float, *, to_factor: bool) -> "_Use":
        """Count a call of the solver, and hold it to the deadline."""
        return _Use(self, solver, until(deadline), to_factor)


@dataclass(slots=True)
class _Use:
    meter: Meter
    solver: LinearSolver
    deadline: until
    to_factor: bool
    started: float = 0.0
    iterations: int = 0

    def __enter__(self) -> None:
        self.deadline.__enter__()
        self.started, self.iterations = perf_counter(), self.solver.iterations

    def __exit__(self, _: object, error: BaseException | None, *__: object) -> None:
        meter, seconds = self.meter, perf_counter() - self.started
        if self.to_factor:
            meter.factor_seconds += seconds
            meter.factorisations += 1
        else:
            meter.solve_seconds += seconds
        meter.linear_iterations += self.solver.iterations - self.iterations
        meter.factor_size = max(meter.factor_size, self.solver.factor_size)
        self.deadline.__exit__()
        if isinstance(error, LinAlgError):  # which is NumPy's word for it
            raise BreakdownError(str(error)) from error
