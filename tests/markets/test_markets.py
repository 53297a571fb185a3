"""Equilibria, judged by their definition, by known prices and by a conic solver."""

import json
import threading
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from awkward import assert_exact, error_by_definition
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import sparsewlcp as sw
from sparsewlcp import gallery, threads
from sparsewlcp.checks.residual import residual
from sparsewlcp.newton import gram

CASES = json.loads((Path(__file__).parents[1] / "data" / "markets.json").read_text())
UTILITIES = ["linear", "quasi-linear", "leontief"]
FAMILIES = [gallery.uniform_market, gallery.tied_market]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_known_prices(case):
    eq = assert_exact(sw.FisherMarket(case["values"], case["budgets"], utility=case["utility"]))
    assert_allclose(eq.prices, case["prices"], rtol=0, atol=1e-10)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("utility", UTILITIES)
def test_prices_are_those_of_the_convex_program(utility, seed):
    random = np.random.default_rng(seed)
    V = random.uniform(0.1, 3, (12, 7)) * (
        (random.random((12, 7)) < 0.5) | np.eye(12, 7, dtype=bool)
    )
    V[7:, 0] += 0.5
    B, supply = random.uniform(0.5, 2, 12), random.uniform(0.5, 2, 7)
    if utility == "leontief":
        u = cp.Variable(12)
        welfare, clearing = B @ cp.log(u), V.T @ u <= supply
    else:
        x, kept = cp.Variable(V.shape, nonneg=True), cp.Variable(12, nonneg=True)
        u = cp.sum(cp.multiply(V, x), axis=1) + kept * (utility == "quasi-linear")
        welfare, clearing = B @ cp.log(u) - cp.sum(kept), cp.sum(x, axis=0) <= supply
    cp.Problem(cp.Maximize(welfare), [clearing]).solve(
        cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10, tol_feas=1e-10
    )
    eq = assert_exact(sw.FisherMarket(V, B, supply, utility))
    assert_allclose(eq.prices, clearing.dual_value, atol=1e-3)
    assert_allclose(eq.utilities, u.value, rtol=1e-3)


@pytest.mark.parametrize("family", FAMILIES)
def test_twenty_thousand_buyers(family):
    eq = assert_exact(family(20_000))
    assert eq.result.iterations <= 20


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("utility", UTILITIES[1:])
def test_other_utilities_with_100_000_valuations(family, utility):
    assert_exact(family(10_500, utility=utility), 1e-11)


@pytest.mark.parametrize("utility", UTILITIES)
@pytest.mark.parametrize("shape", [(250, 100), (5000, 5), (5, 5000), (1, 1)])
def test_dense_and_lopsided_tables(shape, utility):
    assert_exact(sw.FisherMarket(np.random.default_rng(0).random(shape), utility=utility), 1e-11)


@pytest.mark.parametrize("utility", UTILITIES)
@pytest.mark.parametrize("backend", ["superlu", "cholmod", "gmres", "cg", "dense"])
def test_every_backend_takes_every_utility(backend, utility):
    eq = assert_exact(gallery.tied_market(1000, utility=utility), 1e-11, backend=backend)
    assert eq.result.backend == backend


@pytest.mark.parametrize("utility", UTILITIES)
@given(
    family=st.sampled_from(FAMILIES),
    buyers=st.integers(1, 1500),
    spread=st.sampled_from(["entries", "buyers", "goods", "stray"]),
    seed=st.integers(0, 1000),
)
@settings(max_examples=20)
def test_twelve_orders_of_magnitude_and_stray_values(utility, family, buyers, spread, seed):
    random, V = np.random.default_rng(seed), sp.coo_array(family(buyers, seed=seed).values)
    factors, budgets = 10 ** random.uniform(-6, 6, (2, V.nnz))
    if spread == "stray":
        V.data = np.where(random.random(V.nnz) < 0.01, 2e-308, V.data)
    else:
        V.data = V.data * factors[{"entries": ..., "buyers": V.row, "goods": V.col}[spread]]
    assert_exact(sw.FisherMarket(V, budgets[:buyers], utility=utility), 1e-10)


@pytest.mark.parametrize("utility", UTILITIES[:2])
@pytest.mark.parametrize("spread", [1e-3, 1e-6, 1e-8, 1e-10, 2e-11, 1e-11, 1e-12, 1e-14])
def test_near_ties(spread, utility):
    values = gallery.uniform_market(2000, 1000, draws=5).values
    values.data = 1 + spread * values.data
    eq = assert_exact(sw.FisherMarket(4 * values, utility=utility), 1e-11)
    assert eq.result.iterations <= 30
    assert eq.result.method == "forest-pivots"


@pytest.mark.parametrize("rank", [1, 2, 5])
def test_dense_values_of_low_rank(rank):
    random = np.random.default_rng(rank)
    assert_exact(sw.FisherMarket(random.random((300, rank)) @ random.random((rank, 150))), 1e-11)


@pytest.mark.parametrize("utility", UTILITIES)
@pytest.mark.parametrize("share", [0.5 * gram.POPULAR, 2 * gram.POPULAR, 1])
def test_a_few_very_popular_goods(utility, share):
    random, V = np.random.default_rng(0), gallery.uniform_market(3000, draws=3).values
    popular = sp.random_array((3000, 20), density=share, rng=random)
    assert_exact(sw.FisherMarket(sp.hstack([popular, V]), utility=utility), 1e-11)


