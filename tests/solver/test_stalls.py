"""Solvable problems on which a path is easily held back, or loses its digits."""

import numpy as np
import pytest
import scipy.sparse as sp

import sparsewlcp as sw
from asv_benchmarks import stalls
from sparsewlcp import deadline
from sparsewlcp.backends import policy


@pytest.mark.parametrize(
    ("make", "size", "seed"),
    [
        (stalls.minimax_fit, 200, 0),
        (stalls.minimax_fit, 100, 1),
        (stalls.wide_weights, 2000, 2),
        (stalls.min_cost_flow, 30, 106),
        (stalls.tied_program, 1000, 100),
        (stalls.second_objective, 300, 11),
        (stalls.spread_psd, 1000, 101),
        (stalls.thin_pair, 300, 108),
    ],
)
def test_the_proximal_term_holds_no_path_back(make, size, seed):
    case = make(size, seed)
    result = sw.solve(**case.problem)
    is_right, why = stalls.judge(case, str(result.status), result.x)
    assert is_right, why


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("spread", [{"orders": 6}, {"orders": 12}, {"noise": 1e-8}])
@pytest.mark.parametrize("n", [200, 400])  # on both sides of where working sets begin
def test_matching_with_wide_values_or_near_ties(n, spread, seed):
    market = stalls.matching(n, seed, **spread)
    shares = sw.NashWelfare(market.values, market.weights, max_each=1, max_total=1).solve()
    assert shares.success
    assert stalls.matching_error(market, shares.allocation) <= 1e-7


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("caps", [["max_each"], ["max_total"], ["max_each", "max_total"]])
def test_nash_welfare_with_every_documented_range_at_once(caps, seed):
    market, random = stalls.matching(200, seed, orders=12), np.random.default_rng(seed)
    sizes = {"supply": 200, "max_each": market.values.nnz, "max_total": 200}
    limits = {name: 10 ** random.uniform(-3, 3, sizes[name]) for name in ["supply", *caps]}
    shares = sw.NashWelfare(market.values, market.weights, **limits).solve()
    assert shares.success
    X, prices = shares.allocation, shares.prices
    sold = X.sum(0) / limits["supply"]
    assert (sold <= 1 + 1e-9).all()
    assert (sold[prices > 0] >= 1 - 1e-9).all()
    assert (X.sum(1) <= limits.get("max_total", np.inf) * (1 + 1e-9)).all()


def test_a_schur_complement_that_cancels_gives_way_to_the_whole_matrix():
    market = stalls.matching(200, 0, orders=8)
    problem = sw.NashWelfare(market.values, market.weights, max_each=1, max_total=1).to_problem()
    result = problem.solve()
    assert result.success
    assert result.systems[0].rows < result.systems[-1].rows == problem.n


def test_pivoted_lu_meets_a_row_whose_links_it_left_out():
    A = sp.csr_array([[1e-9, 1, 1], [-1, 1e-9, 0], [-1, 0, 1e17]])
    x = np.array([1e8, 1e-3, 2e-9])
    solve, _ = policy._pivoted_lu(A, "COLAMD")
    assert solve(A @ x)[2] == pytest.approx(x[2], rel=1e-12)


def test_pivoted_lu_is_not_begun_if_its_fill_cannot_be_had_in_time(monkeypatch):
    n, random = 20_000, np.random.default_rng(0)
    A = sp.random_array((n, n), density=4 / n, rng=random) + sp.eye_array(n)
    monkeypatch.setattr(deadline, "perf_counter", lambda: 0.0)
    with deadline.until(1.0), pytest.raises(deadline.OutOfTimeError):
        policy._pivoted_lu(sp.csr_array(A), "COLAMD")


def test_singular_equations_are_refuted_by_their_own_steps(monkeypatch):
    monkeypatch.setattr("scipy.optimize.linprog", None)  # the search would take far longer
    T = sp.diags_array([-1.0, 1.3], offsets=[-1, 1], shape=(41, 41))
    q = np.random.default_rng(0).normal(size=41**2)
    assert sw.solve(sp.kronsum(T, 0.7 * T), q, lower=-np.inf).status == "infeasible"
