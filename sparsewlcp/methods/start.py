"""The caller's start may be a solution, or show which bounds are active in one."""

from collections.abc import Iterator

import numpy as np

from sparsewlcp.methods.estimate import estimate_error
from sparsewlcp.methods.protocol import Context, Kind, PolishRequest, Report
from sparsewlcp.newton import ActiveSet


def given_start(context: Context) -> Iterator[Report]:
    problem, scaling = context.problem, context.newton.scaling
    s = problem.s_at(x := problem.start)
    start = Report(x, estimate_error(context.newton, x, s), gap=np.inf, kind=Kind.START)
    if not start.error <= context.tol:
        yield start
        # However bad its worst row, an x0 that is not interior may show most of the active set.
        if problem.x0 is None or scaling.of_start:
            return
        start = start._replace(kind=Kind.REPEAT)
    active = ActiveSet.estimate(problem, scaling.initial, x, s)
    yield start._replace(polish=PolishRequest(active, scaling.initial))
