"""The plan: which starts to try, in which order, and when to look for a certificate."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from sparsewlcp.methods.infeasibility import cheap_rays, rays
from sparsewlcp.methods.long_step.attempt import Ending, follow, report_finished
from sparsewlcp.methods.long_step.finish import Finish
from sparsewlcp.methods.long_step.gauge import Gauge
from sparsewlcp.methods.long_step.pairs import Pairs, Point
from sparsewlcp.methods.long_step.start import Start, cold_start, likely_distance, warm_start
from sparsewlcp.methods.protocol import Iterate, Ray, StalledError, Task
from sparsewlcp.reasons import Cause
from sparsewlcp.scaling import sizes_near
from sparsewlcp.wlcp import WLCP

REGULARISATION = 1e-10


@dataclass(frozen=True)
class LongStep:
    """A predictor-corrector method on the weighted central path, with an exact finish."""

    exact: ClassVar[bool] = True

    def iterates(self, task: Task) -> Iterator[Iterate | Ray]:
        problem, scaling = task.problem, task.newton.scaling
        for it in self._attempts(task):
            if isinstance(it, Iterate) and it.error <= task.tol:
                sizes = scaling.initial
                s = problem.M @ it.x + problem.q
                if Gauge(problem, sizes).error(it.x, s, strict=True) > task.tol:
                    yield from cheap_rays(task, sizes, it.x - problem.origin, problem.M.nnz <= 2000)
            yield it

    def _attempts(self, task: Task) -> Iterator[Iterate | Ray]:
        problem, scaling, pairs = task.problem, task.newton.scaling, Pairs(task.problem)
        gauge = Gauge(problem, scaling.initial)
        finish = Finish(task, gauge, scaling.initial)
        x = np.clip(0.0 if problem.x0 is None else problem.x0, problem.lower, problem.upper)
        s = problem.M @ x + problem.q
        error = gauge.error(x, s)
        if 0 < error <= task.tol and (finished := finish(x, s, rounds=2)).error < error:
            x, error = finished.x, finished.error
        yield Iterate(x, error, gap=np.inf)

        note = "restart"
        if scaling.of_start:
            start = Start(Point(x, x, s), scaling.of_start, REGULARISATION)
            yield from follow(task, pairs, gauge, start, "")
            gauge = Gauge(problem, scaling.of_data)
        elif problem.x0 is not None and error < 0.3:
            finished = finish(x, s, rounds=6)
            if finished.settled:
                yield report_finished(pairs, finished)
            point = warm_start(problem, pairs, scaling.of_data, x, s, error)
            yield from follow(task, pairs, gauge, Start(point, scaling.of_data, REGULARISATION), "")
        else:
            note = ""

        sizes, hints, ending = scaling.of_data, [], Ending(x, None)
        far = likely_distance(problem, sizes)
        plan: list = [(far, 1.0, 1e-10), (1e4 * far, 1e4, 1e-14), (1 / problem.n, 100.0, 1e-12)]
        plan += [(1e8, 1e4, 1e-18), (1e-3, 1e-3, 1e-10)] + [(1.0, 1.0, 1e-10)] * 3
        random = np.random.default_rng(0)
        for _ in range(12 if problem.n <= 1000 else 0):
            plan.append((*10 ** random.uniform(-3, 3, (2, problem.n)), 1e-10))
        for k, (*factors, regularisation) in enumerate(plan):
            own = sizes_near(problem, ending.x, sizes) if 5 <= k < 8 else sizes
            start = Start(cold_start(problem, pairs, own, *factors), own, regularisation)
            ending = yield from follow(task, pairs, gauge, start, "restart" if k else note)
            hints.append(ending.x - start.point.x)
            if k == 0:
                yield from cheap_rays(task, sizes, hints[0])
            while hints and k in (1, 2):
                yield from rays(task, sizes, hints.pop(), search=k == 2)
        raise ending.breakdown or StalledError(Cause.NO_PROGRESS)

    def iteration_limit(self, problem: WLCP, tol: float) -> int:
        return 1000
