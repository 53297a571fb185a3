"""The primal-dual active set method (Hintermüller, Ito and Kunisch, 2002).

It is the exact finish, begun from any point. For an M-matrix it ends after finitely many rounds.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from sparsewlcp.arrays import largest
from sparsewlcp.checks import NOISE, natural_map
from sparsewlcp.methods.finish import finish
from sparsewlcp.methods.guesses import Effort
from sparsewlcp.methods.protocol import Iterate, Ray, Task
from sparsewlcp.newton import ActiveSet
from sparsewlcp.wlcp import WLCP

ITERATIONS = 1000  # single flips can take hundreds


@dataclass(frozen=True)
class PrimalDualActiveSet:
    """Guesses which bounds hold, solves for the other unknowns, and flips what is wrong."""

    effort: Effort = Effort.TO_THE_END

    name: ClassVar[str] = "active-set"
    exact: ClassVar[bool] = True

    def iterates(self, task: Task) -> Iterator[Iterate | Ray]:
        problem, sizes = task.problem, task.newton.scaling.of_data
        x = problem.start
        s = problem.M @ x + problem.q
        unmet = natural_map(s, x - problem.lower, x - problem.upper, problem.w)
        if not largest(unmet / sizes.s) <= NOISE:  # or else the first round only confirms the start
            yield Iterate(x, error=np.inf, gap=np.inf)
        # What is wrongly free is found at once, and what is wrongly held only at its edge.
        low, high = ActiveSet.guess(problem, sizes, x, s)
        pressed = (s != 0) | problem.fixed
        yield from finish(task, sizes, x, ActiveSet(low & pressed, high & pressed), self.effort)

    def iteration_limit(self, problem: WLCP, tol: float) -> int:
        return ITERATIONS
