"""Complementary pivoting (Lemke, 1965): which path to follow, and for how long."""

from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain, count

import numpy as np
from numpy.random import Generator as Random

from sparsewlcp.backends import BreakdownError
from sparsewlcp.methods.active_set import as_candidate
from sparsewlcp.methods.estimate import estimate_error
from sparsewlcp.methods.lemke import starts
from sparsewlcp.methods.lemke.form import StandardForm
from sparsewlcp.methods.lemke.path import LemkePath
from sparsewlcp.methods.lemke.refinement import refined
from sparsewlcp.methods.protocol import Context, Effort, Kind, PolishRequest, Report
from sparsewlcp.newton import ActiveSet
from sparsewlcp.newton.principal import PrincipalSteps, principal_factors

USUAL_LENGTH = 10  # pivots for each unknown. A monotone problem takes about one.
NEW_PATH = 64  # pivots that a small problem can take in the time that it takes to begin another
NOISY_T = 1e-11  # of its first value: a t that may be the noise of redundant rows
T_FALL = 0.03  # before the polish is tried again
_BRIEF_SEED = np.random.SeedSequence(2)  # made once, as that takes as long as ten pivots


def lemke(context: Context) -> Iterator[Report]:
    """From the caller's start. An iteration is one pivot."""
    return _from_start(context, np.random.default_rng(0), [USUAL_LENGTH], starts.standard)


def lemke_briefly(context: Context) -> Iterator[Report]:
    """Other paths from there, without the long first one that a monotone M may need."""
    return _from_start(context, np.random.default_rng(_BRIEF_SEED), [], starts.likeliest)


def _from_start(
    context: Context,
    random: Random,
    first: list[int],
    start: Callable[[StandardForm, Random], starts.Start],
) -> Iterator[Report]:
    form = StandardForm.of(context.problem, context.newton.scaling.of_data, context.problem.start)
    if form.b.size:  # or else every unknown is fixed
        yield from _until_one_ends(context, partial(start, form), random, first)


def lemke_after_a_ray(context: Context) -> Iterator[Report]:
    """From other starts, for matrices of which Lemke's theory says nothing."""
    random = np.random.default_rng(1)
    for draw in starts.after_a_ray(context.problem, context.newton.scaling.of_data, random):
        yield from _until_one_ends(context, draw, random, [USUAL_LENGTH], Kind.RESTART)


def _until_one_ends(
    context: Context,
    draw: starts.Draw,
    random: Random,
    first: list[int],
    kind: Kind = Kind.ITERATION,
) -> Iterator[Report]:
    """In a game, one d takes ten pivots and the next a million. So a long path is dropped.

    The `first` limits, in pivots for each unknown, come before those of Luby's sequence.
    """
    n = context.problem.n
    for most in chain((k * n for k in first), ((n + NEW_PATH) * _luby(k) for k in count(1))):
        ended = True
        with suppress(BreakdownError):
            ended = yield from _follow(context, draw(random), most, kind, random)
        if ended:
            return
        kind = Kind.RESTART


def _luby(k: int) -> int:
    """1, 1, 2, 1, 1, 2, 4, …: within a logarithm of the best limits (Luby et al., 1993)."""
    half = 2 ** (k.bit_length() - 1)
    return half if k == 2 * half - 1 else _luby(k - half + 1)


def _follow(
    context: Context, start: starts.Start, most: int, kind: Kind, random: Random
) -> Generator[Report, None, bool]:
    """Say whether the path ended within so many pivots."""
    newton, form, path = context.newton, start.form, LemkePath(start, context.newton.work)
    least, due, taken = np.inf, NOISY_T * path.pivots.first_t, np.array([path.pivots.t])
    if kind is Kind.ITERATION and not path.pivots.first_t:
        kind = Kind.START  # which is a solution
    z, x = 0 * form.b, form.start
    while taken.size:
        t, most, earlier = path.pivots.t, most - taken.size, path.cover * taken[:-1]
        # Only the vertex with the least t may be the best, and one that is polished is that one.
        if is_lower := path.pivots.least_t < least:
            z, least = path.pivots.z(lowest=True), path.pivots.least_t
            x = form.point(z)
        error = estimate_error(newton, x) if is_lower else np.inf
        report = Report(x, error, 0.0, path.cover * t, kind=kind, earlier=earlier)
        if path.has_arrived:
            yield from _finished(context, report, form.active_set(z))
            yield from refined(context, path, USUAL_LENGTH * x.size, random)
            return True
        if t <= due:
            request, due = PolishRequest(form.active_set(z), newton.scaling.of_data), T_FALL * t
            report = report._replace(polish=request)
        yield report
        if not most:
            return False
        taken, kind = path.advance(min(most, context.stride()), due), Kind.ITERATION
    yield Report(x, np.inf, 0.0, kind=Kind.REPEAT, ray=form.move(path.pivots.ray()))
    return True


def _finished(context: Context, last: Report, active: ActiveSet) -> Iterator[Report]:
    """The last basis is regular, so where M is dense or banded its LU can stand for the polish."""
    newton, problem, scale = context.newton, context.problem, context.newton.scaling.of_data
    if newton.is_free_to_choose and (lu := principal_factors(problem)):
        steps = PrincipalSteps(problem, lu, newton.work)
        newton.ran = steps.name
        with newton.work.serving("polish"):
            point = steps.solution_on(active, last.x, scale)
        if point:
            yield as_candidate(steps.estimate, point, last.kind)._replace(earlier=last.earlier)
            last = last._replace(kind=Kind.REPEAT, earlier=None)
    yield last._replace(polish=PolishRequest(active, scale, Effort.LAST))
