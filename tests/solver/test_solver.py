"""`Solver`: solving again, data that changes, and a status that nothing else has a say in."""

import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

import sparsewlcp as sw
from sparsewlcp import gallery
from sparsewlcp.backends import LinearSolver, SuperLU
from sparsewlcp.problem.messages import Cause, Reason, explain

DEFINITE = [[2.0, 1.0], [1.0, 2.0]]
VALUES = [[8.0, 4, 2], [2, 6, 5]]


class Counting:
    name, analyses = "counting", 0

    def analyse(self, pattern, definite):
        self.analyses += 1
        return SuperLU().analyse(pattern, definite)


def test_changes_are_kept_and_m_is_analysed_once():
    problem, backend = gallery.convection_diffusion(15), Counting()
    solver, data = sw.Solver(problem, backend=backend), {"q": problem.q}
    for change in (
        {},
        {"q": 1e9 * problem.q},
        {"q": 1.1 * problem.q, "lower": -0.1},
        {"upper": 0.5},
        {"upper": np.inf, "w": 1e-3},
        {"x0": 7},
    ):
        data |= change
        result = solver.solve(**change)
        assert result.success
        assert_allclose(result.x, sw.solve(problem.M, **data).x, rtol=1e-11, atol=1e-13)
    assert backend.analyses == 1
    assert_array_equal(problem.lower, 0)


def test_new_values_in_the_same_pattern_are_not_analysed_again():
    problem, backend = gallery.convection_diffusion(15), Counting()
    solver = sw.Solver(problem, backend=backend)
    for shift in 0, 50, 500:
        problem.M = M = problem.M + shift * sp.eye_array(problem.n)
        assert_allclose(solver.solve().x, sw.solve(M, problem.q).x, rtol=1e-11, atol=1e-13)
    assert backend.analyses == 1


def test_the_start_is_the_last_answer_and_each_result_is_of_its_own_solve():
    problem = gallery.obstacle(30)
    solver = sw.Solver(problem)
    cold, again, near = solver.solve(), solver.solve(), solver.solve(q=1.001 * problem.q)
    assert (again.iterations, again.work.factorisations) == (0, 1)
    assert near.success
    assert near.iterations <= cold.iterations / 2
    assert near.history[0].iteration == 1


def test_a_stopped_solve_goes_on_and_a_failed_one_leaves_no_trace():
    solver = sw.Solver(sw.Problem([[1, -1], [-1, 1]], [-1, -1]))
    assert solver.solve().status == "infeasible"
    assert_allclose(solver.solve(q=[-1, 2]).x, [1, 0])
    slow = sw.Solver(gallery.obstacle(10), max_iter=4, method="long-step")
    assert slow.solve().status == "iteration_limit"
    assert any(slow.solve().success for _ in range(3))


def test_changing_a_result_does_not_reach_the_solver():
    solver = sw.Solver(sw.Problem(DEFINITE, [-6, 1]))
    solver.solve().x[:] = -1
    assert_allclose(solver.derivative(q=[-1, 0]), [0.5, 0])


def test_a_refused_change_is_not_kept():
    solver = sw.Solver(sw.Problem(DEFINITE, [-5, -4]))
    with pytest.raises(ValueError, match="not exceed upper"):
        solver.solve(q=[0, 0], lower=2, upper=1)
    assert_allclose(solver.solve().x, [2, 1])
    with pytest.raises(TypeError, match="must be a Problem"):
        sw.Solver(DEFINITE)


def test_the_papers_methods_solve_again():
    solver = sw.Solver(sw.Problem(DEFINITE, [-5, -4]), method="full-newton")
    assert_allclose(solver.solve().x, [2, 1], atol=1e-8)
    assert_allclose(solver.solve(q=[-6, 1]).x, [3, 0], atol=1e-8)


@pytest.mark.parametrize("kept", [False, True])
def test_changing_a_problem_takes_effect(kept):
    problem = sw.Problem(DEFINITE, [-5, -4], upper=9)
    solve = sw.Solver(problem).solve if kept else problem.solve
    assert_allclose(solve().x, [2, 1])
    problem.q = [-6, 1]
    assert_allclose(solve().x, [3, 0])
    problem.M.data *= 2
    assert_allclose(solve().x, [1.5, 0])
    problem.M = np.eye(2)
    assert_allclose(solve().x, [6, 0])
    problem.lower = 10
    with pytest.raises(ValueError, match="not exceed upper"):
        solve()
    problem.upper = 11
    assert_allclose(solve().x, [10, 10])


