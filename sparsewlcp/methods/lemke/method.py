"""Complementary pivoting (Lemke, 1965): which path to follow, and for how long."""

from collections.abc import Generator, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain, count

import numpy as np

from sparsewlcp.backends import BreakdownError
from sparsewlcp.methods.estimate import estimate_error
from sparsewlcp.methods.lemke import starts
from sparsewlcp.methods.lemke.form import StandardForm
from sparsewlcp.methods.lemke.path import LemkePath
from sparsewlcp.methods.lemke.refinement import refined
from sparsewlcp.methods.protocol import Context, Effort, Kind, PolishRequest, Report

USUAL_LENGTH = 10  # pivots for each unknown. A monotone problem takes about one.
NOISY_T = 1e-11  # of its first value: a t that may be the noise of redundant rows
T_FALL = 0.03  # before the polish is tried again


def lemke(context: Context) -> Iterator[Report]:
    """From the caller's start. An iteration is one pivot."""
    form = StandardForm.of(context.problem, context.newton.scaling.of_data, context.problem.start)
    if form.b.size:  # or else every unknown is fixed
        yield from _until_one_ends(
            context, partial(starts.standard, form), np.random.default_rng(0)
        )


def lemke_after_a_ray(context: Context) -> Iterator[Report]:
    """From other starts, for matrices of which Lemke's theory says nothing."""
    random = np.random.default_rng(1)
    for draw in starts.after_a_ray(context.problem, context.newton.scaling.of_data, random):
        yield from _until_one_ends(context, draw, random, Kind.RESTART)


def _until_one_ends(
    context: Context, draw: starts.Draw, random: np.random.Generator, kind: Kind = Kind.ITERATION
) -> Iterator[Report]:
    """In a game, one d takes ten pivots and the next a million. So a long path is dropped."""
    n = context.problem.n
    for most in chain([USUAL_LENGTH * n], (n * _luby(k) for k in count(1))):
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
    context: Context, start: starts.Start, most: int, kind: Kind, random: np.random.Generator
) -> Generator[Report, None, bool]:
    """Say whether the path ended within so many pivots."""
    newton, form, path = context.newton, start.form, LemkePath(start, context.newton.work)
    least, due = np.inf, NOISY_T * path.first_t
    for _ in range(most):
        x, t, polish = form.point(path.z), path.t, None
        # An estimate costs as much as a pivot, and only a point with the least t may be the best.
        error, least = estimate_error(newton, x) if t < least else np.inf, min(t, least)
        if path.has_arrived or t <= due:
            effort, due = Effort.LAST if path.has_arrived else Effort.USUAL, T_FALL * t
            polish = PolishRequest(form.active_set(path.z), newton.scaling.of_data, effort)
        yield Report(x, error, 0.0, infeasibility=path.cover * t, kind=kind, polish=polish)
        if path.has_arrived:
            yield from refined(newton, path, USUAL_LENGTH * x.size, random)
            return True
        kind = Kind.ITERATION
        path.pivot()
        if path.ray is not None:
            yield Report(x, np.inf, 0.0, kind=Kind.REPEAT, ray=form.move(path.ray))
            return True
    return False
