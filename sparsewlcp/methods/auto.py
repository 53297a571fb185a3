"""Which method to try, and which when that is not paying."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import ClassVar

from sparsewlcp.backends import BreakdownError
from sparsewlcp.methods.active_set import PrimalDualActiveSet
from sparsewlcp.methods.guesses import Effort
from sparsewlcp.methods.long_step import LongStep
from sparsewlcp.methods.protocol import Iterate, Ray, Task, Turn
from sparsewlcp.wlcp import WLCP

FIRST, GENERAL = PrimalDualActiveSet(Effort.WHILE_IT_PAYS), LongStep()
ROOM = 100  # iterations; of fewer, a try that fails could leave too few for a path


@dataclass(frozen=True)
class Auto:
    """Active sets where they are likely to be faster, and `long-step` for all that is left."""

    name: ClassVar[str] = GENERAL.name  # until a turn says otherwise
    exact: ClassVar[bool] = True

    def iterates(self, task: Task) -> Iterator[Iterate | Ray | Turn]:
        if suits_active_sets(task.problem) and task.max_iter >= ROOM:
            yield Turn(FIRST.name)
            with suppress(BreakdownError):
                yield from FIRST.iterates(task)
        yield Turn(GENERAL.name)
        yield from GENERAL.iterates(task)

    def iteration_limit(self, problem: WLCP, tol: float) -> int:
        return GENERAL.iteration_limit(problem, tol)


def suits_active_sets(problem: WLCP) -> bool:
    """Without a diagonal of its own in each row, most guesses give singular equations.

    Weights make the equations nonlinear, and then Newton's method needs a start.
    """
    return problem.has_positive_diagonal and (not problem.weighted.size or problem.x0 is not None)
