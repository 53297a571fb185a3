"""Counts what the linear algebra costs. Nothing that is computed depends on it."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter

from sparsewlcp.backends import LinearSolver
from sparsewlcp.result import Work


class Meter:
    def __init__(self) -> None:
        self._seconds = dict.fromkeys(("analyse", "factor", "solve"), 0.0)
        self._factorisations = self.linear_iterations = self._factor_size = 0

    @property
    def work(self) -> Work:
        analyse, factor, solve = self._seconds.values()
        counts = self._factorisations, self.linear_iterations, self._factor_size
        return Work(analyse, factor, solve, *counts)

    @contextmanager
    def analysing(self) -> Iterator[None]:
        started = perf_counter()
        try:
            yield
        finally:
            self._seconds["analyse"] += perf_counter() - started

    @contextmanager
    def using(self, solver: LinearSolver, *, to_factor: bool) -> Iterator[None]:
        started, iterations = perf_counter(), solver.iterations
        try:
            yield
        finally:
            self._seconds["factor" if to_factor else "solve"] += perf_counter() - started
            self._factorisations += to_factor
            self.linear_iterations += solver.iterations - iterations
            self._factor_size = max(self._factor_size, solver.factor_size)
