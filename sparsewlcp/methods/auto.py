"""Which method to try, and which when that is not paying."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import ClassVar

from sparsewlcp.backends import BreakdownError
from sparsewlcp.backends.auto import FULL
from sparsewlcp.methods.active_set import PrimalDualActiveSet
from sparsewlcp.methods.guesses import Effort
from sparsewlcp.methods.lemke import FEW, USUAL_LENGTH, Lemke
from sparsewlcp.methods.long_step import LongStep
from sparsewlcp.methods.monotonicity import is_known_monotone
from sparsewlcp.methods.protocol import RESTART, Iterate, Ray, StalledError, Task, Turn
from sparsewlcp.methods.smoothing import Smoothing
from sparsewlcp.structure import misfits_by_row
from sparsewlcp.wlcp import WLCP

FIRST, GENERAL = PrimalDualActiveSet(Effort.WHILE_IT_PAYS), LongStep(persistent=False)
PIVOTING, SMOOTHING = Lemke(searches=False), Smoothing()
ROOM = 100  # iterations; of fewer, a try that fails could leave too few for a path
FEW_TO_PIVOT = 500  # unknowns, up to which pivoting is the quicker bet even if M is sparse
PIVOT_ENTRIES = 100  # a pivot costs a pass over M, and over so many entries for each unknown
PIVOTING_ENTRIES = 3e10  # what all pivots may cost, which is about half a minute


@dataclass(frozen=True)
class Auto:
    """Active sets where they are likely to be faster, then `long-step`, and then the others."""

    name: ClassVar[str] = GENERAL.name  # until a turn says otherwise
    exact: ClassVar[bool] = True

    def iterates(self, task: Task) -> Iterator[Iterate | Ray | Turn]:
        if suits_active_sets(task.problem) and task.max_iter >= ROOM:
            yield Turn(FIRST.name)
            with suppress(BreakdownError):
                yield from FIRST.iterates(task)
        yield Turn(GENERAL.name)
        try:
            yield from GENERAL.iterates(task)
        except (StalledError, BreakdownError):
            if not is_known_monotone(task.problem):
                yield from _if_not_monotone(task)
            raise

    def iteration_limit(self, problem: WLCP, tol: float) -> int:
        return sum(each.iteration_limit(problem, tol) for each in (GENERAL, PIVOTING, SMOOTHING))


def _if_not_monotone(task: Task) -> Iterator[Iterate | Ray | Turn]:
    problem, n = task.problem, task.problem.n
    turns = [(SMOOTHING.name, SMOOTHING.iterates(task))]
    if not problem.weighted.size:
        affordable = PIVOTING_ENTRIES / (problem.M.nnz + PIVOT_ENTRIES * n)
        most = int(min(affordable, PIVOTING.iteration_limit(problem, task.tol)))
        quicker = n <= FEW_TO_PIVOT or problem.M.nnz >= FULL * n * n
        place = 0 if quicker and task.max_iter >= USUAL_LENGTH * n else 1
        turns.insert(place, (PIVOTING.name, islice(PIVOTING.iterates(task), most)))
    # The starts that `long-step` has left out come last, unless pivoting has tried every basis.
    if (problem.weighted.size or n > FEW) and misfits_by_row(problem.M, problem.fixed).any():
        turns.append((GENERAL.name, LongStep().iterates(task)))
    for name, iterates in turns:
        yield Turn(name, f"{RESTART} with {name}")
        with suppress(StalledError, BreakdownError):
            yield from iterates


def suits_active_sets(problem: WLCP) -> bool:
    """Without a diagonal of its own in each row, most guesses give singular equations.

    Weights make the equations nonlinear, and then Newton's method needs a start.
    """
    return problem.has_positive_diagonal and (not problem.weighted.size or problem.x0 is not None)
