"""One path, followed from its start until progress stops, with the finish tried near its end."""

from collections import deque
from collections.abc import Generator
from functools import partial

import numpy as np

from sparsewlcp.arrays import Vector, largest, norm
from sparsewlcp.backends import BreakdownError
from sparsewlcp.methods.finish import finish
from sparsewlcp.methods.guesses import Effort
from sparsewlcp.methods.infeasibility import rays_near
from sparsewlcp.methods.long_step.pairs import Pairs, Point
from sparsewlcp.methods.long_step.path import Path
from sparsewlcp.methods.long_step.schedule import Schedule
from sparsewlcp.methods.progress import estimate_error
from sparsewlcp.methods.protocol import Iterate, Ray, Task
from sparsewlcp.newton import ActiveSet
from sparsewlcp.scaling import Sizes

FAR_OUT, FURTHER = 1e-9, 1e-3  # the τ from which x may be a certificate, and its fall between tries
PATIENCE = 12  # iterations in which one measure of the error must halve
SHORTEST_STEP = 1e-9  # below this the path is jammed against a bound


class Attempt:
    """Works in `sizes`, and ranks its iterates in `common` ones, as the other attempts do."""

    def __init__(self, task: Task, sizes: Sizes, common: Sizes) -> None:
        self.task, self.sizes, self.pairs = task, sizes, Pairs(task.problem)
        self.error = partial(estimate_error, task.problem, common)

    def follow(
        self, start: Point, note: str
    ) -> Generator[Iterate | Ray, None, tuple[Vector, BreakdownError | None]]:
        """Return where the path ended, and any breakdown that ended it. `note` marks its start."""
        path = Path(self.task, self.pairs, start, self.sizes)
        recent = deque([np.full(2, np.inf)] * PATIENCE, maxlen=PATIENCE)
        schedule = Schedule(path, self.task.tol)
        stuck, breakdown, tau_due = False, None, FAR_OUT
        while not stuck:
            try:
                path.advance()
            except BreakdownError as error:
                breakdown = error
            if not np.isfinite(path.remaining):
                break
            iterate, note, x = self._report(path, note), "", path.point.x
            # Where the sizes are far too large, `remaining` is down to rounding long before x is.
            errors = np.array([path.remaining_if_embedded, iterate.error])
            gains = (errors < recent[0] / 2).any()
            stuck = bool(breakdown) or path.step < SHORTEST_STEP or not gains
            recent.append(np.minimum(errors, recent[-1]))
            if path.tau < tau_due:
                tau_due = FURTHER * path.tau
                yield from rays_near(self.task, self.sizes, x, x - start.x)
            if effort := Effort.LAST if stuck else schedule.effort(iterate.error):
                if stuck:
                    z = self.pairs.scatter(path.point.z)
                    active = ActiveSet.guess(self.task.problem, self.sizes, iterate.x, z)
                else:
                    active = self.pairs.vanishing(path.previous, path.point)
                exact = yield from finish(self.task, self.sizes, iterate.x, active, effort)
                if exact:
                    exact = exact._replace(error=self.error(exact.x))
                    good_enough = stuck or min(exact.error, iterate.error) <= self.task.tol
                    if exact.claim or (good_enough and exact.error < iterate.error):
                        iterate = exact
            yield iterate
        return path.point.x, breakdown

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