@pytest.mark.parametrize("utility", UTILITIES[:2])
@pytest.mark.parametrize("beyond", [-1, 0])
def test_the_same_bits_on_one_thread_and_on_two(utility, beyond):
    V = sp.coo_array(gallery.uniform_market(threads.SHARED_FROM // 9).values)
    kept = slice(threads.SHARED_FROM + beyond)
    market = sw.FisherMarket(
        sp.coo_array((V.data[kept], (V.row[kept], V.col[kept]))), 1, 1, utility
    )
    before = threading.active_count()
    assert_array_equal(assert_exact(market).result.x, market.solve().result.x)
    assert threading.active_count() == before


def test_the_bits_are_the_same_where_no_thread_can_be_started(monkeypatch):
    def refuse(*_):
        raise RuntimeError("cannot schedule new futures after interpreter shutdown")

    market = gallery.uniform_market(threads.SHARED_FROM // 9)
    usual = market.solve()
    monkeypatch.setattr(threads.ThreadPoolExecutor, "submit", refuse)
    assert_array_equal(market.solve().result.x, usual.result.x)


@pytest.mark.parametrize("utility", UTILITIES)
def test_the_result_solves_the_plain_problem(utility):
    market = gallery.tied_market(300, utility=utility)
    problem, result = market.to_problem(), market.solve().result
    assert_allclose(result.s, problem.M @ result.x + problem.q, rtol=0, atol=1e-13)
    assert_allclose(result.x * (problem.M @ result.x + problem.q), problem.w, atol=1e-12)
    assert min(result.x.min(), result.s.min()) >= -1e-12
    rough = market.solve(max_iter=1).result
    assert rough.residual == pytest.approx(residual(problem, rough.x), rel=1e-9)


def test_only_real_purchases_are_stored():
    market = gallery.uniform_market(500)
    allocation = market.solve().allocation
    assert allocation.nnz < sum(market.values.shape)  # without ties they form a forest
    assert allocation.data.min() > 1e-9


def test_pacing_and_kept_money():
    eq = sw.FisherMarket([[2], [5]], [10, 1], utility="quasi-linear").solve()
    assert_allclose(eq.pacing, [1, 0.4])
    assert_allclose(eq.kept, [9, 0])


def test_those_who_cannot_trade_are_left_out_and_counted():
    values = [[2, 0, 6, 0], [0, -1, 0, 0], [1, 1, 1, 0], [1, 0, 0, 0]]
    market = sw.FisherMarket(values, budgets=[3, 5, 0, 1], supply=[2, 1, 0, 1])
    eq = market.solve()
    assert eq.success
    assert_allclose(eq.prices, [2, 0, 6, 0])
    assert_allclose(eq.spent, [3, 0, 0, 1])
    for remark in "1 value", "1 buyer wanting", "1 buyer without", "1 good without", "2 goods":
        assert remark in market.warning


@pytest.mark.parametrize("utility", UTILITIES)
def test_a_market_in_which_nothing_is_wanted(utility):
    eq = sw.FisherMarket(np.zeros((2, 3)), utility=utility).solve()
    assert eq.success
    assert_array_equal(eq.prices, np.zeros(3))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"values": [[1, np.nan], [1, 1]]}, r"values\[0, 1\] is nan"),
        ({"values": [1, 2]}, "values must have two dimensions"),
        ({"budgets": [1, -2]}, r"budgets\[1\] is -2"),
        ({"budgets": [1, 2, 3]}, "budgets must .* 2 entries"),
        ({"supply": [np.inf, 1]}, r"supply\[0\] is inf"),
        ({"utility": "translog"}, "unknown utility 'translog'.*leontief"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        sw.FisherMarket(**{"values": np.eye(2)} | change)


@pytest.mark.parametrize("method", ["corrector-predictor", "full-newton"])
@pytest.mark.parametrize("utility", UTILITIES)
def test_the_papers_methods_leave_free_goods_free(method, utility):
    market = gallery.uniform_market(60, 40, utility=utility)
    eq = assert_exact(market, 1e-6, method=method)
    assert_array_equal(eq.prices == 0, market.solve().prices == 0)


def test_a_small_gap_does_not_solve_a_market_of_smaller_budgets():
    market = sw.FisherMarket([[8, 4, 2], [2, 6, 5]], budgets=[6e-10, 4e-10])
    rough = market.solve(method="corrector-predictor")
    assert rough.result.status == "stalled"
    assert "Lower tol" in rough.result.message
    assert_exact(market, 1e-7, method="corrector-predictor", tol=1e-18)


@pytest.mark.parametrize("utility", UTILITIES)
@pytest.mark.parametrize("money", [1e-100, 1e100])
def test_money_may_have_any_unit(utility, money):
    assert_exact(sw.FisherMarket([[8, 4, 2], [2, 6, 5]], [6 * money, 4 * money], utility=utility))


@pytest.mark.parametrize("utility", UTILITIES)
@pytest.mark.parametrize(("budgets", "supply"), [(1e-30, 1), (1, 1e100)])
def test_absurd_units_are_solved(utility, budgets, supply):
    assert_exact(sw.FisherMarket(gallery.uniform_market(30).values, budgets, supply, utility))


@pytest.mark.parametrize("utility", UTILITIES)
def test_budgets_at_the_edge_of_underflow_end_with_a_true_status(utility):
    """Beyond the documented range, so a stall is allowed, but not from an accurate answer."""
    market = sw.FisherMarket(gallery.uniform_market(30).values, 1e-300, utility=utility)
    eq = market.solve()
    with np.errstate(divide="ignore", invalid="ignore"):  # a stalled price may have underflowed
        accurate = error_by_definition(market, eq) <= 1e-9
    assert eq.result.status == ("solved" if accurate else "stalled")
