"""Lemke's method, judged by enumeration, planted answers and the definition."""

from dataclasses import replace
from itertools import product

import numpy as np
import planted
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from planted import violation
from scipy.optimize import linprog

import sparsewlcp as sw
from sparsewlcp import gallery
from sparsewlcp.backends.auto import DENSE_ROWS
from sparsewlcp.cli import main
from sparsewlcp.methods.lemke.path import EXCHANGES
from sparsewlcp.methods.lemke.starts import EVERY_BASIS, SOME_BASES

randoms = st.integers(0, 2**32).map(np.random.default_rng)


def has_solution(M, q, lower=0.0, upper=np.inf):
    """By enumeration. A singular active set may have a solution, so each is a linear program."""
    lower, upper = (np.broadcast_to(bound, len(q)) for bound in (lower, upper))
    sides = [
        [0] + [1] * (a > -np.inf) + [-1] * (b < np.inf)
        for a, b in zip(lower.tolist(), upper.tolist(), strict=True)
    ]
    for side in map(np.array, product(*sides)):
        bounds = np.where(side < 0, upper, lower), np.where(side > 0, lower, upper)
        signs = -side[:, None] * M, side * q
        if linprog(0 * q, *signs, M[side == 0], -q[side == 0], np.transpose(bounds)).success:
            return True
    return False


def semidefinite(random, n):
    A, K = random.integers(-2, 3, (n, random.integers(n + 1))), random.integers(-1, 2, (n, n))
    return A @ A.T + K - K.T


def strictly_copositive(random, n):
    return random.integers(0, 4, (n, n)) + np.eye(n, dtype=int) + semidefinite(random, n)


def copositive_plus(random, n):
    """Strictly copositive in one block, and zero in the other, with a skew part across both."""
    K, inside = random.integers(-2, 3, (n, n)), random.random(n) < 0.6
    return strictly_copositive(random, n) * np.outer(inside, inside) + K - K.T


def p_matrix(random, n):
    order = random.permutation(n)
    M = np.tril(random.integers(-3, 4, (n, n)), -1) + np.diag(random.integers(1, 3, n))
    return M[order][:, order]


def z_matrix(random, n):
    return np.diag(random.integers(0, 6, n)) - random.integers(0, 3, (n, n))


def sufficient(random, n):
    return random.integers(1, 4, (n, 1)) * semidefinite(random, n) * random.integers(1, 4, n)


PROMISED = [semidefinite, strictly_copositive, copositive_plus, p_matrix, z_matrix, sufficient]


@pytest.mark.parametrize("family", PROMISED)
@given(random=randoms, n=st.integers(1, 6))
@settings(max_examples=40)
def test_where_theory_promises_an_answer_the_status_is_that_of_enumeration(family, random, n):
    M, q = family(random, n), random.integers(-2, 3, n)
    expected = "solved" if has_solution(M, q) else "infeasible"
    for method in "lemke", "auto":
        result = sw.solve(M, q, method=method)
        assert result.status == expected
        assert not result.success or violation(result.x, M, q) <= 1e-14


@given(random=randoms, n=st.integers(1, 6), bounded=st.booleans())
@settings(max_examples=60)
def test_on_any_small_matrix_no_status_is_false(random, n, bounded):
    n = min(n, 4) if bounded else n
    M, q = random.integers(-2, 3, (n, n)), random.integers(-2, 3, n)
    bounds = random.choice([-np.inf, -1, 0], n), random.choice([0, 2, np.inf], n)
    lower, upper = bounds if bounded else (0, np.inf)
    for method in "lemke", "smoothing", "auto":
        result = sw.solve(M, q, lower=lower, upper=upper, method=method)
        if result.success:
            assert violation(result.x, M, q, 0, lower, upper) <= 1e-14
        elif result.status == "infeasible":
            assert not has_solution(M, q, lower, upper)
        else:
            assert result.status == "stalled"


@pytest.mark.parametrize("kind", planted.MATRICES)
@pytest.mark.parametrize("n", [3, 20, DENSE_ROWS, DENSE_ROWS + 1])
@given(random=randoms, bounded=st.booleans())
@settings(max_examples=4)
def test_planted_answers_with_degenerate_pairs_and_any_bounds_and_units(kind, n, random, bounded):
    problem, x = planted.plant(random, planted.MATRICES[kind](random, n), bounded=bounded)
    rows, columns = 10 ** random.uniform(-3, 3, (2, n))
    result = sw.solve(**planted.rescale(problem, rows, columns), method="lemke")
    assert result.success
    assert violation(result.x * columns, **problem) <= 1e-11
    if kind in planted.UNIQUE:
        assert_allclose(result.x * columns, x, atol=1e-10)


