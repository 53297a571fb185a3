"""One path, followed from its start until progress stops, with the finish tried near its end."""

from collections import deque
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from sparsewlcp.arrays import Vector, largest, norm
from sparsewlcp.backends import BreakdownError
from sparsewlcp.methods.long_step.finish import Finish, Finished
from sparsewlcp.methods.long_step.gauge import Gauge
from sparsewlcp.methods.long_step.pairs import Pairs
from sparsewlcp.methods.long_step.path import Path
from sparsewlcp.methods.long_step.start import Start
from sparsewlcp.methods.protocol import Iterate, Task

FINISH_FROM = 1e-8  # the remaining error at which the finish is first tried
PATIENCE = 12  # iterations in which the remaining error must halve


class Ending(NamedTuple):
    x: Vector
    breakdown: BreakdownError | None


def follow(
    task: Task, pairs: Pairs, gauge: Gauge, start: Start, note: str
) -> Generator[Iterate, None, Ending]:
    path, finish = Path(task, pairs, start), Finish(task, gauge, start.sizes)
    recent = deque([np.inf] * PATIENCE, maxlen=PATIENCE)
    finish_from, stuck, breakdown = FINISH_FROM, False, None
    while not stuck:
        try:
            path.advance()
        except BreakdownError as error:
            breakdown = error
        if not np.isfinite(path.remaining):
            break
        stuck = bool(breakdown) or path.step < 1e-9 or path.remaining > recent[0] / 2
        recent.append(min(path.remaining, recent[-1]))
        iterate, note = _report(path, gauge, note), ""

        last_chance = stuck or iterate.error <= task.tol
        if last_chance or path.remaining <= finish_from:
            finish_from = path.remaining / 30
            finished = finish(iterate.x, pairs.scatter(path.point.z), rounds=20 if stuck else 8)
            if finished.error < iterate.error and (finished.settled or last_chance):
                iterate = report_finished(pairs, finished)
        yield iterate
    return Ending(path.point.x, breakdown)


def _report(path: Path, gauge: Gauge, note: str) -> Iterate:
    x = np.clip(path.point.x, path.problem.lower, path.problem.upper)
    return Iterate(
        x,
        error=gauge.error(x, path.s),
        gap=norm(path.products - path.pairs.w),
        infeasibility=largest(path.r),
        proximity=path.proximity,
        step=path.step,
        note=note,
    )


def report_finished(pairs: Pairs, finished: Finished) -> Iterate:
    g = pairs.distances(finished.x)
    z = np.where((pairs.w > 0) | (g == 0), np.maximum(pairs.gather(finished.s), 0), 0)
    r = finished.s - pairs.scatter(z)
    r[pairs.fixed] = 0
    gap = norm(g * z - pairs.w)
    return Iterate(finished.x, finished.error, gap, largest(r), step=1.0, note="exact finish")
