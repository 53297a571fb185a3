"""How one problem is taken on: with its rows matched, and then by blocks or as a whole."""

from collections.abc import Iterable
from time import perf_counter
from typing import TypeAlias

import numpy as np

from sparsewlcp.arrays import Vector
from sparsewlcp.compensated import DoubleDouble
from sparsewlcp.deadline import until
from sparsewlcp.methods.protocol import Report
from sparsewlcp.newton import Analysis
from sparsewlcp.presolve.blocks import BlockForm
from sparsewlcp.presolve.row_matching import RowMatching
from sparsewlcp.presolve.scaling import Scaling
from sparsewlcp.presolve.structure import structure_of
from sparsewlcp.problem.data import WLCP
from sparsewlcp.problem.result import Result, Status
from sparsewlcp.solver.blocks import BlockSolver, as_attempt
from sparsewlcp.solver.driver import Driver
from sparsewlcp.solver.options import Options
from sparsewlcp.solver.portfolio import Attempt
from sparsewlcp.solver.run import STOPS, Run, Termination, stopped_by
from sparsewlcp.solver.short_way import by_short_way

Answer: TypeAlias = DoubleDouble | Vector  # in twice the precision, if it was polished


class Plan:
    """Keeps what presolve and the backend find out about M, for as long as that serves."""

    def __init__(self) -> None:
        self.matching: RowMatching | None = None
        self.blocks: BlockSolver | None = None
        self.analysis: Analysis | None = None  # of the whole

    def solve(self, problem: WLCP, options: Options) -> tuple[Result, Answer]:
        started = perf_counter()
        if options.is_plain and (solved := by_short_way(problem, options, started)):
            return solved
        _require_fit(problem, options)
        run = Run(options, started)
        # An overflow on the way shows in the status; it is not for NumPy to print.
        with np.errstate(all="ignore"), until(run.deadline):
            try:
                matching = self.presolve(problem, options)
                best, end = self._solve(run, matching.restate(problem))
                if matching.order is not None:
                    proof = None if end.certificate is None else matching.back(end.certificate)
                    end = end._replace(certificate=proof, s=None)
            except STOPS as error:
                best, end = Report(problem.origin, np.inf, np.inf), stopped_by(error)
            residual = run.residual(problem, best.x) if end.residual is None else end.residual
        s = problem.s_at(best.x) if end.s is None else end.s
        answer = best.candidate.point if best.candidate else best.x
        return run.result(best.x.copy(), s, residual, end), answer

    def presolve(self, problem: WLCP, options: Options) -> RowMatching:
        if self.matching is None or not self.matching.serves(problem):
            matching, splits = RowMatching.of(problem), not (options.whole or options.method.own)
            form = BlockForm.of(matching.restated) if splits else None
            self.matching, self.blocks = matching, BlockSolver(form) if form else None
        return self.matching

    def _solve(self, run: Run, problem: WLCP) -> tuple[Report, Termination]:
        """The blocks only suggest a point. The whole problem always has the last word."""
        if self.blocks is None:
            return self._whole(run, problem)
        if not self.blocks.form.is_cheap or _has_good_start(problem):
            best, termination = self._whole(run, problem, restarts=False)
            if termination.status is not Status.STALLED:
                return best, termination
        point, termination = self.blocks.solve(run, problem)
        if termination.status is Status.SOLVED:
            return self._whole(run, problem, [as_attempt(point, run.method)])
        if termination.status in (Status.STALLED, Status.INFEASIBLE):
            # A block with several solutions may have taken one that leaves a later block with none.
            return self._whole(run, problem)
        return Report(point.x, np.inf, np.inf), termination

    def _whole(
        self, run: Run, problem: WLCP, first: Iterable[Attempt] = (), restarts: bool = True
    ) -> tuple[Report, Termination]:
        driver = Driver(run, problem, self.analysis)
        termination = driver.solve(first, restarts)
        self.analysis = driver.newton.latest
        return driver.best, termination


def _require_fit(problem: WLCP, options: Options) -> None:
    options.check_is_general()
    if problem.box.has_weights:
        i = problem.weighted[0]
        options.check_takes_weights(f"w[{i}] is {problem.w[i]:g}")


def _has_good_start(problem: WLCP) -> bool:
    """A time step is cheapest as a whole. A strictly feasible start asks for its own path."""
    if problem.x0 is None:
        return False
    return problem.is_dominant or Scaling(problem, structure_of(problem)).of_start is not None