@given(random=randoms, n=st.integers(1, 20))
@settings(max_examples=20)
def test_in_a_box_every_matrix_has_a_solution_and_it_is_found(random, n):
    M, q = random.integers(-3, 4, (n, n)), random.integers(-3, 4, n)
    box = {"lower": random.integers(-2, 1, n), "upper": random.integers(1, 3, n)}
    result = sw.solve(M, q, **box, method="lemke")
    assert result.success
    assert violation(result.x, M, q, **box) <= 1e-14


@pytest.mark.parametrize("bounded", [False, True])
def test_degenerate_solutions_of_rounded_data_are_reached_by_the_first_path(bounded):
    endings = set()
    for random in map(np.random.default_rng, range(12)):
        problem, _ = planted.plant(random, planted.skew(random, 100), bounded=bounded)
        rows, columns = 10 ** random.uniform(-3, 3, (2, 100))
        result = sw.solve(**planted.rescale(problem, rows, columns), method="lemke")
        assert result.success
        assert violation(result.x * columns, **problem) <= 1e-14
        endings |= {record.note for record in result.history}
    assert "restart" not in endings
    assert bounded or "refinement" in endings


def test_a_path_to_a_far_corner():
    M, q = [[0, 3, 0], [-3, -2, -3], [2, 0, -2]], [3, -2, -3]
    assert_array_equal(sw.solve(M, q, upper=1e10, method="lemke").x, [0, 1e10, 1e10])


@given(random=randoms, n=st.integers(2, 25), m=st.integers(0, 10))
@settings(max_examples=20)
def test_a_nonconvex_program_on_a_polytope_has_a_stationary_point(random, n, m):
    H, A = random.normal(size=(n, n)), np.vstack([np.ones(n), random.normal(size=(m, n))])
    M = np.block([[H + H.T, A.T], [-A, np.zeros((m + 1, m + 1))]])
    q = np.append(random.normal(size=n), A @ random.random(n) + random.random(m + 1))
    result = sw.solve(M, q, method="lemke")
    assert result.success
    assert violation(result.x, M, q) <= 1e-13


def test_ties_that_go_round_in_a_circle():
    result = sw.solve([[1, 2, 0], [0, 1, 2], [2, 0, 1]], [-1, -1, -1], method="lemke")
    assert_allclose(result.x, 1 / 3, rtol=1e-15)
    assert "restart" not in [record.note for record in result.history]


@pytest.mark.parametrize("n", [5, 60])
def test_every_ratio_is_tied(n):
    result = sw.solve(np.ones((n, n)), -np.ones(n), method="lemke")
    assert result.success
    assert result.x.sum() == 1


@given(random=randoms, n=st.integers(2, 40), symmetric=st.booleans())
@settings(max_examples=20)
def test_a_ray_of_a_monotone_matrix_is_a_certificate(random, n, symmetric):
    M, q = planted.infeasible(random, n, symmetric)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sparsewlcp.solver.judge.farkas_rays", lambda *_: ())
        y = sw.solve(M, q, method="lemke").certificate
    assert y.min() >= 0 > y @ q
    assert (y @ M <= 1e-15 * (y @ abs(M))).all()


def test_a_ray_that_proves_nothing_is_not_infeasible():
    """x = (1, 0) is feasible, and no x is a solution."""
    M, q = np.array([[1, 2], [1, -1]]), np.array([1, -1])
    assert not has_solution(M, q)
    assert sw.solve(M, q, method="lemke").status == "stalled"


def test_a_solution_that_the_first_ray_misses():
    result = sw.solve([[-1, 2], [2, -1]], [-1, -1], method="lemke")
    assert_array_equal(result.x, [1, 1])


@pytest.mark.parametrize("n", [SOME_BASES, SOME_BASES + 1])
def test_other_bases_are_tried_only_on_a_small_problem(n):
    """The problem above without a solution, beside unknowns that stay at 0."""
    M = sp.block_diag([[[1, 2], [1, -1]], sp.eye_array(n - 2)])
    result = sw.solve(M, np.r_[1, -1, np.ones(n - 2)], method="lemke")
    assert result.status == "stalled"
    assert (result.work.factorisations > 2**EVERY_BASIS) == (n <= SOME_BASES)


