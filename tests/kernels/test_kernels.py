"""Each kernel against NumPy, and on arguments that it must refuse or survive.

CI runs these again on a build with bounds checks.
"""

import ast
import contextlib
import importlib
import inspect
import pickle
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from matrices import NONSENSE, randoms
from numpy.testing import assert_allclose, assert_array_equal

from sparsewlcp import kernels
from sparsewlcp.kernels import accounts, gram, primal_dual, response, rounding, units
from sparsewlcp.kernels.forest import Forest
from sparsewlcp.kernels.sparsity import Sparsity


class Table:
    """Random values. Unless every buyer `wants` something, rows, columns or all may be empty."""

    def __init__(self, random, wants=False, shape=None, dense=None):
        if dense is None:
            n, m = shape or random.integers(wants, [12, 45])
            dense = random.uniform(0.1, 1, (n, m)) * (random.random((n, m)) < random.random())
            if wants:
                dense[np.arange(n), random.integers(0, m, n)] = 0.5
        self.dense, (n, m) = dense, dense.shape
        self.V = V = sp.csr_array(self.dense)
        self.pattern, self.v, self.n, self.m = Sparsity(V.indptr, V.indices, m), V.data, n, m
        self.i, self.j = V.tocoo().row.astype(np.int32), V.indices
        self.entries = np.arange(V.nnz, dtype=np.int32)
        self.first = V.indptr[:-1].copy()
        self.B, self.beta = random.uniform(0.5, 2, (2, n))
        self.p, self.x = random.uniform(0.5, 2, m), random.random(V.nnz)

    def by_buyer(self, numbers):
        return np.bincount(self.i, numbers, self.n)

    def by_good(self, numbers):
        return np.bincount(self.j, numbers, self.m)

    def bids(self):
        return response.opening(self.pattern, self.v, self.B, np.ones(self.v.size), 0, self.n)

    def forest(self, keeps_money=False):
        return Forest(self.pattern, self.v, self.B, keeps_money, self.first)


@pytest.mark.parametrize("kind", [np.int8, np.uint16, np.int32, np.int64, np.uint64, ">i4"])
def test_indices_of_any_width_and_stride_are_copied_and_frozen(kind):
    indptr, indices = np.array([0, 2, 3], kind), np.array([0, 9, 2, 9, 1], kind)[::2]
    pattern = Sparsity(indptr, indices, 3)
    indices[:] = 7
    assert pattern.indices.tolist() == [0, 2, 1]
    with pytest.raises(ValueError, match="WRITEABLE"):
        pattern.indices.setflags(write=True)


def test_a_pattern_can_be_copied():
    again = pickle.loads(pickle.dumps(Sparsity([0, 2], [0, 2], 4)))
    assert (again.indptr.tolist(), again.indices.tolist(), again.width) == ([0, 2], [0, 2], 4)


@given(
    indptr=st.lists(st.integers(-1, 4), max_size=4),
    indices=st.lists(st.integers(-1, 3) | st.just(2**32), max_size=4),
    width=st.integers(-1, 4),
    repaired=st.booleans(),
)
@settings(max_examples=600)
def test_a_pattern_is_accepted_just_when_it_is_valid(indptr, indices, width, repaired):
    indptr = [0, *sorted(indptr), len(indices)] if repaired else indptr
    arguments = np.array(indptr, np.int64), np.array(indices, np.int64), width
    rising = indptr[:1] == [0] and indptr == sorted(indptr) and indptr[-1] == len(indices)
    if rising and width >= 0 and all(0 <= j < width for j in indices):
        rows = np.split(indices, indptr[1:-1])
        assert Sparsity(*arguments).is_canonical == all((np.diff(row) > 0).all() for row in rows)
    else:
        with pytest.raises(ValueError, match=r"indptr|indices|columns"):
            Sparsity(*arguments)


