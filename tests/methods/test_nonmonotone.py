"""Games and friction, the smoothing method, and how `auto` comes to them."""

from itertools import product

import numpy as np
import planted
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from planted import violation

import sparsewlcp as sw
from sparsewlcp import gallery
from sparsewlcp.solver import monotonicity
from sparsewlcp.solver.portfolio import FEW_TO_PIVOT, FEW_TO_SEED

randoms = st.integers(0, 2**32).map(np.random.default_rng)


def restarts(result):
    return [record.note for record in result.history if record.note.startswith("restart")]


def with_expected_costs(A, B):
    (m, n), zero = A.shape, np.zeros((2, 2))
    sums = np.repeat(np.eye(2), [m, n], axis=1)
    M = np.block([[as_in_textbooks(A, B)["M"], -sums.T], [sums, zero]])
    return {"M": M, "q": np.r_[np.zeros(m + n), -1, -1]}


def with_equations(A, B):
    """Costs of either sign, and so expected costs without bounds."""
    lower = np.r_[np.zeros(sum(A.shape)), -np.inf, -np.inf]
    return with_expected_costs(A - 50, B - 2) | {"lower": lower}


def as_in_textbooks(A, B):
    m, n = A.shape
    return {"M": np.block([[np.zeros((m, m)), A], [B.T, np.zeros((n, n))]]), "q": -np.ones(m + n)}


@pytest.mark.parametrize("form", [with_expected_costs, with_equations, as_in_textbooks])
@pytest.mark.parametrize("method", ["auto", "lemke"])
@given(random=randoms, m=st.integers(1, 50), n=st.integers(1, 50), most=st.sampled_from([2, 100]))
@settings(max_examples=12)
def test_no_player_can_do_better(form, method, random, m, n, most):
    A, B = random.integers(1, most + 1, (2, m, n))
    result = sw.solve(**form(A, B), method=method)
    assert result.success
    x, y = (part / part.sum() for part in np.split(result.x, [m, m + n])[:2])
    assert min(x.min(), y.min()) >= 0
    assert x @ A @ y <= (A @ y).min() + 1e-12
    assert x @ B @ y <= (x @ B).min() + 1e-12


def test_a_long_path_is_dropped_for_a_shorter():
    games = [gallery.bimatrix_game(100, seed) for seed in range(5)]
    results = [game.solve(method="lemke") for game in games]
    assert any(map(restarts, results))
    for game, result in zip(games, results, strict=True):
        assert violation(result.x, game.M, game.q) <= 1e-14


@pytest.mark.parametrize(("side", "seed"), [(1, 0), *product([4, 10], range(5))])
@pytest.mark.parametrize("method", ["auto", "smoothing"])
def test_piles_obey_coulombs_law(side, seed, method):
    pile = gallery.disc_pile(side, seed)
    result = pile.solve(method=method)
    assert result.success
    (normal, forward, backward, _), (apart, slip, _, _) = (
        vector.reshape(4, -1) for vector in (result.x, result.s)
    )
    slip, friction = slip - result.x[-slip.size :], forward - backward
    assert min(normal.min(), apart.min(), (normal / 2 - abs(friction)).min()) >= -1e-13
    assert_allclose(normal * apart, 0, atol=1e-13)
    assert_allclose(friction * slip, -normal / 2 * abs(slip), atol=1e-13)


@pytest.mark.parametrize("kind", planted.MATRICES)
@given(random=randoms, n=st.integers(1, 60), weighted=st.booleans(), bounded=st.booleans())
@settings(max_examples=10)
def test_smoothing_takes_weights_and_any_bounds(kind, random, n, weighted, bounded):
    problem, x = planted.plant(random, planted.MATRICES[kind](random, n), weighted, bounded)
    result = sw.solve(**problem, method="smoothing")
    assert result.success
    assert violation(result.x, **problem) <= 1e-13
    if kind in planted.UNIQUE:
        assert_allclose(result.x, x, atol=1e-10)


@pytest.mark.parametrize("method", ["lemke", "smoothing"])
def test_limits_that_stand_for_none(method):
    M, q = [[2, 1, 0], [1, 2, 1], [0, 1, 2]], [1, -1, 1e20]
    result = sw.solve(M, q, lower=[-1e20, 0, 0], upper=1e20, method=method)
    assert_allclose(result.x, [-1, 1, 0], rtol=1e-15)


@pytest.mark.parametrize("seed", range(8))
def test_weights_with_a_matrix_of_no_class(seed):
    random = np.random.default_rng(seed)
    M, (x, s) = random.normal(size=(10, 10)), random.random((2, 10))
    result = sw.solve(M, s - M @ x, x * s)
    assert result.success
    assert violation(result.x, M, s - M @ x, x * s) <= 1e-13


