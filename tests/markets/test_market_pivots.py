"""Linear markets by proportional response and pivots, and by the path where those do not pay."""

import _thread
import copy
import threading
from dataclasses import replace
from fractions import Fraction

import awkward
import numpy as np
import pytest
import scipy.sparse as sp
from awkward import assert_exact
from numpy.testing import assert_allclose, assert_array_equal

import sparsewlcp as sw
from sparsewlcp import gallery
from sparsewlcp.markets.fisher import pivots, response, stages, working_set

LINEAR = ["linear", "quasi-linear"]


def steps(eq):
    """The kinds of iteration in its history, without repeats."""
    kinds = [record.note.split(" ")[0].strip(":") for record in eq.result.history]
    kinds = [kind if kind in ("response", "pivots") else "path" for kind in kinds]
    return [kind for k, kind in enumerate(kinds) if kinds[k - 1 : k] != [kind]]


def grid(side):
    """Each buyer wants its own good and its neighbours', all equally."""
    line = sp.diags_array([1.0, 1, 1], offsets=[-1, 0, 1], shape=(side, side))
    budgets = np.random.default_rng(0).uniform(0.5, 1.5, side**2)
    return sw.FisherMarket(sp.kronsum(line, line) > 0, budgets)


@pytest.mark.parametrize("seed", range(10))
def test_awkward_markets_cold_and_warm(seed):
    random, by_path = np.random.default_rng(seed), 0
    for _ in range(150):
        cold = assert_exact(market := awkward.market(random))
        warm = assert_exact(awkward.changed(random, market), start=cold)
        for eq in cold, warm:
            by_path += eq.result.method != "forest-pivots"
            # Pivots end on a forest, even among ties.
            assert eq.allocation.nnz < sum(market.values.shape) or steps(eq)[-1] == "path"
    assert by_path <= 2


@pytest.mark.parametrize("options", [{"method": "long-step"}, {"backend": "superlu"}])
def test_a_named_method_or_backend_gets_the_weighted_lcp(options):
    random = np.random.default_rng(0)
    for _ in range(80):
        cold = assert_exact(market := awkward.market(random, 40), **options)
        eq = assert_exact(awkward.changed(random, market), start=cold, **options)
        assert eq.result.method == "long-step"
        assert steps(eq) in (["path"], ["path", "pivots"])


@pytest.mark.parametrize("utility", LINEAR)
def test_the_history_says_what_ran(utility):
    seen = []
    eq = assert_exact(gallery.tied_market(500, utility=utility), callback=seen.append)
    assert steps(eq) == ["response", "pivots"]
    assert (eq.result.method, eq.result.backend) == ("forest-pivots", "auto")
    assert tuple(seen) == eq.result.history
    assert seen[0].gap > seen[1].gap > seen[-1].gap == 0


def test_the_path_takes_over_on_one_giant_tree(monkeypatch):
    """With the real limits it takes a grid of over ten thousand nodes, and a second or more."""
    monkeypatch.setattr(stages, "FROM_BIDS", 1)
    monkeypatch.setattr(stages, "SHORT_PATH", 0)
    eq = assert_exact(grid(40))
    assert steps(eq)[:3] == ["response", "pivots", "path"]
    assert eq.result.method == "long-step"


@pytest.mark.parametrize("utility", LINEAR)
def test_a_crossover_finds_what_the_working_set_has_missed(monkeypatch, utility):
    market = gallery.uniform_market(500, utility=utility)
    monkeypatch.setattr(working_set, "SCHEDULE", [response.Phase(10, 1, 0.001)])
    eq = assert_exact(market, method="long-step")
    assert steps(eq) == ["path", "pivots"]
    assert_allclose(eq.prices, market.solve().prices, rtol=1e-12)


@pytest.mark.parametrize("spread", [1e-6, 1e-10])
def test_a_crossover_ends_a_path_among_near_ties(spread):
    values = gallery.uniform_market(1000, 500, draws=5).values
    values.data = 1 + spread * values.data
    eq = assert_exact(sw.FisherMarket(values), method="long-step")
    assert eq.allocation.nnz < sum(values.shape)


def test_a_chain_whose_values_multiply_beyond_double_precision():
    n = 3000
    assert_exact(sw.FisherMarket(sp.diags_array([1.0, 3.0], offsets=[0, 1], shape=(n, n + 1))))


def test_one_buyer_of_very_many_goods():
    """The rounding of its budget is far more than any price can bear."""
    values = np.random.default_rng(0).random((1, 100_000))
    eq = assert_exact(sw.FisherMarket(values), 1e-13)
    assert_allclose(eq.prices, values[0] / values.sum(), rtol=1e-13)


