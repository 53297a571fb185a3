"""How one problem is taken on: with its equations in their places, by blocks or as a whole."""

import numpy as np

from sparsewlcp.methods import RESTART, Iterate, Task
from sparsewlcp.newton import Analysis
from sparsewlcp.options import Options
from sparsewlcp.pairing import Pairing
from sparsewlcp.result import Result, Status
from sparsewlcp.scaling import Scaling
from sparsewlcp.solver.blocks import Blocks
from sparsewlcp.solver.run import (
    INTERRUPTED,
    STUCK,
    Ending,
    Rule,
    Run,
    by_check,
    by_gap,
    check_claim,
    out_of_memory,
)
from sparsewlcp.wlcp import WLCP


def _until_restart(task: Task, point: Iterate) -> Ending | None:
    return by_check(task, point) or (STUCK if point.note.startswith(RESTART) else None)


class Plan:
    """Keeps what it finds out about M, for as long as that serves."""

    def __init__(self, reduces: bool = True) -> None:
        self.reduces = reduces  # whether a backend may be given less than the whole of M + D
        self.pairing: Pairing | None = None
        self.blocks: Blocks | None = None
        self.analysis: Analysis | None = None  # of the whole

    def solve(self, problem: WLCP, options: Options) -> tuple[Result, Iterate]:
        if problem.weighted.size:
            i = problem.weighted[0]
            options.check_takes_weights(f"w[{i}] is {problem.w[i]:g}")
        run = Run(options, self.reduces)
        # An overflow on the way shows in the status; it is not for NumPy to print.
        with np.errstate(all="ignore"):
            best, ending = self._follow(run, problem)
            residual = run.residual(problem, best.x) if ending.residual is None else ending.residual
            s = problem.M @ best.x + problem.q
            return run.result(best.x.copy(), s, residual, ending), best

    def _follow(self, run: Run, problem: WLCP) -> tuple[Iterate, Ending]:
        """The best iterate, and why there are no more. A certificate is in the caller's rows."""
        nothing = Iterate(problem.origin, float("inf"), float("inf"))
        try:
            if self.pairing is None or not self.pairing.serves(problem):
                pairing = Pairing.of(problem)
                blocks = Blocks.of(pairing.restated) if self.reduces else None
                self.pairing, self.blocks = pairing, blocks
            best, ending = self._in_turn(run, self.pairing.restate(problem))
        except MemoryError as error:
            return nothing, out_of_memory(error)
        except KeyboardInterrupt:
            return nothing, INTERRUPTED
        if ending.certificate is not None:
            ending = ending._replace(certificate=self.pairing.back(ending.certificate))
        return best, ending

    def _in_turn(self, run: Run, problem: WLCP) -> tuple[Iterate, Ending]:
        if not run.options.method.exact:
            return self._as_a_whole(run, problem, by_gap)
        if self.blocks is None:
            return self._as_a_whole(run, problem)
        scaling = Scaling(problem, problem.structure)
        # A time step is cheapest as a whole. A strictly feasible start asks for its own path.
        time_step = problem.x0 is not None and problem.is_dominant
        if time_step or not self.blocks.is_cheap or scaling.of_start is not None:
            point, outcome = self._as_a_whole(run, problem, _until_restart)
            if outcome.status is not Status.STALLED:
                return point, outcome
        point, ending = self.blocks.solve(run, problem)
        if ending and ending.status not in (Status.STALLED, Status.INFEASIBLE):
            return point, ending
        if ending := check_claim(problem, scaling, point, run.options.tol):
            run.record(point)
            return point, ending
        if point.claim:  # rounding between the levels is left, which the finish takes out
            return self._as_a_whole(run, problem.changed(x0=point.x))
        # A block with several solutions may have taken one that leaves a later block with none.
        return self._as_a_whole(run, problem)

    def _as_a_whole(self, run: Run, problem: WLCP, rule: Rule = by_check) -> tuple[Iterate, Ending]:
        outcome = run.iterate(problem, run.options.tol, rule, self.analysis)
        self.analysis = run.analysis
        return outcome