@given(randoms)
def test_the_lookups_of_a_pattern(random):
    t = Table(random)
    other = Table(random, shape=(t.n, t.m))
    places = np.full((t.n, t.m), -1)
    places[t.i, t.j] = t.entries
    assert_array_equal(t.pattern.find(other.pattern), places[other.i, other.j])
    offsets = np.unique(t.j - t.i)
    assert_array_equal(t.pattern.offsets(offsets.size), offsets)
    assert not offsets.size or t.pattern.offsets(offsets.size - 1) is None
    assert_array_equal(t.pattern.filled_columns(), t.dense.any(axis=0))
    x = random.choice([0, 0, 1, -1, np.nan], t.v.size)
    indptr, entries = t.pattern.nonzero(x)
    assert_array_equal(entries, np.flatnonzero(x))
    assert_array_equal(indptr, entries.searchsorted(t.V.indptr))


@given(randoms)
def test_the_accounts(random):
    t = Table(random)
    best = (t.dense / t.p).max(axis=1, initial=0)
    assert_array_equal(accounts.best_bangs(t.pattern, t.v, t.p), best)
    s, offers = np.empty(t.v.size), t.v * t.beta[t.i]
    residual, gains, sold = accounts.reduced_costs(t.pattern, t.v, t.x, t.beta, t.p, s)
    assert_array_equal(s, t.p[t.j] - offers)
    expected = (abs(np.minimum(t.x, s)) / (1 + t.p[t.j] + offers)).max(initial=0)
    assert residual == pytest.approx(expected, rel=1e-15)
    assert_allclose(gains, t.by_buyer(t.v * t.x))
    assert_allclose(sold, t.by_good(t.x))


@given(randoms, st.sampled_from(["x", "beta", "p"]), st.sampled_from([np.nan, np.inf]))
def test_no_residual_hides_what_is_not_finite(random, name, number):
    t = Table(random, wants=True)
    e = random.integers(t.v.size)
    getattr(t, name)[{"x": e, "beta": t.i[e], "p": t.j[e]}[name]] = number
    assert np.isnan(accounts.reduced_costs(t.pattern, t.v, t.x, t.beta, t.p, 0 * t.v)[0])


@given(randoms)
def test_the_valuations_near_a_best_buy(random):
    t = Table(random, wants=True)
    first, last = np.sort(random.integers(0, t.n + 1, 2))
    bang = t.v / t.p[t.j]
    near = (bang > 0.9 * bang[t.first][t.i]) & (first <= t.i) & (t.i < last)
    near &= t.by_buyer(near)[t.i] > 1
    buyers, entries = accounts.near_best(t.pattern, t.v, t.p, t.first, 0.9, first, last)
    assert_array_equal(entries, np.flatnonzero(near))
    assert_array_equal(buyers, t.i[near])


@given(randoms)
def test_the_change_of_units(random):
    t = Table(random)
    assert_array_equal(units.whole_supply_values(t.pattern, t.v, t.p, False), t.v * t.p[t.j])
    wider, values = (
        units.with_money(t.pattern),
        units.whole_supply_values(t.pattern, t.v, t.p, True),
    )
    found = sp.csr_array((values, wider.indices, wider.indptr), shape=(t.n, wider.width))
    assert_array_equal(found.toarray(), np.column_stack([t.dense * t.p, np.ones(t.n)]))
    amounts = np.zeros(t.v.size)
    utilities = units.buy(t.pattern, t.v, t.p, t.i, t.entries, t.x, amounts)
    assert_array_equal(amounts, t.x / t.p[t.j])
    assert_allclose(utilities, t.by_buyer(t.v * amounts))


@given(randoms)
def test_the_gram_matrix(random):
    t = Table(random)
    expected = t.dense.T @ (t.B[:, None] * t.dense)
    transpose, room = t.V.T.tocsr(), sp.csr_array(expected + np.eye(t.m))
    left, product = (Sparsity(A.indptr, A.indices, A.shape[1]) for A in (transpose, room))
    room.data = gram.gram_values(t.pattern, t.v, left, transpose.data, t.B, product)
    assert_allclose(room.toarray(), expected)
    assert_array_equal(room.toarray(), room.toarray().T)


