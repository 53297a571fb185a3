"""Iterative refinement, by pivots.

At a degenerate solution many bases tie, and the data's last digits decide which of them are
feasible. A path in float64 cannot see those digits, and the finish's flips may not find them. But a
path that starts at that point has only them for its b, once s is formed in twice the precision.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from sparsewlcp.checks import Claim, Errors, precise_s, row_errors
from sparsewlcp.compensated import Precise
from sparsewlcp.methods.infeasibility import rays_behind
from sparsewlcp.methods.lemke.form import StandardForm
from sparsewlcp.methods.lemke.path import Path
from sparsewlcp.methods.lemke.starts import natural
from sparsewlcp.methods.protocol import Iterate, Ray, Task

LEEWAY = 0.5  # of the rounding that the check allows, as redundant rows may disagree by that
NOTE = "refinement"


def refined(task: Task, ended: Path, most: int, random: Generator) -> Iterator[Iterate | Ray]:
    """Up to `most` more pivots, and then a claim if they have reached a solution."""
    problem, sizes = task.problem, task.newton.scaling.of_data
    x = problem.clipped(_vertex(task, ended).x)
    errors, form = _errors(task, Precise(x, 0 * x)), StandardForm.of(problem, sizes, x)
    leeway = LEEWAY * errors.allowed[form.owner] * np.sign(form.row_unit)
    form = replace(form, b=(errors.s[form.owner] + leeway) / form.row_unit)
    path = Path(natural(form, random), task.newton.meter)
    for _ in range(most):
        if path.has_arrived or path.ray is not None:
            break
        yield Iterate(x, np.inf, 0.0, infeasibility=path.cover * path.t, step=1.0, note=NOTE)
        path.pivot()
    point = _vertex(task, path)
    if (errors := _errors(task, point)).worst <= 1:
        yield from rays_behind(task, sizes, point.x, errors)
        yield Iterate(point.x, np.inf, 0.0, step=1.0, note=NOTE, claim=Claim(point.tail))


def _vertex(task: Task, path: Path) -> Precise:
    """In twice the precision, and exactly on the bounds that hold."""
    form, sizes = path.form, task.newton.scaling.of_data
    point = Precise(form.start, 0 * form.start).plus(form.move(path.z))
    return form.active_set(path.z).place(task.problem, sizes, point)


def _errors(task: Task, point: Precise) -> Errors:
    problem = task.problem
    low, high = point.minus(problem.lower) == 0, point.minus(problem.upper) == 0
    return row_errors(
        problem, task.newton.scaling.of_data, point, precise_s(problem, point), low, high
    )
