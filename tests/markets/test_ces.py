"""CES and Cobb-Douglas markets, judged by their demand functions in extended precision."""

import json
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from matrices import randoms
from numpy.testing import assert_allclose

import sparsewlcp as sw
from sparsewlcp import cli, gallery
from sparsewlcp.backends.auto import DIRECT_ROWS
from sparsewlcp.plots import market_figure

SIGMAS = [0.1, 0.5, 1 - 1e-9, 1, 2, 10, 30]
exact = np.vectorize(lambda number: Decimal(float(number)), otypes=[object])


def assert_equilibrium(eq):
    """Decimals have room for the powers that floats have not."""
    market, V = eq.market, eq.market.values.tocoo()
    assert eq.success, eq.result.message
    assert eq.error < 1e-11
    is_exchange = isinstance(market, sw.ExchangeMarket)
    supply = market.endowments.sum(axis=0) if is_exchange else market.supply
    budgets = market.endowments @ eq.prices if is_exchange else market.budgets
    sigma = exact(market.elasticity[V.row] if market.utility == "ces" else np.ones(V.nnz))
    bids = exact(V.data) ** sigma * exact(eq.prices[V.col]) ** (1 - sigma)
    totals = np.zeros(V.shape[0], object)
    np.add.at(totals, V.row, bids)
    demand = (bids / totals[V.row]).astype(float) * budgets[V.row] / eq.prices[V.col]
    assert_allclose(eq.allocation[V.row, V.col], demand, rtol=1e-10, atol=1e-290)
    wanted = np.unique(V.col)
    assert_allclose(np.bincount(V.col, demand)[wanted], supply[wanted], rtol=1e-11)


@pytest.mark.parametrize("sigma", SIGMAS)
@pytest.mark.parametrize("more", [0, 1])
def test_fisher_markets_on_both_sides_of_the_choice_of_backend(sigma, more):
    values = gallery.tied_market(DIRECT_ROWS - 20 + more, 20, draws=4).values
    assert_equilibrium(eq := sw.FisherMarket(values, utility="ces", elasticity=sigma).solve())
    assert (eq.result.backend == "gmres") == more


@pytest.mark.parametrize("sigma", SIGMAS)
def test_exchanges(sigma):
    market = gallery.exchange_market(60)
    market.utility, market.elasticity = "ces", sigma
    assert_equilibrium(eq := market.solve())
    assert eq.budgets.mean() == pytest.approx(1)
    assert_allclose(eq.spent, eq.budgets, rtol=1e-12)


@settings(max_examples=20)
@given(randoms)
def test_any_units_and_an_elasticity_for_each(random):
    n, m = random.integers(1, 12, 2)
    values = 10 ** random.uniform(-6, 6, (n, m)) * 10 ** random.uniform(-100, 100, (n, 1))
    sigma, wide = 10 ** random.uniform(-1, 1.477, n), 10 ** random.uniform(-6, 6, n + m)
    sparse = values * ((random.random((n, m)) < 0.6) | (values == values.max(1, keepdims=True)))
    assert_equilibrium(sw.FisherMarket(sparse, wide[:n], wide[n:], "ces", sigma).solve())
    assert_equilibrium(sw.ExchangeMarket(values, random.random((n, m)) ** 4, "ces", sigma).solve())


def test_closed_forms():
    eq = sw.FisherMarket([[1, 3], [1, 1]], [4, 2], [1, 2], "cobb-douglas").solve()
    assert_allclose(eq.prices, [2, 2])
    assert_allclose(eq.utilities, [0.5**0.25 * 1.5**0.75, 0.5])
    eq = sw.FisherMarket([[1, 3]], 14, [1, 4], "ces", 2).solve()
    assert_allclose(eq.prices, [2, 3])  # in the ratio of the marginal utilities, 1 : 3 / √4
    assert_allclose(eq.utilities, [(1 + 3 * 2) ** 2])


@pytest.mark.parametrize("sigma", [0.4, 1, 8])
def test_the_error_sees_a_bundle_that_is_not_the_best(sigma):
    judge = sw.FisherMarket([[1, 1], [1, 1]], utility="ces", elasticity=sigma)._participants().judge
    amounts, rho = np.array([0.8, 0.2, 0.2, 0.8]), 1 - 1 / sigma
    mean = np.mean(amounts**rho) ** (1 / rho) if rho else 0.4
    assert judge.error(judge.trade_of(np.ones(2), amounts)) == pytest.approx(1 - mean / 0.5)


def test_a_start_chooses_among_equilibria():
    """Kehoe's economy (1991) has a symmetric one between two others."""
    market = sw.ExchangeMarket([[1024, 1], [1, 1024]], [[12, 1], [1, 12]], "ces", 0.2)
    ratios = []
    for guess in [1, 1], [1, 9], [9, 1]:
        eq = market.solve(start=sw.FisherMarket(np.eye(2), guess).solve())
        assert_equilibrium(eq)
        ratios.append(eq.prices[0] / eq.prices.sum())
    assert ratios == pytest.approx([0.5, 0.1129, 0.8871], abs=1e-4)


@pytest.mark.parametrize("sigma", [0.2, 20])
@pytest.mark.parametrize("make", [gallery.uniform_market, gallery.exchange_market])
def test_a_start_saves_iterations(make, sigma):
    market = make(80)
    market.utility, market.elasticity = "ces", sigma
    before = market.solve()
    market.elasticity = 1.0001 * sigma
    assert_equilibrium(warm := market.solve(start=before))
    assert warm.result.iterations < market.solve().result.iterations


