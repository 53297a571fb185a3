"""One path, followed from its start until progress stops, with the finish tried near its end."""

from collections import deque
from collections.abc import Generator
from functools import partial

import numpy as np

from sparsewlcp.arrays import Vector, largest, norm
from sparsewlcp.backends import BreakdownError
from sparsewlcp.methods.finish import finish
from sparsewlcp.methods.long_step.pairs import Pairs, Point
from sparsewlcp.methods.long_step.path import Path
from sparsewlcp.methods.long_step.progress import estimate_error
from sparsewlcp.methods.protocol import Iterate, Ray, Task
from sparsewlcp.scaling import Sizes

FINISH_FROM = 1e-8  # the remaining error from which the active set is usually plain to see
FINISH_AGAIN = 30  # the factor by which it must fall before another try, which is one good step
PATIENCE = 12  # iterations in which one measure of the error must halve
SHORTEST_STEP = 1e-9  # below this the path is jammed against a bound


class Attempt:
    """Works in `sizes`, and ranks its iterates in `common` ones, as the other attempts do."""

    def __init__(self, task: Task, sizes: Sizes, common: Sizes) -> None:
        self.task, self.sizes, self.pairs = task, sizes, Pairs(task.problem)
        self.error = partial(estimate_error, task.problem, common)

    def follow(
        self, start: Point, regularisation: float, again: bool
    ) -> Generator[Iterate | Ray, None, tuple[Vector, BreakdownError | None]]:
        """Return where the path ended, and the breakdown if one ended it."""
        path = Path(self.task, self.pairs, start, self.sizes, regularisation)
        recent = deque([np.full(2, np.inf)] * PATIENCE, maxlen=PATIENCE)
        remaining_due, error_due = FINISH_FROM, self.task.tol
        note, stuck, breakdown = "restart" if again else "", False, None
        while not stuck:
            try:
                path.advance()
            except BreakdownError as error:
                breakdown = error
            if not np.isfinite(path.remaining):
                break
            iterate, note = self._report(path, note), ""
            # Where the sizes are far too large, `remaining` is down to rounding long before x is.
            errors = np.array([path.remaining, iterate.error])
            gains = (errors < recent[0] / 2).any()
            stuck = bool(breakdown) or path.step < SHORTEST_STEP or not gains
            recent.append(np.minimum(errors, recent[-1]))

            if stuck or path.remaining < remaining_due or iterate.error < error_due:
                remaining_due = path.remaining / FINISH_AGAIN
                error_due = min(error_due, iterate.error / FINISH_AGAIN)
                z = self.pairs.scatter(path.point.z)
                exact = yield from self.finish(iterate.x, z, last=stuck)
                good_enough = stuck or iterate.error <= self.task.tol
                if exact and (exact.claim or (good_enough and exact.error < iterate.error)):
                    iterate = exact
            yield iterate
        return path.point.x, breakdown

    def finish(
        self, x: Vector, s: Vector, last: bool = False
    ) -> Generator[Ray, None, Iterate | None]:
        """The finish's best point, as an iterate."""
        if not (finished := (yield from finish(self.task, self.sizes, x, s, last))):
            return None
        pairs, x, s = self.pairs, finished.x, finished.errors.s
        g = pairs.distances(x)
        z = np.where((pairs.w > 0) | (g == 0), np.maximum(pairs.gather(s), 0), 0)
        r = s - pairs.scatter(z)
        r[pairs.fixed] = 0
        return Iterate(
            x,
            error=self.error(x, s),
            gap=norm(g * z - pairs.w),
            infeasibility=largest(r),
            step=1.0,
            note="exact finish",
            claim=finished.claim,
        )

    def _report(self, path: Path, note: str) -> Iterate:
        x = np.clip(path.point.x, path.problem.lower, path.problem.upper)
        return Iterate(
            x,
            error=self.error(x, path.s),
            gap=norm(path.products - self.pairs.w),
            infeasibility=largest(path.r),
            proximity=path.proximity,
            step=path.step,
            note=note,
        )
