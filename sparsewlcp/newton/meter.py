"""Counts what the linear algebra costs. Nothing that is computed depends on it."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter

from sparsewlcp.backends import LinearSolver
from sparsewlcp.result import Work


class Meter:
    def __init__(self) -> None:
        self.work = Work()

    @contextmanager
    def analysing(self) -> Iterator[None]:
        started = perf_counter()
        try:
            yield
        finally:
            self.work += Work(analyse_seconds=perf_counter() - started)

    @contextmanager
    def using(self, solver: LinearSolver, *, to_factor: bool) -> Iterator[None]:
        started, iterations = perf_counter(), solver.iterations
        try:
            yield
        finally:
            seconds = perf_counter() - started
            self.work += Work(
                factor_seconds=seconds if to_factor else 0.0,
                solve_seconds=0.0 if to_factor else seconds,
                factorisations=int(to_factor),
                linear_iterations=solver.iterations - iterations,
                factor_size=solver.factor_size,
            )
