"""The active-set method, how `auto` chooses, and what becomes of a start."""

from itertools import product

import numpy as np
import planted
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import sparsewlcp as sw
from sparsewlcp import gallery
from sparsewlcp.problem.data import WELL_CONDITIONED
from sparsewlcp.solver import portfolio

randoms = st.integers(0, 2**32).map(np.random.default_rng)


def notes(result):
    return [record.note for record in result.history]


def by_enumeration(M, q):
    """The solution for a P-matrix, from each guess in turn."""
    for free in map(np.array, product([False, True], repeat=len(q))):
        x = np.zeros(len(q))
        x[free] = np.linalg.solve(M[free][:, free], -q[free])
        if min(x.min(), (M @ x + q).min()) >= -1e-12:
            return x
    raise AssertionError("M is no P-matrix")


@pytest.mark.parametrize("kind", sorted(planted.UNIQUE))
@given(random=randoms, n=st.integers(1, 40), weighted=st.booleans(), bounded=st.booleans())
@settings(max_examples=25)
def test_planted_problems_are_solved(kind, random, n, weighted, bounded):
    problem, x = planted.plant(random, planted.MATRICES[kind](random, n), weighted, bounded)
    result = sw.solve(**problem, method="active-set")
    assert (result.status, result.method) == ("solved", "active-set")
    assert_allclose(result.x, x, atol=1e-10)


@pytest.mark.parametrize("backend", ["superlu", "qdldl", "rslab", "cholmod", "cg", "gmres"])
@pytest.mark.parametrize(("side", "dimensions"), [(75, 2), (18, 3)])
def test_every_backend_gives_the_answer_of_long_step(backend, side, dimensions):
    problem = gallery.obstacle(side, dimensions)
    result = problem.solve(method="active-set", backend=backend)
    assert (result.status, result.backend) == ("solved", backend)
    assert_allclose(result.x, problem.solve(method="long-step").x, rtol=0, atol=1e-13)


@pytest.mark.parametrize("n", [1_000, 100_000])
def test_a_free_boundary_moves_by_many_cells_in_a_round(n):
    """A string pushed up on its left: at a cell for each round, this would take n / 4 of them."""
    M = sp.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(n, n))
    t = np.arange(1, n + 1) / (n + 1)
    result = sw.solve(M, np.where(t < 0.25, -8, 1) / (n + 1) ** 2)
    assert (result.status, result.method) == ("solved", "active-set")
    assert result.iterations <= 40
    assert np.count_nonzero(result.x) / n == pytest.approx(0.75, abs=2e-3)