def test_a_sparse_basis_stays_sparse_and_is_seldom_factored():
    problem = gallery.obstacle(40)
    result = problem.solve(method="lemke")
    assert_allclose(result.x, problem.solve().x, atol=1e-13)
    assert result.work.factor_size < problem.n**2 / 20
    assert result.work.factorisations < result.iterations / 20


@pytest.mark.parametrize("n", [EXCHANGES - 1, EXCHANGES + 1, DENSE_ROWS, DENSE_ROWS + 1])
@given(random=randoms)
@settings(max_examples=5)
def test_each_pivot_is_right_after_any_number_of_exchanges(n, random):
    """With an M-matrix and q < 0, each z enters once and stays. So t falls, in n pivots and one."""
    links = np.abs(planted.sparse_normal(random, n, n)) * (1 - np.eye(n))
    M, x = np.diag(links.sum(axis=1) + 1) - links, random.uniform(1, 1.001, n)
    result = sw.solve(sp.csr_array(M), -M @ x, method="lemke", whole=True)
    assert_allclose(result.x, x, rtol=1e-15)
    assert result.iterations == n + 1
    assert (np.diff([record.infeasibility for record in result.history]) < 0).all()
    bases = [system.backend for system in result.systems if system.purpose == "step"]
    assert bases == ["dense" if n <= DENSE_ROWS else "superlu"] * (1 + n // EXCHANGES)


@given(st.integers(0, 99), st.sampled_from([5, 30]), st.sampled_from(["auto", "lemke"]))
@settings(max_examples=20)
def test_a_callback_changes_no_pivot(seed, strategies, method):
    game, seen = gallery.bimatrix_game(strategies, seed), []
    alone, watched = game.solve(method=method), game.solve(method=method, callback=seen.append)
    assert_array_equal(alone.x, watched.x)
    assert [replace(each, seconds=0) for each in alone.history] == [
        replace(each, seconds=0) for each in seen
    ]
    assert [(each.iteration, each.rows) for each in alone.systems] == [
        (each.iteration, each.rows) for each in watched.systems
    ]


@given(randoms, st.integers(2, 12))
@settings(max_examples=30)
def test_auto_begins_a_game_of_positive_costs_with_pivots(random, k):
    A, B = random.integers(1, 9, (2, k, k))
    M = np.block([[0 * A, A], [B, 0 * B]])
    result = sw.solve(M, q := -np.ones(2 * k))
    assert violation(result.x, M, q) <= 1e-15
    assert result.method == "lemke"
    assert not any(record.proximity for record in result.history)


@pytest.mark.parametrize("most", [1, 2, EXCHANGES - 1, EXCHANGES, EXCHANGES + 1, 100])
def test_the_limit_on_iterations_is_met_to_the_pivot(most):
    result = gallery.obstacle(20).solve(method="lemke", max_iter=most)
    assert (result.status, result.iterations) == ("iteration_limit", most)


def test_limits_history_and_callback():
    game = gallery.bimatrix_game(30)
    whole = game.solve(method="lemke")
    assert (whole.method, whole.history[-1].note) == ("lemke", "exact finish")
    assert_array_equal(game.solve(method="lemke").x, whole.x)
    short = game.solve(method="lemke", max_iter=3)
    assert (short.status, short.iterations) == ("iteration_limit", 3)
    assert game.solve(method="lemke", time_limit=0).status == "time_limit"
    stopped = game.solve(method="lemke", callback=lambda record: record.iteration == 2)
    assert (stopped.status, stopped.iterations) == ("interrupted", 2)


@pytest.mark.parametrize("method", ["lemke", "smoothing"])
def test_a_solver_stays_at_its_equilibrium(method):
    game = gallery.bimatrix_game(10)
    solver = sw.Solver(game, method=method)
    first, again = solver.solve(), solver.solve(q=1.01 * game.q)
    assert_allclose(again.x, 1.01 * first.x, rtol=1e-13)
    assert again.iterations == 1


@pytest.mark.parametrize("M", [np.eye(2), np.ones((2, 2)), np.tril(np.ones((2, 2)))])
def test_weights_are_refused(M):
    with pytest.raises(ValueError, match=r"lemke takes no positive weights, but w\[1\] is 0.5"):
        sw.solve(M, [1, 1], [0, 0.5], method="lemke")


def test_a_market_is_refused(capsys):
    with pytest.raises(ValueError, match="no positive weights, but a market has them"):
        sw.FisherMarket([[1, 2], [2, 1]]).solve(method="lemke")
    assert main(["market", "examples/market.csv", "--method", "lemke"]) == 2
    assert "--method lemke takes no positive weights" in capsys.readouterr().err
