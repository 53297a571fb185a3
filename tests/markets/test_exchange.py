"""`ExchangeMarket`: equilibria, and economies that have none."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from definitions import exchange_error
from hypothesis import given, settings
from hypothesis import strategies as st
from test_nash import EXACT, KINDS, SEEDS

import sparsewlcp as sw


def solved(values, endowments, **options):
    eq = sw.ExchangeMarket(values, endowments).solve(**options)
    assert eq.success, eq.result.message
    assert max(eq.error, exchange_error(eq, values, endowments)) <= EXACT
    incomes = sp.csr_array(endowments) @ eq.prices
    assert incomes.mean() == pytest.approx(1, rel=1e-13)
    assert eq.budgets == pytest.approx(incomes)
    assert eq.spent == pytest.approx(incomes)
    return eq


def economy(agents, kind, seed=0, draws=6):
    market = sw.gallery.exchange_market(agents, draws=draws, seed=seed)
    market.values.data = KINDS[kind](np.random.default_rng(seed), market.values.nnz)
    return market.values, market.endowments


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("agents", [1, 30, 600])
def test_the_equilibrium(agents, kind):
    solved(*economy(agents, kind))


@settings(max_examples=60)
@given(SEEDS, st.integers(1, 8), st.sampled_from(list(KINDS)))
def test_any_endowments(seed, agents, kind):
    random, (values, own) = np.random.default_rng(seed), economy(agents, kind, seed, draws=3)
    solved(values, own + random.random(own.shape) * (random.random(own.shape) < 0.3))


def test_trade_among_neighbours_on_a_ring():
    random = np.random.default_rng(0)
    offsets = [-119, -2, -1, 1, 2]
    bands = [random.uniform(0.1, 1, 120 - abs(k)) for k in offsets]
    solved(sp.diags_array(bands, offsets=offsets), sp.eye_array(120))


def test_equal_shares_of_everything_give_the_fisher_market():
    market = sw.gallery.tied_market(60)
    shares = market.budgets / market.budgets.sum()
    eq = solved(market.values, np.outer(shares, market.supply))
    assert eq.prices == pytest.approx(market.solve().prices / market.budgets.mean(), rel=1e-11)


@pytest.mark.parametrize("seed", range(6))
def test_small_cases_agree_with_clarabel(seed):
    """By the convex program of Devanur, Garg and Végh (2016), in the money y that is spent."""
    values = np.random.default_rng(seed).uniform(0.1, 1, (5, 5)) * (1 - np.eye(5))
    p, beta, y = cp.Variable(5), cp.Variable(5), cp.Variable((5, 5), nonneg=True)
    objective = cp.sum(cp.rel_entr(p, beta)) - cp.sum(cp.multiply(y, np.log(values + np.eye(5))))
    limits = [cp.sum(y, axis=0) == p, cp.sum(y, axis=1) == p, cp.diag(y) == 0, cp.sum(p) == 5]
    limits += [values[i] * beta[i] <= p for i in range(5)]
    cp.Problem(cp.Minimize(objective), limits).solve(cp.CLARABEL)
    theirs = p.value / beta.value
    assert solved(values, np.eye(5)).utilities == pytest.approx(theirs, rel=1e-3)


def test_movietweetings(data):
    values = sw.read_market(data / "movietweetings" / "ratings-10K.dat").values
    solved(values, (values > 0).astype(float))  # each brings a copy of what it has rated


@pytest.mark.parametrize("outside", [0, 1e3])
def test_parts_with_no_way_back_between_them(outside):
    """The first two parts may covet goods of the next, which must then be too dear for them."""
    values, owned = zip(*map(economy, (20, 400, 3), KINDS), strict=False)
    values = sp.block_diag(values, format="lil")
    values[0, 30] = values[25, 421] = outside
    eq = solved(values.tocsr(), sp.block_diag(owned))
    assert eq.allocation[0, 30] == eq.allocation[25, 421] == 0


def test_an_economy_without_an_equilibrium_names_the_owners_and_the_goods():
    """Gale's: Ana would sell her jam, but Bo has nothing that she wants."""
    values = {"Ana": {"tea": 1}, "Bo": {"jam": 1}, "Cy": {"pie": 1}}
    owned = {"Ana": {"tea": 1, "jam": 1}, "Bo": {"jam": 1}, "Cy": {"pie": 1}}
    result = sw.ExchangeMarket(values, owned).solve().result
    assert result.status == "infeasible"
    assert [x for x in (*values, "tea", "jam", "pie") if f"'{x}'" in result.message] == [
        "Ana",
        "jam",
    ]