@pytest.mark.parametrize("method", ["active-set", "auto"])
@given(random=randoms, n=st.integers(3, 8))
@settings(max_examples=40)
def test_whole_flips_that_cycle_do_not_stop_it(method, random, n):
    A, B = random.standard_normal((2, n, n))
    M, q = 0.01 * A @ A.T + 0.01 * np.eye(n) + B - B.T, random.standard_normal(n)
    result = sw.solve(M, q, method=method)
    assert result.success
    assert_allclose(result.x, by_enumeration(M, q), rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize(
    ("problem", "method"),
    [
        (gallery.obstacle(20), "active-set"),
        (gallery.convection_diffusion(20), "active-set"),
        (gallery.obstacle(20, weighted=True), "long-step"),
        (gallery.power_market(3, 4), "long-step"),
    ],
)
def test_auto_chooses_by_structure_and_a_named_method_answers_itself(problem, method):
    assert problem.solve().method == method
    for named in "long-step", "active-set":
        assert problem.solve(method=named).method == named


def test_auto_moves_on_where_active_sets_do_not_pay():
    random = np.random.default_rng(0)
    B = random.standard_normal((60, 60))
    problem, x = planted.plant(random, 1e-4 * np.eye(60) + B - B.T)
    result = sw.solve(**problem)
    assert (result.status, result.method) == ("solved", "long-step")
    assert result.iterations <= 40
    assert_allclose(result.x, x, atol=1e-8)


@pytest.mark.parametrize("max_iter", [20, portfolio.ROOM - 1, portfolio.ROOM])
def test_a_try_that_fails_does_not_use_up_the_iterations(max_iter):
    membrane = gallery.obstacle(50).M
    plate = membrane @ membrane
    result = sw.solve(plate, plate @ np.sin(np.arange(2500) // 50 / 5) + 1e-5, max_iter=max_iter)
    assert (result.status, result.method) == ("solved", "long-step")


def test_the_gap_is_small_only_at_the_end():
    result = gallery.obstacle(60).solve(method="active-set", callback=lambda r: r.gap < 1e-8)
    assert result.success
    assert result.history[-1].gap < 1e-12


@pytest.mark.parametrize("limit", [1e14, 1e20, 1e30])
def test_a_floating_pair_comes_to_rest_on_a_huge_limit(limit):
    result = sw.solve([[1, -1], [-1, 1]], [1, -3], upper=limit)
    assert result.success
    assert_array_equal(result.x, [limit - 1, limit])


def test_a_market_is_answered_by_long_step():
    assert gallery.uniform_market(50).to_problem().solve().method == "long-step"


@pytest.mark.parametrize("kind", planted.MATRICES)
@given(random=randoms, n=st.integers(2, 12), weighted=st.booleans())
@settings(max_examples=8)
def test_no_claim_is_false_where_the_method_does_not_suit(kind, random, n, weighted):
    problem, _ = planted.plant(random, planted.MATRICES[kind](random, n), weighted, True)
    result = sw.solve(**problem, method="active-set")
    assert result.status != "infeasible"
    assert not result.success or planted.violation(result.x, **problem) <= 1e-9
    assert not sw.solve(*planted.infeasible(random, n, False), method="active-set").success


def test_a_stopped_solve_goes_on():
    solver = sw.Solver(gallery.obstacle(30), method="active-set", max_iter=3)
    assert solver.solve().status == "iteration_limit"
    assert any(solver.solve().success for _ in range(4))


@pytest.mark.parametrize("method", ["auto", "long-step"])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("spike", [1, 1e9])
def test_one_bad_row_does_not_cost_the_start(method, weighted, spike):
    problem = gallery.obstacle(50, weighted=weighted)
    cold = problem.solve(method=method)
    x0 = cold.x.copy()
    x0[1234] += spike
    warm = sw.solve(problem.M, problem.q, problem.w, x0=x0, method=method)
    assert warm.success
    assert warm.work.factorisations <= cold.work.factorisations / 2
    assert_allclose(warm.x, cold.x, atol=1e-12)


def test_the_history_says_when_a_start_was_of_no_use():
    problem = gallery.obstacle(50)
    assert "x0 dropped" not in notes(problem.solve(method="long-step"))
    useless = np.random.default_rng(0).random(problem.n)
    assert notes(sw.solve(problem.M, problem.q, x0=useless, method="long-step"))[0] == "x0 dropped"


@pytest.mark.parametrize("condition", [5, 0.9 * WELL_CONDITIONED, 1.1 * WELL_CONDITIONED, 1e7])
@given(random=randoms, n=st.integers(3, 60))
@settings(max_examples=5)
def test_each_of_a_sequence_of_planted_steps_is_exact(condition, random, n):
    """The check in plain float64 serves only while M is well conditioned."""
    diagonal = 2 * (condition + 1) / (condition - 1)
    M = sp.diags_array([-1.5, diagonal, -0.5], offsets=[-1, 0, 1], shape=(n, n))
    solver, level = sw.Solver(sw.Problem(M, 0)), random.standard_normal(n)
    for unit in 1, 1, 1, 1e-30, 1e-30, 1e30, 1:
        level += 0.1 * random.standard_normal(n)
        x, s = unit * np.maximum(level, 0), unit * np.maximum(-level, 0)
        result = solver.solve(q=s - M @ x)
        assert result.success
        assert_allclose(result.x, x, rtol=0, atol=1e-12 * unit)


def test_time_steps_factor_only_when_the_free_boundary_moves():
    M = sp.diags_array([-1.0, 3.01, -1], offsets=[-1, 0, 1], shape=(200, 200))
    x = payoff = np.linspace(1, -1, 200).clip(1e-3)
    solver, moves = sw.Solver(sw.Problem(M, 0, lower=payoff)), []
    for _ in range(100):
        before, result = x, solver.solve(q=-x)
        x = result.x
        assert (result.status, result.backend) == ("solved", "banded")
        assert planted.violation(x, M, -before, lower=payoff) <= 1e-15
        moves.append(((x == payoff) != (before == payoff)).any())
        assert result.work.factorisations == 0 or any(moves[-2:])
    assert 0 < sum(moves) < 30


def test_the_same_bits_each_run():
    problem = gallery.obstacle(20, 3)
    assert_array_equal(problem.solve().x, problem.solve().x)