@given(randoms)
def test_the_primal_step(random):
    t = Table(random)
    tau, upper = random.random(t.v.size), random.choice([0.3, np.inf], t.v.size)
    x = np.clip(t.x - tau * (t.p[t.j] + t.B[t.i] - 4 * t.v * t.beta[t.i]), 0, upper)
    sums = primal_dual.primal_step(t.pattern, t.v, tau, upper, 4 * t.beta, t.B, t.p, t.x)
    assert_allclose(t.x, x)
    assert_allclose(np.concatenate(sums), np.r_[t.by_buyer(t.v * x), t.by_buyer(x), t.by_good(x)])


@given(randoms, st.sampled_from([1, 2, 7, 2**20 + 1]), st.floats(0.05, 0.99))
def test_a_phase_of_response(random, exponent, share):
    """Rows are on both sides of the length from which they are not sorted."""
    t = Table(random, wants=True)
    bids, takings, highest = t.bids(), np.empty(t.m), np.empty(t.m)
    bids.respond(1 / t.p, takings)
    bang = t.v / t.p[t.j]
    money = bang * (t.B / t.by_buyer(bang))[t.i]
    assert_allclose(takings, t.by_good(money))

    costs = 1 / (t.dense / t.p).max(axis=1)
    regrets = t.B - costs * t.by_buyer(bang * money)
    assert bids.appraise(1 / t.p, highest) == pytest.approx(regrets @ regrets)
    assert_allclose(highest, (t.dense * costs[:, None]).max(axis=0))

    part, buyers, entries = bids.narrowed(t.p, share * t.p, exponent, 1e-6 ** (1 / exponent), 0.01)
    kept = bang * costs[t.i] >= share
    single = kept & (t.by_buyer(kept) == 1)[t.i]
    assert_array_equal(np.r_[buyers, entries], np.r_[t.i[single], t.entries[single]])
    part.respond(np.ones(t.m), takings)
    money += 0.01 * np.minimum(t.B[t.i], t.p[t.j])
    money *= kept * np.maximum((bang * costs[t.i]) ** exponent, 1e-6)
    money *= (t.B / t.by_buyer(money))[t.i]
    assert_allclose(takings, t.by_good(money), rtol=1e-8)
    buyers, entries, found = part.arrays()
    assert_array_equal(np.sort(entries), t.entries[kept & ~single])
    assert_array_equal(buyers, t.i[entries])
    assert_allclose(found, money[entries], rtol=1e-8)


@pytest.mark.parametrize("exponent", [1, 5, 10**6])
def test_prices_move_by_the_root_of_their_demand(exponent):
    takings, (prices, factor, step) = np.array([0.9, 1, 1.1, 50]), np.ones((3, 4))
    response.reprice(takings, prices, factor, step, exponent, 1.2)
    demand = np.minimum(takings, 1.2)
    assert_allclose(prices**exponent, demand, rtol=1e-3)
    assert_allclose(factor, 1 / demand)
    assert_allclose(step, prices / demand**2)


@given(randoms)
def test_only_cycles_that_do_not_tie_are_counted(random):
    t = Table(random, wants=True)
    links = sp.block_array([[None, t.V], [t.V.T, None]])
    cycles = t.v.size - t.n - t.m + sp.csgraph.connected_components(links)[0]
    t.v = random.uniform(1, 2, t.v.size)
    assert response.untied_cycles([t.bids()], t.m, 1e-13, 10**6) == cycles
    t.v = t.beta[t.i] * t.p[t.j]
    assert response.untied_cycles([t.bids()], t.m, 1e-13, 10**6) == 0


def test_rounding_keeps_the_takings():
    t = Table(np.random.default_rng(0), wants=True, shape=(1000, 4))
    money = t.x / t.by_buyer(t.x)[t.i]
    rounding.round_bids(t.pattern, t.i, t.entries, money, 0, t.first)
    assert_array_equal(t.i[t.first], np.arange(t.n))
    assert_allclose(np.bincount(t.j[t.first]), t.by_good(money), atol=3)


