"""The plan: which path to follow, for how long, and what to make of its end."""

from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain, count
from typing import ClassVar

import numpy as np

from sparsewlcp.backends import BreakdownError
from sparsewlcp.methods.finish import try_to_finish
from sparsewlcp.methods.first import first_iterates
from sparsewlcp.methods.guesses import Effort
from sparsewlcp.methods.infeasibility import rays_by_linear_programs, rays_near
from sparsewlcp.methods.lemke import starts
from sparsewlcp.methods.lemke.form import StandardForm
from sparsewlcp.methods.lemke.path import Path
from sparsewlcp.methods.lemke.refinement import refined
from sparsewlcp.methods.progress import estimate_error
from sparsewlcp.methods.protocol import RESTART, Iterate, Ray, Task
from sparsewlcp.wlcp import WLCP

USUAL_LENGTH = 10  # pivots for each unknown. A monotone problem takes about one.
LEAST_LIMIT = 100_000  # pivots: enough for most games of some hundreds of strategies
FINISH_FROM = 1e-11  # of its first value: a t that may be the noise of redundant rows
FURTHER = 0.03  # its fall before the finish is tried again


@dataclass(frozen=True)
class Lemke:
    """Complementary pivoting (Lemke, 1965). An iteration is one pivot."""

    searches: bool = True  # for a certificate, where a ray is none

    name: ClassVar[str] = "lemke"
    exact: ClassVar[bool] = True
    takes_weights: ClassVar[bool] = False

    def iterates(self, task: Task) -> Iterator[Iterate | Ray]:
        problem, sizes, random = task.problem, task.newton.scaling.of_data, np.random.default_rng(0)
        yield from first_iterates(task, sizes)
        form = StandardForm.of(problem, sizes, problem.start)
        if not form.b.size:  # every unknown is fixed
            return
        yield from _until_one_ends(task, partial(starts.natural, form), random, "")
        if self.searches:  # for a Z-matrix and some others, a ray shows only that there is one
            yield from rays_by_linear_programs(task, sizes, problem.origin)
        for kind in starts.after_a_ray(problem, sizes, random):
            yield from _until_one_ends(task, kind, random, RESTART)

    def iteration_limit(self, problem: WLCP, tol: float) -> int:
        return LEAST_LIMIT + USUAL_LENGTH * problem.n


def _until_one_ends(
    task: Task, kind: starts.Kind, random: np.random.Generator, note: str
) -> Iterator[Iterate | Ray]:
    """In a game, one d takes ten pivots and the next a million. So a long path is dropped."""
    n = task.problem.n
    for most in chain([USUAL_LENGTH * n], (n * _luby(k) for k in count(1))):
        ended = True
        with suppress(BreakdownError):
            ended = yield from _follow(task, kind(random), most, note, random)
        if ended:
            return
        note = RESTART


def _luby(k: int) -> int:
    """1, 1, 2, 1, 1, 2, 4, …: within a logarithm of the best limits (Luby et al., 1993)."""
    half = 2 ** (k.bit_length() - 1)
    return half if k == 2 * half - 1 else _luby(k - half + 1)


def _follow(
    task: Task, start: starts.Start, most: int, note: str, random: np.random.Generator
) -> Generator[Iterate | Ray, None, bool]:
    """Say whether the path ended within so many pivots."""
    problem, sizes, form = task.problem, task.newton.scaling.of_data, start.form
    path = Path(start, task.newton.meter)
    least, due = np.inf, FINISH_FROM * path.first_t
    for _ in range(most):
        x, t = form.point(path.z), path.t
        # An estimate costs as much as a pivot, and only a point with the least t may be the best.
        error, least = estimate_error(problem, sizes, x) if t < least else np.inf, min(t, least)
        iterate = Iterate(x, error, 0.0, infeasibility=path.cover * t, step=1.0, note=note)
        if path.has_arrived or t <= due:
            effort, due = Effort.LAST if path.has_arrived else Effort.USUAL, FURTHER * t
            iterate = yield from try_to_finish(task, iterate, form.active_set(path.z), effort)
        yield iterate
        if path.has_arrived:
            yield from refined(task, path, USUAL_LENGTH * problem.n, random)
            return True
        note = ""
        path.pivot()
        if path.ray is not None:
            yield from rays_near(task, sizes, x, form.move(path.ray))
            return True
    return False
