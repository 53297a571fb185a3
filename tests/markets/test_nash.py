"""`NashWelfare`: the optimum, its rounding, and disagreement points that cannot be met."""

import pickle

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from definitions import shares_error
from hypothesis import given, settings
from hypothesis import strategies as st

import sparsewlcp as sw
from sparsewlcp.markets.nash.working_set import FEW, WorkingSet

EXACT = 1e-11
SEEDS = st.integers(0, 2**32)
KINDS = {
    "uniform": lambda random, n: random.uniform(0.01, 1, n),
    "tied": lambda random, n: random.integers(1, 6, n) * 1.0,
    "equal": lambda random, n: np.ones(n),
    "six orders": lambda random, n: 10 ** random.uniform(-3, 3, n),
}


def drawn(random, buyers, goods, kind, draws=8):
    values = sw.gallery.uniform_market(buyers, goods, draws=draws, seed=random.integers(99)).values
    values.data = KINDS[kind](random, values.nnz)
    return values


def solved(values, weights=1, supply=1, each=np.inf, total=np.inf, floor=0, **options):
    limits = {"max_each": each, "max_total": total, "disagreement": floor}
    shares = sw.NashWelfare(values, weights, supply, **limits).solve(**options)
    assert shares.success, shares.result.message
    assert shares.error <= EXACT
    assert shares_error(shares, values, weights, supply, each, total, floor) <= EXACT
    return shares