@settings(max_examples=150)
@given(SEEDS, st.integers(1, 5), st.integers(1, 5))
def test_there_is_an_equilibrium_just_when_gales_condition_holds(seed, agents, goods):
    """No group may own all that it wants, and also something that only outsiders want."""
    random = np.random.default_rng(seed)
    values, owned = random.integers(1, 4, (2, agents, goods))
    for table in values, owned:
        keep = random.random(table.shape) < 0.15
        keep[np.arange(agents), random.integers(goods, size=agents)] = True
        keep[random.integers(agents, size=goods), np.arange(goods)] = True
        table *= keep
    groups = (np.array([k >> i & 1 for i in range(agents)], bool) for k in range(1, 2**agents))
    stuck = any(
        not owned[~group][:, wanted].any() and owned[group][:, ~wanted].any()
        for group in groups
        for wanted in [values[group].any(axis=0)]
    )
    if stuck:
        assert sw.ExchangeMarket(values, owned).solve().result.status == "infeasible"
    else:
        solved(values, owned)


def test_dirty_data_is_left_out_and_counted():
    values = [[1, 2, 0, 9], [3, 1, 0, 0], [0, -1, 0, 0], [1, 1, 0, 0], [1, 0, 0, 0]]
    owned = [[2, 0, 0, 0], [0, 1, 0, 0], [4, 0, 0, 0], [0, 0, 0, 0], [0, 0, 7, 0]]
    eq = solved(np.maximum(values, 0), owned)
    assert eq.allocation[2:].toarray().tolist() == [owned[2], [0] * 4, [0] * 4]
    assert eq.prices / eq.prices[1] == pytest.approx([0.5, 1, 0, 4.5])
    assert sw.ExchangeMarket(values, owned).warning.split("; ") == [
        "1 value of zero or less read as not wanted",
        "1 buyer wanting nothing left out",
        "2 buyers without an income left out",
        "1 good without supply",
        "1 good without demand priced at 0",
    ]


def test_nothing_to_trade():
    eq = sw.ExchangeMarket([[1, 0]], [[0, 1]]).solve()
    assert eq.success
    assert eq.allocation.nnz == 0


@pytest.mark.parametrize("unit", [1e-30, 1e30])
def test_units_change_only_the_prices(unit):
    values, owned = (table.toarray() for table in economy(12, "uniform"))
    units = np.where(np.arange(12) % 2, unit, 1)
    usual, eq = solved(values, owned), solved(values / units, owned * units)
    assert eq.prices * units == pytest.approx(usual.prices, rel=1e-10)


VALUES = pd.DataFrame({"tea": [1, 3], "jam": [2, 1]}, index=["Ana", "Bo"])
ROWS = [("Bo", "jam", 1), ("Ana", "tea", 2)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "owned",
    [
        [[2, 0], [0, 1]],
        {"Bo": {"jam": 1}, "Ana": {"tea": 2}},
        {"jam": {"Bo": 1}, "tea": {"Ana": 2}},
        pd.DataFrame({"jam": [1, 0], "tea": [None, 2]}, index=["Bo", "Ana"]),
        *(
            pd.DataFrame(ROWS, columns=["agent", "good", name])
            for name in ("endowment", "quantity", "amount", "owns", "stock", "supply")
        ),
    ],
)
def test_endowments_are_matched_by_label(owned):
    tables = sw.ExchangeMarket(VALUES, owned).solve().tables()
    assert tables.prices.price.to_dict() == pytest.approx({"tea": 0.5, "jam": 1})
    assert tables.buyers.utility.to_dict() == pytest.approx({"Ana": 2, "Bo": 6})


@pytest.mark.parametrize(
    ("owned", "message"),
    [
        (None, "endowments must hold numbers"),
        ([[1, 0, 0], [0, 1, 0]], r"must have the shape \(2, 2\)"),
        ([[1, 0], [np.inf, 1]], r"endowments\[1, 0\] is inf"),
        ({"Ana": {"tea": 1}, "Bo": {"jam": -1}}, r"endowments\['Bo', 'jam'\] is -1"),
        ({"Ana": {"tea": 1, "gin": 1}}, "good 'gin' is not in the valuations"),
        ("owned.csv", "endowments is a path"),
    ],
)
def test_bad_endowments_are_named(owned, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sw.ExchangeMarket(VALUES, owned)


@pytest.mark.parametrize("limit", [{"max_iter": 9}, {"time_limit": 0}])
def test_a_limit_ends_it(limit):
    eq = sw.gallery.exchange_market(300).solve(**limit)
    assert eq.result.status in ("iteration_limit", "time_limit")
    assert EXACT < eq.error < np.inf


def test_prices_beyond_double_precision_are_an_error():
    with pytest.raises(ValueError, match="too far apart"):
        sw.ExchangeMarket(np.eye(40) + 1e10 * np.eye(40, k=1), np.eye(40)).solve()


def test_endowments_with_the_same_labels_on_both_sides_are_laid_out_like_the_values():
    values, owned = (
        pd.DataFrame(x, [*"ab"], [*"ab"]) for x in ([[1, 2], [3, 1]], [[0, 1], [5, 0]])
    )
    market = sw.ExchangeMarket(values, owned, transposed=True)
    assert market.endowments.toarray().tolist() == [[0, 5], [1, 0]]


@pytest.mark.parametrize("kind", [sw.FisherMarket, sw.ExchangeMarket, sw.NashWelfare])
def test_a_path_in_place_of_the_values_is_named(kind):
    with pytest.raises(TypeError, match="values is a path; pass the table itself"):
        kind("values.csv", None)
