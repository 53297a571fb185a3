"""A market that starts from an earlier equilibrium."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from test_markets import FAMILIES, UTILITIES, assert_exact

import sparsewlcp as sw
from sparsewlcp import gallery


@pytest.mark.parametrize("utility", UTILITIES)
@given(
    family=st.sampled_from(FAMILIES),
    buyers=st.integers(2, 600),
    what=st.sampled_from(["budgets", "supply", "values", "pattern", "utility"]),
    orders=st.sampled_from([0, 0.01, 0.3, 6]),
    seed=st.integers(0, 1000),
)
@settings(max_examples=25)
def test_any_change_gives_the_new_equilibrium(utility, family, buyers, what, orders, seed):
    random, market = np.random.default_rng(seed), family(buyers, seed=seed, utility=utility)
    earlier = market.solve()
    prices = earlier.prices.copy()
    if what == "utility":
        market.utility = UTILITIES[UTILITIES.index(utility) - 1]
    elif what == "pattern":
        market.values = family(buyers, seed=seed + 1).values
    else:
        changed = getattr(market, what).copy()
        entries = changed.data if what == "values" else changed
        entries *= 10 ** random.uniform(-orders, orders, entries.size)
        setattr(market, what, changed)
    assert_exact(market, 1e-10, start=earlier)
    assert_array_equal(earlier.prices, prices)


@pytest.mark.parametrize("utility", UTILITIES)
def test_buyers_and_goods_may_enter_and_leave(utility):
    values = [[8, 4, 2], [2, 6, 5], [1, 1, 9]]
    few = sw.FisherMarket(values, [3, 0, 1], [1, 1, 0], utility)
    all_ = sw.FisherMarket(values, [3, 2, 1], [1, 1, 1], utility)
    for earlier, market in (few, all_), (all_, few):
        eq = market.solve(start=earlier.solve())
        assert eq.success
        assert_allclose(eq.utilities, market.solve().utilities, atol=1e-12)


@pytest.mark.parametrize("utility", UTILITIES)
def test_an_unfinished_start_will_do(utility):
    market = gallery.tied_market(200, utility=utility)
    assert_exact(market, 1e-11, start=market.solve(max_iter=1))


def test_a_start_of_another_market_is_refused():
    table = pd.DataFrame([[2, 1], [1, 3]], index=["ann", "bob"], columns=["tea", "jam"])
    market = sw.FisherMarket(table)
    with pytest.raises(TypeError, match="must be an Equilibrium"):
        market.solve(start=market.solve().prices)
    with pytest.raises(ValueError, match="2 goods, but it has 3"):
        market.solve(start=sw.FisherMarket(np.ones((2, 3))).solve())
    with pytest.raises(ValueError, match="same buyers, in the same order"):
        market.solve(start=sw.FisherMarket(table[::-1]).solve())