def assert_well_rounded(shares, values, supply, each, total):
    V, whole = sp.csr_array(values), shares.rounded()
    units = whole.toarray()
    assert sp.issparse(whole)
    assert (units == units.round()).all()
    assert abs(units - shares.allocation).max() < 1
    assert ((units >= 0) & (units <= each)).all()
    assert (units.sum(axis=0) <= supply).all()
    assert (units.sum(axis=1) <= total).all()
    loss = shares.utilities - V.multiply(whole).sum(axis=1)
    assert (loss < V.max(axis=1).toarray().ravel()).all()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("buyers", [FEW // 10, FEW // 2])
@pytest.mark.parametrize(
    ("supply", "each", "total"), [(20, 1, 3), (5, 1, 2), (8, 1, np.inf), (8, np.inf, 2), (1, 1, 1)]
)
def test_the_optimum_on_both_sides_of_the_working_set(kind, buyers, supply, each, total):
    random = np.random.default_rng(buyers)
    values = drawn(random, buyers, buyers // 5, kind)
    shares = solved(values, random.uniform(0.5, 1.5, buyers), supply, each, total)
    assert_well_rounded(shares, values, supply, each, total)


@settings(max_examples=120)
@given(SEEDS, st.integers(1, 9), st.integers(1, 7), st.sampled_from(list(KINDS)))
def test_rounding_keeps_every_cap_and_costs_less_than_one_unit(seed, buyers, goods, kind):
    random = np.random.default_rng(seed)
    values, supply = drawn(random, buyers, goods, kind, 4), random.integers(1, 7, goods)
    each, total = (random.choice([1, 2, 3, np.inf], shape) for shape in (values.shape, buyers))
    shares = solved(values, random.uniform(0.2, 3, buyers), supply, each, total)
    assert_well_rounded(shares, values, supply, each, total)


def test_rounding_favours_whoever_had_most_of_a_unit():
    weights = [1, 1, 17, 1]
    assert solved(np.ones((4, 1)), weights).rounded().toarray().ravel().tolist() == [0, 0, 1, 0]


@pytest.mark.parametrize("seed", range(12))
def test_small_cases_agree_with_clarabel(seed):
    random = np.random.default_rng(seed)
    V = drawn(random, 7, 5, ["uniform", "tied"][seed % 2], 5).toarray()
    weights, supply, total = (random.uniform(0.5, 2, n) for n in (7, 5, 7))
    each, floor = random.uniform(0.2, 1, V.shape), V.max(axis=1) * random.uniform(-0.1, 0.1, 7)
    x = cp.Variable(V.shape, nonneg=True)
    utilities = cp.sum(cp.multiply(V, x), axis=1)
    limits = [cp.sum(x, axis=0) <= supply, x <= each, cp.sum(x, axis=1) <= total]
    tight = {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10, "tol_feas": 1e-10}
    best = cp.Problem(cp.Maximize(weights @ cp.log(utilities - floor)), limits)
    best.solve(cp.CLARABEL, **tight)
    shares = solved(V, weights, supply, each, total, floor)
    assert weights @ np.log(shares.utilities - floor) == pytest.approx(best.value, abs=1e-8)
    assert shares.utilities == pytest.approx(utilities.value, rel=1e-4)
    assert shares.prices == pytest.approx(limits[0].dual_value, rel=1e-3, abs=1e-4)


@pytest.mark.parametrize("size", ["10K", "100K"])
def test_movietweetings(data, size):
    values = sw.read_market(data / "movietweetings" / f"ratings-{size}.dat").values
    solved(values, supply=2, each=1, total=3)


def test_parts_that_share_no_good_are_solved_as_if_alone():
    random = np.random.default_rng(0)
    parts = [
        drawn(random, n, n // 4, kind) for n, kind in zip((300, 40, 8, 90), KINDS, strict=True)
    ]
    together = solved(sp.block_diag(parts), supply=6, each=1, total=2)
    alone = [solved(part, supply=6, each=1, total=2).utilities for part in parts]
    assert together.utilities == pytest.approx(np.concatenate(alone), rel=1e-9)


@pytest.mark.parametrize("caps", [{}, {"max_each": 1, "max_total": 1000}])
def test_without_caps_that_bind_it_is_the_fisher_market(caps):
    market = sw.gallery.tied_market(400)
    shares, eq = sw.NashWelfare(market.values, market.budgets, **caps).solve(), market.solve()
    assert shares.error <= EXACT
    assert shares.prices == pytest.approx(eq.prices, rel=1e-12)
    assert shares.utilities == pytest.approx(eq.utilities, rel=1e-12)


@pytest.mark.parametrize("agents", [12, 150])
@pytest.mark.parametrize("share", [0, 0.95, -1])
def test_matching_with_a_disagreement_point(agents, share):
    values = np.random.default_rng(agents).random((agents, agents))
    floor = share * solved(values, each=1, total=1).utilities
    whole = solved(values, each=1, total=1, floor=floor).rounded().toarray()
    assert (whole.sum(axis=0) == 1).all()
    assert (whole.sum(axis=1) == 1).all()


def test_nash_bargaining_splits_the_surplus_by_weight():
    shares = solved([[1.0], [2.0]], weights=[1, 3], supply=10, floor=[2, 8])
    assert shares.allocation.toarray().ravel() == pytest.approx([2 + 1, 4 + 3], rel=1e-13)


@pytest.mark.parametrize("backend", ["superlu", "qdldl", "cg", "gmres", "dense"])
def test_every_backend(backend):
    solved(sw.gallery.tied_market(400).values, supply=20, each=1, total=3, backend=backend)


def test_the_result_is_for_the_whole_problem():
    welfare = sw.gallery.capped_market(400)
    problem, result = welfare.to_problem(), welfare.solve().result
    assert problem.M @ result.x + problem.q == pytest.approx(result.s, abs=1e-12)
    assert result.residual <= 1e-13


@pytest.mark.parametrize("unit", [1e-200, 1e-6, 1e9, 1e200])
def test_a_buyers_units_change_nothing(unit):
    values, floor = np.array([[3.0, 1, 2], [2, 1, 4], [5, 2, 1]]), np.array([1.5, 0, 1])
    units, usual = np.array([unit, 1, 1]), solved(values, total=1, floor=floor)
    shares = solved(values * units[:, None], total=1, floor=floor * units)
    assert shares.utilities / units == pytest.approx(usual.utilities, rel=1e-11)


@pytest.mark.parametrize("others", [3, FEW // 2])
@pytest.mark.parametrize("claim", [0.6, 0.5])
def test_rivals_who_cannot_both_gain_are_named_and_nobody_else(others, claim):
    market = sw.gallery.tied_market(others, max(others // 2, 3))
    values = sp.block_diag([market.values, np.ones((2, 1))])
    welfare = sw.NashWelfare(values, max_total=1, disagreement=[0.01] * others + [claim, 0.5])
    welfare.buyers = [*range(others), "Ana", "Bo"]
    result = welfare.solve().result
    assert result.status == "infeasible"
    assert "buyers 'Ana', 'Bo' cannot" in result.message


@pytest.mark.parametrize(
    "limits", [{"max_each": 0.3}, {"max_total": 0.6}, {"max_total": 0}, {"supply": [0, 0, 1]}]
)
def test_a_buyer_whose_own_limits_leave_it_short_is_named(limits):
    values = {"Ana": {"tea": 3, "jam": 3}, "Bo": {"pie": 1}}
    result = sw.NashWelfare(values, disagreement={"Ana": 2, "Bo": 0}, **limits).solve().result
    assert result.status == "infeasible"
    assert "buyer 'Ana' cannot" in result.message


@settings(max_examples=25)
@given(SEEDS, st.sampled_from([6, FEW // 5]), st.sampled_from(list(KINDS)))
def test_nothing_beyond_the_pareto_frontier_can_be_met_and_all_within_it_can(seed, buyers, kind):
    values, limits = drawn(np.random.default_rng(seed), buyers, buyers // 2, kind), (1, 2, 0.8, 1.5)
    frontier = solved(values, *limits).utilities
    solved(values, *limits, floor=0.95 * frontier)
    beyond = sw.NashWelfare(values, 1, 2, max_each=0.8, max_total=1.5, disagreement=1.01 * frontier)
    assert beyond.solve().result.status == "infeasible"


def test_a_working_set_whose_solve_fails_is_only_a_setback(monkeypatch):
    whole_point, calls = WorkingSet.whole_point, []

    def failing_once(self, x):
        calls.append(x)
        return whole_point(self, x * (len(calls) > 1))

    monkeypatch.setattr(WorkingSet, "whole_point", failing_once)
    solved(sw.gallery.uniform_market(500).values, supply=10, each=1, total=3)
    assert len(calls) > 1


def test_dirty_data_is_left_out_and_counted():
    values = [[2, 1, 0, 4], [0, -1, 0, 0], [1, 1, 0, 0], [1, 3, 0, 0], [5, 0, 0, 0]]
    welfare = sw.NashWelfare(values, [1, 1, 0, 1, 1], [1, 1, 1, 0], max_total=[0.5, 1, 1, 5, 0])
    shares, clean = welfare.solve(), solved([[2, 1], [1, 3]], total=[0.5, 5])
    assert shares.utilities[[0, 3]] == pytest.approx(clean.utilities)
    assert shares.allocation[[1, 2, 4]].nnz == 0
    assert shares.prices == pytest.approx([*clean.prices, 0, 4 - 2 + clean.prices[0]])
    assert welfare.warning.split("; ") == [
        "1 value of zero or less read as not wanted",
        "1 value with a cap of 0 left out",
        "2 buyers wanting nothing left out",
        "1 buyer without a weight left out",
        "1 good without supply",
        "1 good without demand priced at 0",
    ]


@pytest.mark.parametrize("nothing", [{"supply": 0}, {"weights": 0}, {"max_each": 0}])
def test_nothing_to_share(nothing):
    shares = sw.NashWelfare([[1, 2], [3, 4]], **nothing, max_total=1).solve()
    assert shares.success
    assert shares.allocation.nnz == shares.rounded().nnz == shares.error == 0


VALUES = pd.DataFrame({"tea": [3, 2], "jam": [1.5, 0], "pie": [2, 2.5]}, index=["Ana", "Bo"])
CAPS = np.array([[0.25, np.inf, 0.5], [1, 0, 0.125]])
LONG = [("Bo", "pie", 0.125), ("Ana", "jam", np.inf), ("Ana", "tea", 0.25), ("Bo", "tea", 1)]
LONG = pd.DataFrame([*LONG, ("Ana", "pie", 0.5)], columns=["buyer", "good", "cap"])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "caps",
    [
        CAPS,
        CAPS.tolist(),
        sp.csc_matrix(CAPS),
        LONG,
        pd.DataFrame(CAPS, VALUES.index, VALUES.columns).iloc[::-1, ::-1],
        pd.DataFrame(CAPS, VALUES.index, VALUES.columns).T,
        pd.DataFrame(CAPS, VALUES.index, VALUES.columns).to_dict("index"),
    ],
)
def test_a_cap_for_each_valuation(caps):
    shares = sw.NashWelfare(VALUES, max_each=caps).solve()
    expected = [[31 / 192, 1, 0.5], [161 / 192, 0, 0.125]]  # where 3 / u_Ana = 2 / u_Bo
    assert shares.allocation.toarray() == pytest.approx(np.array(expected), abs=1e-13)
    assert shares_error(shares, VALUES.to_numpy(), each=CAPS) <= EXACT


@pytest.mark.parametrize("kind", [sp.csr_array, sp.csc_array, sp.coo_matrix])
def test_flat_caps_go_with_the_data_of_sparse_values(kind):
    values = kind(np.array([[1.0, 2], [3, 4]]))
    shares = sw.NashWelfare(values, max_each=values.data / 10).solve()
    assert shares.allocation.toarray() == pytest.approx(values.toarray() / 10)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"weights": [1, -1]}, r"weights\[1\] is -1"),
        ({"weights": {"Ana": 1}}, "no weight for buyer 'Bo'"),
        ({"supply": [1, 2]}, "supply must be a scalar or have 3 entries"),
        ({"max_total": {"Ana": 1, "Bo": -2}}, "max_total of buyer 'Bo' is negative"),
        ({"max_total": [1, np.nan]}, r"max_total\[1\] is nan"),
        ({"max_total": "caps.csv"}, "max_total is a path"),
        ({"max_each": -1}, "max_each must not be negative"),
        ({"max_each": np.nan}, "max_each must not be NaN"),
        ({"max_each": [1, 1, 1]}, "max_each must have two dimensions"),
        ({"max_each": np.ones((3, 2))}, r"max_each must have the shape \(2, 3\)"),
        ({"max_each": -CAPS}, r"max_each\['Ana', 'tea'\] is -0.25"),
        ({"max_each": LONG[1:]}, "no cap for 'Bo', 'pie'"),
        ({"max_each": {"Cy": {"tea": 1}}}, "buyer 'Cy' is not in the valuations"),
        ({"max_each": {"tea": 1}}, "a number for each buyer and good"),
        ({"max_each": "caps.csv"}, "max_each is a path"),
        ({"disagreement": np.inf}, "disagreement must be finite"),
        ({"max_totals": 1}, "max_totals"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sw.NashWelfare(VALUES, **arguments)


@pytest.mark.parametrize(
    ("limits", "entry"),
    [
        ({"supply": [1, 2.5, 1]}, r"supply\['jam'\] is 2.5"),
        ({"max_total": {"Ana": np.inf, "Bo": 1.5}}, r"max_total\['Bo'\] is 1.5"),
        ({"max_each": np.maximum(CAPS, [1, 1, 0])}, r"max_each\['Ana', 'pie'\] is 0.5"),
    ],
)
def test_fractions_are_not_rounded(limits, entry):
    with pytest.raises(ValueError, match=entry):
        sw.NashWelfare(VALUES, **limits).solve().rounded()


def test_only_a_solution_is_rounded_and_only_exact_methods_find_one():
    welfare = sw.gallery.capped_market(500)
    for limit, status in ({"max_iter": 1}, "iteration_limit"), ({"time_limit": 0}, "time_limit"):
        with pytest.raises(ValueError, match=f"the status is {status}"):
            welfare.solve(**limit).rounded()
    with pytest.raises(ValueError, match="auto or long-step"):
        welfare.solve(method="full-newton")


def test_tables_keep_the_labels_and_the_data_of_their_own_solve():
    welfare = sw.NashWelfare(VALUES, {"Bo": 2, "Ana": 1}, max_total=2)
    shares = pickle.loads(pickle.dumps(welfare.solve()))
    shares.market.weights, shares.market.supply = 5, 0.5
    divisible, whole = shares.tables(), shares.tables(whole=True)
    assert divisible.buyers.weight.to_dict() == {"Ana": 1, "Bo": 2}
    assert divisible.prices.index.tolist() == ["tea", "jam", "pie"]
    assert whole.allocation.amount.tolist() == [1, 1, 1]
    assert whole.buyers.divisible.tolist() == divisible.buyers.utility.tolist()
    assert whole.buyers.total.sum() == 3


def test_a_doubt_is_raised_at_the_callers_line():
    with pytest.warns(UserWarning, match="is read as empty") as caught:
        sw.NashWelfare({"Ana": {"tea": 1, "jam": "n/a"}})
    assert caught[0].filename == __file__


@pytest.mark.parametrize("noise", [1e-12, 1e-14])
def test_caps_among_values_that_differ_by_little_more_than_rounding(noise):
    """No finish can tell which bounds hold, but its point is as good as any."""
    for seed in range(4):
        V = sw.gallery.tied_market(150, 150, draws=6, seed=seed).values
        V.data *= 1 + noise * np.random.default_rng(seed).random(V.nnz)
        shares = sw.NashWelfare(V, 1, 2, max_each=1, max_total=3).solve()
        assert shares.success
        assert shares_error(shares, V, 1, 2, 1, 3) <= 1e-10