def test_the_latest_change_counts_and_a_stored_zero_is_none():
    problem = sw.Problem(DEFINITE, [-5, -4])
    solver = sw.Solver(problem)
    solver.solve(q=[-6, 1])
    problem.q = [-5, -4]
    assert_allclose(solver.solve().x, [2, 1])
    problem.M[0, 1] = 0
    assert_allclose(solver.solve().x, [2.5, 0.75])
    assert_allclose(solver.derivative(q=[1, 0]), [-0.5, 0.25])


def test_a_bad_change_to_a_problem_raises():
    problem = sw.Problem(DEFINITE, [-5, -4])
    for name, value in ("q", [1, 2, 3]), ("q", np.nan), ("M", np.eye(3)), ("n", 3):
        with pytest.raises((ValueError, AttributeError)):
            setattr(problem, name, value)
    with pytest.raises(ValueError, match="read-only"):
        problem.q[0] = 0
    assert_allclose(pickle.loads(pickle.dumps(problem)).solve().x, [2, 1])
    problem.M.data[0] = np.nan
    with pytest.raises(ValueError, match=r"M\[0, 0\] is nan"):
        problem.solve()


@pytest.mark.parametrize(
    "change",
    [
        {"budgets": [1, 9]},
        {"budgets": {0: 0, 1: 3}},
        {"supply": [2, 0, 1]},
        {"values": [[1, 0, 2], [3, 1, -1]]},
        {"utility": "leontief"},
    ],
    ids=str,
)
def test_changing_a_market_takes_effect(change):
    market = sw.FisherMarket(VALUES, [6, 4])
    before = market.solve()
    [(name, value)] = change.items()
    setattr(market, name, value)
    fresh = sw.FisherMarket(**{"values": VALUES, "budgets": [6, 4]} | change)
    assert_array_equal(market.solve().prices, fresh.solve().prices)
    assert_array_equal(market.to_problem().w, fresh.to_problem().w)
    assert market.warning == fresh.warning
    assert list(before.tables().buyers.budget) == [6, 4]


def test_answers_are_built_from_their_released_arguments():
    eq = sw.FisherMarket(VALUES, [6, 4], utility="quasi-linear").solve()
    for answer, released in (
        (eq.result, "x s status message residual history backend seconds work certificate"),
        (eq, "market prices allocation utilities spent error result pacing kept"),
    ):
        given = {name: getattr(answer, name) for name in released.split()}
        for built in type(answer)(*given.values()), type(answer)(**given):
            assert all(getattr(built, name) is value for name, value in given.items())
    assert list(built.tables().buyers.budget) == [6, 4]


def test_a_market_is_changed_by_label_and_in_place():
    table = pd.DataFrame(VALUES, ["Ana", "Bo"], ["tea", "coffee", "juice"])
    market = sw.FisherMarket(table)
    market.budgets = pd.Series({"Bo": 4, "Ana": 6})
    market.values[0, 0] = 0
    fresh = sw.FisherMarket([[0, 4, 2], VALUES[1]], [6, 4])
    assert_allclose(market.solve().prices, fresh.solve().prices)


def test_a_bad_change_to_a_market_raises():
    market = sw.FisherMarket(VALUES)
    for name, value, message in (
        ("budgets", [1, -1], r"budgets\[1\] is -1"),
        ("supply", [1, 1], "3 entries"),
        ("values", np.eye(3), "keep its shape"),
        ("values", pd.DataFrame(VALUES), "new market"),
        ("utility", "translog", "unknown utility"),
        ("buyers", ["Ana"], "2 labels"),
    ):
        with pytest.raises((ValueError, TypeError), match=message):
            setattr(market, name, value)
    with pytest.raises(ValueError, match="read-only"):
        market.budgets[0] = 2
    assert_array_equal(market.solve().prices, sw.FisherMarket(VALUES).solve().prices)


def test_a_backend_that_finds_no_correction_solves_nothing():
    class Idle(LinearSolver):
        name = "idle"

        def analyse(self, pattern, definite):
            return self

        def factor(self, matrix):
            pass

        def solve(self, rhs, tol):
            return 0 * rhs

    assert sw.solve(DEFINITE, [-5, -4], x0=[2, 1 + 1e-11], backend=Idle()).status == "stalled"


@pytest.mark.parametrize("cause", Cause)
def test_no_message_advises_a_larger_tol_than_one_that_is_met(cause):
    message = explain(Reason(cause, within_tol=True, takes_start=False))
    assert message.endswith(".")
    assert "raise tol" not in message.lower()
    assert "x0" not in message
