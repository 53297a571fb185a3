"""How an exact method begins: the start may be a solution, or show which bounds hold in one."""

from collections.abc import Generator

import numpy as np

from sparsewlcp.methods.finish import finish
from sparsewlcp.methods.guesses import Effort
from sparsewlcp.methods.progress import estimate_error
from sparsewlcp.methods.protocol import Iterate, Ray, Task
from sparsewlcp.newton import ActiveSet
from sparsewlcp.scaling import Sizes

USEFUL = 0.3  # the error from which a path from x0 is no shorter than a cold one


def first_iterates(
    task: Task, sizes: Sizes, guesses: bool = True
) -> Generator[Iterate | Ray, None, float]:
    """Yield the start, and what the finish makes of an x0 if it `guesses`. Return its error."""
    problem, x = task.problem, task.problem.start
    s = problem.M @ x + problem.q
    first = Iterate(x, estimate_error(problem, sizes, x, s), gap=np.inf)
    active = ActiveSet.guess(problem, sizes, x, s)
    near = first.error <= task.tol
    exact = (yield from finish(task, sizes, x, active)) if near else None
    yield exact._replace(error=first.error) if exact and exact.claim else first

    if guesses and problem.x0 is not None and not near:
        # However bad its worst row, x0 may show which bounds hold in nearly all the others.
        effort = Effort.USUAL if first.error < USEFUL else Effort.DOUBTFUL
        exact = yield from finish(task, sizes, x, active, effort)
        if exact and exact.claim:
            yield exact._replace(error=estimate_error(problem, sizes, exact.x))
    return first.error