def assert_equilibrium(t, forest):
    (buyers, entries, money), prices = forest.spending(), forest.prices()
    assert money.min() > 0
    assert_allclose(np.bincount(buyers, money), t.B, rtol=1e-13)
    assert_allclose(np.bincount(t.j[entries], money, t.m), prices, rtol=1e-13)
    best = (t.dense[:, prices > 0] / prices[prices > 0]).max(axis=1)
    assert_allclose(t.v[entries] / prices[t.j[entries]], best[buyers], rtol=1e-12)
    assert_array_equal(prices > 0, t.dense.any(axis=0))


@given(randoms, st.sampled_from([1, 50, 10**6]), st.sampled_from([0, 2, 100]))
def test_pivots_from_any_start_reach_the_equilibrium(random, work, batch):
    t = Table(random, wants=True)
    forest, order = t.forest(), random.permutation(t.entries)
    forest.propose(t.i[order], order, 1)
    forest.guess(random.integers(t.v.size))
    for sweep in range(200):
        while not forest.sweep(1 + 1e-13, batch, work):
            pass
        if sweep and forest.highest <= 1 + 1e-13:
            break
        forest.rewind()
    assert_equilibrium(t, forest)


@given(randoms)
def test_a_market_that_is_a_tree_needs_one_settling(random):
    t = Table(random, wants=True)
    links = sp.block_array([[None, t.V], [sp.csr_array((t.m, t.n)), None]])
    tree = sp.csgraph.minimum_spanning_tree(links).toarray()[: t.n, t.n :]
    t = Table(random, dense=tree)
    forest = t.forest()
    forest.propose(t.i, t.entries, 1)
    forest.guess(t.v.size)
    assert forest.sweep(np.inf, 0, 10**6)
    assert_equilibrium(t, forest)


@given(randoms, st.booleans())
@settings(max_examples=300)
def test_a_forest_survives_nonsense_in_any_order(random, keeps_money):
    t = Table(random, wants=True)
    for numbers in t.v, t.B:
        some = random.random(numbers.size) < random.choice([0, 0.1, 1])
        numbers[some] = random.choice(NONSENSE, some.sum())
    forest = t.forest(keeps_money)
    for call in random.integers(6, size=60):
        if call == 0:
            some = random.choice(t.entries, t.v.size)
            forest.propose(t.i[some], some, 1)
        elif call == 1:
            with contextlib.suppress(ValueError):
                forest.guess(random.integers(t.v.size))
        elif call < 4:
            (forest.rewind, forest.recount)[call - 2]()
        else:
            forest.sweep(random.choice([1, 0, -np.inf]), 2, random.choice([1, 100, 10_000]))
    buyers, entries, _ = forest.spending()
    assert_array_equal(np.unique(buyers), np.arange(t.n))
    assert_array_equal(t.i[entries], buyers)
    assert entries.size < t.n + t.m


@given(randoms)
def test_bids_survive_nonsense(random):
    t = Table(random)
    for numbers in t.v, t.B, t.p:
        some = random.random(numbers.size) < 0.2
        numbers[some] = random.choice(NONSENSE, some.sum())
    bids, left = t.bids(), 0
    for _ in range(3):
        bids.respond(t.p, np.empty(t.m))
        bids.appraise(t.p, np.empty(t.m))
        assert response.untied_cycles([bids], t.m, 1e-13, 10**6) <= bids.size
        bids, buyers, _ = bids.narrowed(t.p, t.p / 4, 3, 0.1, 0.1)
        left += buyers.size
    buyers, entries, _ = bids.arrays()
    assert_array_equal(t.i[entries], buyers)
    assert left + bids.rows <= t.n


