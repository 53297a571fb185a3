"""Follows the path, finishes exactly, and starts again elsewhere if that fails."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sparsewlcp.arrays import Vector, largest, norm
from sparsewlcp.backends import BreakdownError
from sparsewlcp.methods.certificate import glance_for_proof, prove_infeasible
from sparsewlcp.methods.long_step.finish import Finish, Finished
from sparsewlcp.methods.long_step.gauge import Gauge
from sparsewlcp.methods.long_step.pairs import Pairs, Point
from sparsewlcp.methods.long_step.path import Path
from sparsewlcp.methods.long_step.start import cold_start, likely_distance, warm_start
from sparsewlcp.methods.protocol import Iterate, StalledError, Task
from sparsewlcp.scaling import sizes_near, sizes_of_data
from sparsewlcp.wlcp import WLCP, residual

FINISH_FROM = 1e-8  # the remaining error at which the finish is first tried
PATIENCE = 12  # iterations in which the remaining error must halve
REGULARISATION = 1e-10
RESIZINGS = 3
SMALL = 2000  # entries of M, for which a linear program takes no time
STALLED = (
    "No start led to a solution, and no proof of infeasibility was found. If M is not "
    "positive semidefinite there may be no solution, or another x0 may find one. If the "
    "residual is small, rounding is the limit: raise tol or rescale the data."
)


@dataclass(frozen=True)
class LongStep:
    """A predictor-corrector method on the weighted central path, with an exact finish."""

    def iterates(self, task: Task) -> Iterator[Iterate]:
        return _Search(task).iterates()

    def residual(self, problem: WLCP, x: Vector) -> float:
        return residual(problem, x)

    def iteration_limit(self, problem: WLCP, tol: float) -> int:
        return 1000


class _Search:
    def __init__(self, task: Task) -> None:
        self.task, self.problem, self.newton = task, task.problem, task.newton
        self.pairs, self.gauge = Pairs(task.problem), Gauge(task)
        self.finish = Finish(task, self.gauge)
        self.paths = 0
        self.reached = np.zeros(task.problem.n)  # the x at which the last path ended
        self.breakdown: BreakdownError | None = None

    def iterates(self) -> Iterator[Iterate]:
        """A point that passes only by the size of its terms may be fleeing along a certificate."""
        problem, tol = self.problem, self.task.tol
        origin = np.clip(0, problem.lower, problem.upper)
        for iterate in self._attempts():
            x = iterate.x
            if iterate.error <= tol < self.gauge.error(x, problem.M @ x + problem.q, strict=True):
                glance_for_proof(self.task, x - origin, search=problem.M.nnz <= SMALL)
            yield iterate

    def _attempts(self) -> Iterator[Iterate]:
        problem = self.problem
        x = np.clip(0.0 if problem.x0 is None else problem.x0, problem.lower, problem.upper)
        s = problem.M @ x + problem.q
        error = self.gauge.error(x, s)
        if problem.n:
            _ = self.newton.analysis  # an unsuitable backend is an error even if x will do
        if 0 < error <= self.task.tol and (finished := self.finish(x, s, rounds=2)).error < error:
            x, error = finished.x, finished.error
        yield Iterate(x, error, gap=np.inf)

        if self.newton.sizes.from_start:
            yield from self._follow(Point(x, x, s))
            self.newton.sizes = self.gauge.sizes = sizes_of_data(problem)
        elif problem.x0 is not None and error < 0.3:
            finished = self.finish(x, s, rounds=6)
            if finished.settled:
                yield self._report_finished(finished)
            start = warm_start(problem, self.pairs, self.newton.sizes, x, s, error)
            yield from self._follow(start)

        hints = []
        for attempt, (*factors, regularisation) in enumerate(self._cold_attempts()):
            start = cold_start(problem, self.pairs, self.newton.sizes, *factors)
            yield from self._follow(start, regularisation)
            hints.append(self.reached - start.x)
            if attempt == 0:  # most often the start was too near, so another is the cheaper bet
                glance_for_proof(self.task, hints[0])
            elif attempt < 3:
                while hints:
                    prove_infeasible(self.task, hints.pop(), search=attempt == 2)
        if self.breakdown:
            raise self.breakdown
        raise StalledError(STALLED)

    def _cold_attempts(self) -> Iterator[tuple[Vector | float, Vector | float, float]]:
        """Where to start, in multiples of the sizes of x and s, and how much to regularise."""
        distance = likely_distance(self.problem, self.newton.sizes)
        yield distance, 1.0, REGULARISATION
        yield 1e4 * distance, 1e4, 1e-14  # for a solution that is far away, or barely determined
        yield 1 / self.problem.n, 100.0, 1e-12  # M + D is then dominant, whatever M's handicap
        yield 1e8, 1e4, 1e-18  # for one that wide bounds carry further still
        yield 1e-3, 1e-3, REGULARISATION
        # Where q or the bounds hold a 1e20, the points reached say more of the sizes than they do.
        for _ in range(RESIZINGS):
            self.newton.sizes = sizes_near(self.problem, self.reached, self.gauge.sizes)
            yield 1.0, 1.0, REGULARISATION
        self.newton.sizes = self.gauge.sizes
        random = np.random.default_rng(0)
        for _ in range(12 if self.problem.n <= 1000 else 0):
            x_factor, s_factor = 10 ** random.uniform(-3, 3, (2, self.problem.n))
            yield x_factor, s_factor, REGULARISATION

    def _follow(self, start: Point, regularisation: float = REGULARISATION) -> Iterator[Iterate]:
        """Iterate from `start` until progress stops."""
        path = Path(self.task, self.pairs, start, regularisation)
        recent = deque([np.inf] * PATIENCE, maxlen=PATIENCE)
        finish_from, stuck = FINISH_FROM, False
        note = "restart" if self.paths else ""
        self.paths, self.breakdown = self.paths + 1, None
        while not stuck:
            try:
                path.advance()
            except BreakdownError as breakdown:
                self.breakdown = breakdown
            self.reached = path.point.x
            if not np.isfinite(path.remaining):
                return
            stuck = bool(self.breakdown) or path.step < 1e-9 or path.remaining > recent[0] / 2
            recent.append(min(path.remaining, recent[-1]))
            iterate = self._report(path, note)
            note = ""

            last_chance = stuck or iterate.error <= self.task.tol
            if last_chance or path.remaining <= finish_from:
                finish_from = path.remaining / 30
                z = self.pairs.scatter(path.point.z)
                finished = self.finish(iterate.x, z, rounds=20 if stuck else 8)
                if finished.error < iterate.error and (finished.settled or last_chance):
                    iterate = self._report_finished(finished)
            yield iterate

    def _report(self, path: Path, note: str) -> Iterate:
        x = np.clip(path.point.x, self.problem.lower, self.problem.upper)
        return Iterate(
            x,
            error=self.gauge.error(x, path.s),
            gap=norm(path.products - self.pairs.w),
            infeasibility=largest(path.r),
            proximity=path.proximity,
            step=path.step,
            note=note,
        )

    def _report_finished(self, finished: Finished) -> Iterate:
        pairs = self.pairs
        g = pairs.distances(finished.x)
        z = np.where((pairs.w > 0) | (g == 0), np.maximum(pairs.gather(finished.s), 0), 0)
        r = finished.s - pairs.scatter(z)
        r[pairs.fixed] = 0
        gap = norm(g * z - pairs.w)
        return Iterate(finished.x, finished.error, gap, largest(r), step=1.0, note="exact finish")