@pytest.mark.parametrize("utility", LINEAR)
@pytest.mark.parametrize("what", ["budgets", "supply", "values"])
def test_a_small_change_takes_only_pivots(utility, what):
    random, market = np.random.default_rng(0), gallery.uniform_market(3000, utility=utility)
    earlier, changed = market.solve(), getattr(market, what).copy()
    numbers = changed.data if what == "values" else changed
    numbers[::100] *= random.uniform(0.9, 1.1, numbers[::100].size)
    setattr(market, what, changed)
    warm = assert_exact(market, start=earlier)
    assert steps(warm) == ["pivots"]
    assert_allclose(warm.prices, market.solve().prices, rtol=1e-12)


@pytest.mark.parametrize("utility", LINEAR)
def test_a_start_shortens_a_named_methods_way(utility):
    market = gallery.uniform_market(300, utility=utility)
    warm = assert_exact(market, method="long-step", start=market.solve())
    assert warm.result.iterations < market.solve(method="long-step").result.iterations


def test_a_start_may_hold_another_format():
    market = gallery.uniform_market(50)
    earlier = market.solve()
    warm = market.solve(start=replace(earlier, allocation=earlier.allocation.tocsc()))
    assert (warm.success, warm.result.iterations) == (True, 1)


def test_a_useless_start_is_given_up_after_one_pricing():
    market = gallery.uniform_market(3000)
    warm = assert_exact(market, start=gallery.uniform_market(3000, seed=1).solve())
    cold = market.solve()
    assert warm.result.iterations == 1 + cold.result.iterations
    assert_array_equal(warm.result.x, cold.result.x)


def test_an_exchange_is_made_of_warm_solves():
    eq = gallery.exchange_market(300).solve()
    assert eq.success
    assert steps(eq)[-1] == "pivots"
    assert sum(a.note.startswith("pivots") for a in eq.result.history[-4:]) == 4


@pytest.mark.parametrize("kernel", ["reprice", "near_best"])
def test_ctrl_c_between_kernels_returns_the_point_reached(monkeypatch, kernel):
    module, calls = (
        response if kernel == "reprice" else pivots,
        iter(range(12 * (kernel == "reprice"))),
    )
    real = getattr(module, kernel)

    def interrupted(*arguments):
        if next(calls, None) is None:
            _thread.interrupt_main()
        return real(*arguments)

    monkeypatch.setattr(module, kernel, interrupted)
    threads = threading.active_count()
    eq = gallery.uniform_market(2000).solve(tol=1e-17)
    assert eq.result.status == "interrupted"
    assert eq.error < 0.5
    assert threading.active_count() == threads