@pytest.mark.parametrize("n", [FEW_TO_SEED, FEW_TO_SEED + 1])
def test_smoothing_gives_up_where_there_is_no_solution(n):
    """x = (1, 0, …) is feasible, and no x is a solution."""
    M = sp.block_diag([[[1, 2], [1, -1]], sp.eye_array(n - 2)])
    result = sw.solve(M, np.r_[1, -1, np.ones(n - 2)], method="smoothing")
    assert result.status == "stalled"
    assert bool(restarts(result)) == (n <= FEW_TO_SEED)


@pytest.mark.parametrize("n", [FEW_TO_PIVOT, FEW_TO_PIVOT + 1])
def test_auto_turns_after_one_path_and_pivots_first_if_that_is_cheap(n):
    game = gallery.bimatrix_game(50)
    M = sp.block_diag([game.M, sp.eye_array(n - game.n)], format="lil")
    M[0, game.n :], M[game.n :, 0] = 1, 1  # so that it is one block
    q = np.append(game.q, np.ones(n - game.n))
    cold, started = sw.solve(M, q), sw.solve(M, q, x0=0)
    assert max(violation(cold.x, M, q), violation(started.x, M, q)) <= 1e-14
    assert restarts(started)[0] == f"restart with {'lemke' if n <= FEW_TO_PIVOT else 'smoothing'}"
    # Without a start, a small game takes no path at all.
    assert all(record.proximity == 0 for record in cold.history) == (n <= FEW_TO_PIVOT)


@pytest.mark.parametrize("method", ["auto", "lemke"])
def test_independent_games_are_solved_one_by_one(method):
    games = [gallery.bimatrix_game(10, seed) for seed in range(30)]
    M, q = sp.block_diag([game.M for game in games]), np.concatenate([game.q for game in games])
    result = sw.solve(M, q, method=method)
    assert (result.status, result.history[-1].note) == ("solved", "by blocks")
    assert violation(result.x, M.tocsr(), q) <= 1e-14


def test_a_full_matrix_goes_to_pivoting_first_at_any_size():
    A = np.random.default_rng(0).integers(1, 100, (FEW_TO_PIVOT // 2,) * 2)
    result = sw.solve(**with_equations(A, A))
    assert (result.status, restarts(result)[0]) == ("solved", "restart with lemke")


def test_the_method_of_the_largest_block_is_named():
    game = gallery.bimatrix_game(50)
    M = sp.block_diag([game.M, [[2, 1], [1, 2]]], format="lil")
    M[-1, 0] = 1
    result = sw.solve(M, np.append(game.q, [-1, -1]))
    assert (result.status, result.method) == ("solved", "lemke")


def test_no_tiny_problem_without_a_solution_takes_long():
    stalls = []
    for entries in product([-1, 1, 2], repeat=4):
        result = sw.solve(np.reshape(entries, (2, 2)), [1, -2])
        stalls += [result.work.factorisations] * (result.status == "stalled")
    assert 0 < max(stalls) <= 70


def test_a_monotone_problem_that_stalls_is_left_to_long_step():
    result = gallery.obstacle(6).solve(backend=Failing())
    assert (result.status, result.method) == ("stalled", "long-step")


def test_a_backend_that_fails_is_named_after_all_have_tried():
    game = gallery.bimatrix_game(3)
    result = sw.solve(game.M, game.q, w=0.1, backend=Failing())
    assert result.status == "stalled"
    assert "backend broke down" in result.message


class Failing(sw.backends.LinearSolver):
    name = "failing"

    def analyse(self, pattern, definite):
        return self

    def factor(self, matrix):
        raise sw.backends.BreakdownError("no")

    def solve(self, rhs, tol):
        raise AssertionError


@pytest.mark.parametrize("kind", ["definite", "singular", "skew", "saddle", "monotone"])
@given(random=randoms, n=st.integers(2, 60))
@settings(max_examples=10)
def test_monotone_matrices_are_told_from_those_just_beyond(kind, random, n):
    M = planted.MATRICES[kind](random, n)
    assert monotonicity.is_known_monotone(sw.Problem(M, 0))
    beyond = M - (np.linalg.eigvalsh(M + M.T)[0] / 2 + 1e-6) * np.eye(n)
    if kind != "monotone":  # which other units of its rows could mend
        assert not monotonicity.is_known_monotone(sw.Problem(beyond, 0))


def test_a_matrix_too_large_to_factor_goes_by_its_form(monkeypatch):
    monkeypatch.setattr("sparsewlcp.backends.cost.Cost.exceeds", lambda *_: True)
    random = np.random.default_rng(0)
    A = random.normal(size=(9, 9))
    assert monotonicity.is_known_monotone(sw.Problem(A @ A.T, 0))
    assert not monotonicity.is_known_monotone(sw.Problem(A + np.diag(2 * abs(A.diagonal())), 0))
