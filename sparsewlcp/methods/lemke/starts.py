"""The rays on which a path can begin. Each call draws another covering vector d of its kind."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.random import Generator

from sparsewlcp.arrays import Mask, Vector, every, some
from sparsewlcp.methods.lemke.form import StandardForm
from sparsewlcp.presolve.scaling import Scale
from sparsewlcp.problem.data import WLCP

# A row may be violated by t d. With a d this much smaller, constraints keep a path near their own
# set. If that is bounded, as in a game or a QP on a polytope, no ray can lead away.
TIGHT_COVER = 1e-3
NUDGE = 1e-5  # the random share of a d that is otherwise given: far above rounding, and no more
EVERY_BASIS = 6  # unknowns, up to which every complementary basis is a start
SOME_BASES = 100  # and up to which as many are drawn; beyond, each is dear and all but hopeless


class Start(NamedTuple):
    form: StandardForm
    basic: Mask  # the z that are in the basis, none of which has an upper bound
    rates: Vector  # positive: how fast each z_i, or else w_i, grows with t


Draw: TypeAlias = Callable[[Generator], Start]


def standard(form: StandardForm, random: Generator) -> Start:
    """Lemke's own start, with d about 1 in scaled units."""
    d = 1 + random.random(form.b.size)
    d[form.constraints[form.owner]] *= TIGHT_COVER
    return Start(form, np.zeros(d.size, bool), d)


def likeliest(form: StandardForm, random: Generator) -> Start:
    """Lemke's own, but for a game of the kind in which that meets a ray at once."""
    is_bimatrix = _has_positive_costs(form) and not some(form.problem.diagonal != 0)
    return _lemke_howson(form, random) if is_bimatrix else standard(form, random)


def _has_positive_costs(form: StandardForm) -> bool:
    return every(form.b < 0) and every(form.room == np.inf) and every(form.A.data > 0)


def after_a_ray(problem: WLCP, scale: Scale, random: Generator) -> Iterator[Draw]:
    """For matrices of which Lemke's theory says nothing. These all start from the bounds."""
    nearer = np.where(np.abs(problem.lower) <= np.abs(problem.upper), problem.lower, problem.upper)
    form = StandardForm.of(problem, scale, np.where(problem.free, 0, nearer))
    if not form.b.size:  # every unknown is fixed
        return
    if _has_positive_costs(form):
        yield partial(_lemke_howson, form)
    # Paths from w alone reach only solutions of one orientation. Other bases have the other.
    for basic in _subsets(form.room == np.inf, random):
        yield partial(_from_basis, form, basic)


def _subsets(whole: Mask, random: Generator) -> Iterator[Mask]:
    """All that are not empty, or else a sample."""
    if whole.size > SOME_BASES:
        return
    size, digits = int(whole.sum()), whole.cumsum() - whole
    for k in range(1, 2 ** min(size, EVERY_BASIS)):
        if size <= EVERY_BASIS:
            yield whole & (k // 2**digits % 2 == 1)
        else:
            yield whole & (random.random(whole.size) < random.random())


def _lemke_howson(form: StandardForm, random: Generator) -> Start:
    """For a game as M = [[0, A], [Bᵀ, 0]] with positive costs and q < 0 (Lemke and Howson, 1964).

    One strategy k is played just enough to make the other player's rows feasible. The ray is that
    of the best reply j, and t is s_k: only that pair is not complementary.
    """
    n = form.b.size
    k = int(random.integers(n))
    costs = form.column(k)
    j = int(np.where(costs > 0, -form.b / costs, 0).argmax())
    basic, rates = np.zeros(n, bool), form.column(j)
    basic[[k, j]], rates[k], rates[j] = True, 0, 1
    return Start(form, basic, rates + NUDGE * (1 + random.random(n)))


def _from_basis(form: StandardForm, basic: Mask, random: Generator) -> Start:
    return Start(form, basic, 1 + random.random(basic.size))