def test_ctrl_c_between_an_exchanges_markets_returns_the_last(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("sparsewlcp.markets.exchange.budgets._linear_step", interrupt)
    eq = gallery.exchange_market(50).solve()
    assert eq.result.status == "interrupted"
    assert eq.prices.min() > 0


def test_the_clock_is_read_within_a_sweep(monkeypatch):
    looks = []
    monkeypatch.setattr(pivots, "time_left", lambda: looks.append(1) or 1.0)
    grid(20).solve()
    usual = len(looks)
    monkeypatch.setattr(pivots, "SLICE", 1000)
    assert_exact(grid(20))
    assert len(looks) - usual > 10 * usual


def assert_exact_in_fractions(market, eq):
    """Which neither overflow nor underflow."""
    exactly = np.vectorize(Fraction, [object])
    V, X = exactly(market.values.toarray()), exactly(eq.allocation.toarray())
    B, supply, p = map(exactly, (market.budgets, market.supply, eq.prices))
    wanted, keeps = market.values.sum(axis=0) > 0, market.utility == "quasi-linear"
    best = B * np.maximum((V[:, wanted] / p[wanted]).max(axis=1), int(keeps))
    utilities = (V * X).sum(axis=1) + int(keeps) * (B - X @ p)
    errors = [abs(X.sum(axis=0) / supply - 1)[wanted], X @ p / B - 1, 1 - utilities / best]
    assert np.concatenate(errors).max() <= 1e-9


@pytest.mark.parametrize("options", [{}, {"method": "long-step"}])
@pytest.mark.parametrize("utility", LINEAR)
def test_numbers_at_the_ends_of_double_precision_get_a_true_status(utility, options):
    random = np.random.default_rng(0)
    for _ in range(25):
        V = awkward.wants(random, 8)
        V.data, budgets, supply = (
            10 ** (random.choice([0, 100, 300]) * random.uniform(-1, 1, count))
            for count in (V.nnz, *V.shape)
        )
        market = sw.FisherMarket(V, budgets, supply, utility)
        eq = market.solve(**options)
        assert eq.result.status in ("solved", "stalled")
        if eq.success:
            assert_exact_in_fractions(market, eq)


def test_a_price_that_underflows_is_not_called_solved():
    assert sw.FisherMarket([[1e268, 1e-242]], 1e-300).solve().result.status == "stalled"


# Data that was changed after it was checked

VALUES = [[8.0, 4, 2], [2, 6, 5]]
HARMLESS = {
    "int64": lambda V: vars(V).update(indices=V.indices.astype(int), indptr=V.indptr.astype(int)),
    "strides": lambda V: vars(V).update(
        indices=V.indices.repeat(2)[::2], data=V.data[::-1].copy()[::-1]
    ),
    "read-only": lambda V: [a.setflags(write=False) for a in (V.data, V.indices, V.indptr)],
    "float32": lambda V: vars(V).update(data=V.data.astype(np.float32)),
    "big-endian": lambda V: vars(V).update(data=V.data.astype(">f8")),
    "unsorted": lambda V: [np.put(a, [0, 1], a[[1, 0]]) for a in (V.data, V.indices)],
    "repeated": lambda V: vars(V).update(
        data=np.r_[3, 5, V.data[1:]], indices=np.r_[0, V.indices], indptr=np.array([0, 4, 7])
    ),
}
BROKEN = {
    "a column too far": lambda V: np.put(V.indices, 1, 10**9),
    "a negative column": lambda V: np.put(V.indices, 1, -1),
    "a column that wraps": lambda V: vars(V).update(indices=V.indices.astype(int) + 2**32),
    "a row too long": lambda V: np.put(V.indptr, 1, 10**9),
    "an end too far": lambda V: np.put(V.indptr, 2, 10**9),
    "too few rows": lambda V: vars(V).update(indptr=V.indptr[:-1]),
    "too few values": lambda V: vars(V).update(data=V.data[:2]),
    "float indices": lambda V: vars(V).update(indices=1.0 * V.indices),
}


@pytest.mark.parametrize("edit", HARMLESS)
def test_another_storage_of_the_same_values_gives_the_same_bits(edit):
    market = sw.FisherMarket(VALUES, [6, 4])
    usual = market.solve()
    HARMLESS[edit](market.values)
    assert_array_equal(sw.FisherMarket(market.values, [6, 4]).solve().result.x, usual.result.x)
    assert_array_equal(market.solve().result.x, usual.result.x)


@pytest.mark.parametrize("edit", BROKEN)
def test_a_broken_matrix_is_named(edit):
    market = sw.FisherMarket(VALUES)
    earlier, square = market.solve(), sp.csr_array(np.ones((2, 2)))
    for matrix in market.values, earlier.allocation, square:
        BROKEN[edit](matrix)
    for name, call in [
        ("values", market.solve),
        ("values", lambda: sw.FisherMarket(market.values)),
        ("start.allocation", lambda: sw.FisherMarket(VALUES).solve(start=earlier)),
        ("M", lambda: sw.solve(square, 1)),
    ]:
        with pytest.raises(ValueError, match=f"^{name} is not a valid sparse matrix"):
            call()


@pytest.mark.parametrize("name", ["budgets", "supply"])
@pytest.mark.parametrize("number", [np.nan, np.inf, -1])
def test_a_bad_amount_in_a_copy_is_named(name, number):
    market = copy.deepcopy(sw.FisherMarket(VALUES))  # whose arrays are writable
    getattr(market, name)[1] = number
    with pytest.raises(ValueError, match=rf"{name}\[1\] is"):
        market.solve()


@pytest.mark.parametrize("utility", [*LINEAR, "leontief"])
def test_an_edit_during_a_solve_does_not_reach_it(utility):
    market = gallery.tied_market(300, utility=utility)
    usual = market.solve()

    def spoil(_):
        market.values.indices[:], market.values.data[:] = 10**9, np.nan

    assert_array_equal(market.solve(callback=spoil).result.x, usual.result.x)


@pytest.mark.parametrize("number", [np.nan, np.inf, -1, 0])
@pytest.mark.parametrize("utility", LINEAR)
def test_a_start_full_of_nonsense_will_do(utility, number):
    market = gallery.tied_market(50, utility=utility)
    earlier = market.solve()
    earlier.prices[:], earlier.allocation.data[::2] = number, number
    assert_exact(market, start=earlier)