def test_dirty_data():
    values = [[1, 1, 1, 0], [0, 0, 0, 0], [2, 1, 0, 0], [0, 0, 5, 0]]
    eq = sw.FisherMarket(values, [2, 1, 0, 1], [1, 1, 0, 1], "ces", [3, 9, 9, 9]).solve()
    assert eq.success
    assert_allclose(eq.prices, [1, 1, np.inf, 0])
    assert_allclose(eq.spent, [2, 0, 0, 0])
    assert eq.market.solve(start=eq).success
    assert sw.FisherMarket([[0]], utility="cobb-douglas").solve().success
    assert sw.ExchangeMarket([[0]], [[1]], "cobb-douglas").solve().success


def test_parts_of_an_exchange():
    values, owned = np.kron(np.eye(2), [[1, 2], [3, 1]]), np.diag([1.0, 2, 30, 40])
    assert_equilibrium(eq := sw.ExchangeMarket(values, owned, "ces", 0.5).solve())
    assert eq.budgets.reshape(2, 2).mean(axis=1) == pytest.approx(1)
    values[0, 3] = 1e-3
    assert sw.ExchangeMarket(values, owned).solve().success
    result = sw.ExchangeMarket(values, owned, "ces", 2).solve().result
    assert result.status == "infeasible"
    assert "agent 0 would spend on good 3" in result.message


def test_prices_beyond_floating_point():
    market = gallery.exchange_market(100, draws=2)
    market.utility, market.elasticity = "ces", 0.1
    result = market.solve().result
    assert (result.status, "too far apart" in result.message) == ("stalled", True)


def test_limits_and_options():
    market = gallery.uniform_market(50, utility="ces", elasticity=30)
    assert market.solve(max_iter=1).result.status == "iteration_limit"
    assert market.solve(time_limit=0).result.status == "time_limit"
    assert market.solve(callback=lambda _: True).result.status == "interrupted"
    assert_equilibrium(eq := market.solve(method="josephy-newton", backend="superlu"))
    assert (eq.result.method, eq.result.backend) == ("josephy-newton", "superlu")
    for method in "forest-pivots", "full-newton":
        with pytest.raises(ValueError, match="method"):
            market.solve(method=method)
    with pytest.raises(ValueError, match="not a linear problem"):
        market.to_problem()


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ({"utility": "ces"}, "needs an elasticity"),
        ({"elasticity": 2}, "is for the utility 'ces', not 'linear'"),
        ({"utility": "cobb-douglas", "elasticity": 2}, "is for the utility 'ces'"),
        ({"utility": "ces", "elasticity": [2, 0]}, r"be positive, but elasticity\[1\] is 0"),
        ({"utility": "ces", "elasticity": np.inf}, "be finite"),
        ({"utility": "ces", "elasticity": [1, 2, 3]}, "have 2 entries"),
    ],
)
def test_bad_elasticities_are_named(given, complaint):
    for make in sw.FisherMarket, lambda values, **rest: sw.ExchangeMarket(values, values, **rest):
        with pytest.raises(ValueError, match=complaint):
            make(np.eye(2), **given)


@pytest.mark.parametrize("is_exchange", [False, True])
def test_the_command_line(tmp_path, monkeypatch, capsys, is_exchange):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "v.csv").write_text("buyer,tea,jam\nAna,2,1\nBo,1,3\n")
    (tmp_path / "own.csv").write_text("buyer,tea,jam\nAna,1,0\nBo,0,1\n")
    (tmp_path / "e.csv").write_text("buyer,elasticity\nBo,0.5\nAna,4\n")
    command = ["market", "v.csv", "--utility", "ces", *["--endowments", "own.csv"] * is_exchange]
    for flag, sigma in ("e.csv", [4, 0.5]), ("3", 3):
        assert (
            cli.main([*command, "--elasticity", flag, "--json", "--out", "o", "--plot", "p.png"])
            == 0
        )
        prices = {
            row["good"]: row["price"] for row in json.loads(capsys.readouterr().out)["dearest"]
        }
        data = [[2, 1], [1, 3]], *[np.eye(2)] * is_exchange
        eq = (sw.ExchangeMarket if is_exchange else sw.FisherMarket)(
            *data, utility="ces", elasticity=sigma
        ).solve()
        assert [prices["tea"], prices["jam"]] == pytest.approx(eq.prices)
    assert any(
        "CES utilities of elasticity 3" in text.get_text() for text in market_figure(eq).texts
    )
    for wrong in [], ["--elasticity", "-1"], ["--elasticity", "2", "--utility", "linear"]:
        assert cli.main([*command, *wrong]) == 2
        assert "--elasticity" in capsys.readouterr().err


@pytest.mark.parametrize("seed", range(2))
def test_a_ring_of_near_substitutes(seed):
    ring = np.eye(50) + np.roll(np.eye(50), 1, axis=1)
    values = ring * np.random.default_rng(seed).uniform(0.1, 1, (50, 50))
    assert_equilibrium(sw.ExchangeMarket(values, np.eye(50), "ces", 30).solve())


def test_a_column_of_elasticities_is_not_sold(tmp_path):
    (path := tmp_path / "v.csv").write_text("buyer,tea,jam,Elasticity\nAna,2,1,3\nBo,1,3,0.5\n")
    with pytest.raises(ValueError, match="'Elasticity' is read as a good"):
        sw.read_market(path, utility="ces", elasticity=path)
    market = sw.read_market(path, utility="ces", elasticity=path, ignore=["Elasticity"])
    assert (list(market.goods), market.elasticity.tolist()) == (["tea", "jam"], [3, 0.5])


@pytest.mark.parametrize("seed", [8, 10])
def test_a_path_that_turns_back(seed):
    market = gallery.exchange_market(100, seed=seed)
    market.utility, market.elasticity = "ces", 0.1
    assert_equilibrium(market.solve())