def calls(t):
    """Each kernel, its arguments, and the places of those that it writes."""
    P, e, m, T = t.pattern, t.x.copy(), t.p.copy(), t.V.T.tocsr()
    transpose, full = Sparsity(T.indptr, T.indices, t.n), sp.csr_array(np.ones((t.m, t.m)))
    full = Sparsity(full.indptr, full.indices, t.m)
    return [
        (P.nonzero, [t.x], []),
        (accounts.best_bangs, [P, t.v, t.p], []),
        (accounts.near_best, [P, t.v, t.p, t.first, 0.9, 0, t.n], []),
        (accounts.reduced_costs, [P, t.v, t.x, t.beta, t.p, e], [5]),
        (units.whole_supply_values, [P, t.v, t.p, True], []),
        (units.with_money, [P], []),
        (units.buy, [P, t.v, t.p, t.i, t.entries, t.x, e], [6]),
        (gram.gram_values, [P, t.v, transpose, T.data, t.B, full], []),
        (primal_dual.primal_step, [P, t.v, t.x, t.x, t.beta, t.B, t.p, e], [7]),
        (rounding.round_bids, [P, t.i, t.entries, t.x, 0.1, t.first.copy()], [5]),
        (response.opening, [P, t.v, t.B, e, 0, t.n], [3]),
        (response.reprice, [t.p, m, m.copy(), m.copy(), 2, 4], [1, 2, 3]),
        (t.bids().respond, [t.p, m], [1]),
        (t.bids().appraise, [t.p, m], [1]),
        (t.bids().narrowed, [t.p, t.p, 2, 0.1, 0.1], []),
        (Forest, [P, t.v, t.B, False, t.first], []),
        (t.forest().propose, [t.i, t.entries, 1], []),
    ]


CALLS = calls(Table(np.random.default_rng(1), wants=True, shape=(5, 7)))


@pytest.mark.parametrize(
    ("kernel", "arguments", "written"), CALLS, ids=[c[0].__name__ for c in CALLS]
)
def test_every_array_is_checked(kernel, arguments, written):
    for k, good in enumerate(arguments):
        bad = [None, "text"] if isinstance(good, Sparsity | np.ndarray) else []
        if isinstance(good, np.ndarray):
            bad += [good[:-1], good[:0], np.append(good, good[0]), good[:, None]]
            bad += [good.repeat(2)[::2], good[::-1], good.astype(np.int64), good.astype(np.float32)]
            bad += [good + 1000, good - 1000] * (good.dtype == np.int32 and k not in written)
            (frozen := good.copy()).setflags(write=False)
            if k in written:
                bad.append(frozen)
            else:
                kernel(*arguments[:k], frozen, *arguments[k + 1 :])
        for wrong in bad:
            with pytest.raises((ValueError, TypeError)):
                kernel(*arguments[:k], wrong, *arguments[k + 1 :])


@pytest.mark.parametrize("rows", [(-1, 2), (3, 2), (0, 6)])
def test_a_range_of_buyers_is_checked(rows):
    t = Table(np.random.default_rng(1), wants=True, shape=(5, 7))
    with pytest.raises(ValueError, match="no rows"):
        response.opening(t.pattern, t.v, t.B, t.x, *rows)
    with pytest.raises(ValueError, match="no rows"):
        accounts.near_best(t.pattern, t.v, t.p, t.first, 0.9, *rows)


@pytest.mark.parametrize(
    "stub", sorted(Path(kernels.__file__).parent.glob("*.pyi")), ids=lambda p: p.stem
)
def test_the_stubs_have_the_kernels_arguments(stub):
    module = importlib.import_module(f"sparsewlcp.kernels.{stub.stem}")
    tree = ast.parse(stub.read_text("utf-8"))
    owners = [(module, tree)]
    owners += [(getattr(module, c.name), c) for c in tree.body if isinstance(c, ast.ClassDef)]
    for owner, node in owners:
        stubbed = {
            f.name: [a.arg for a in (*f.args.args, f.args.vararg) if a]
            for f in node.body
            if isinstance(f, ast.FunctionDef) and f.name != "__init__"
        }
        assert stubbed == {
            name: list(inspect.signature(f).parameters)
            for name, f in vars(owner).items()
            if inspect.isroutine(f) and not name.startswith("_") and f.__module__ == module.__name__
        }
