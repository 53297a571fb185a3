"""`solve` on problems with known answers, in odd units, and from warm starts."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from planted import violation

import sparsewlcp as sw
from sparsewlcp import gallery

CASES = json.loads((Path(__file__).parents[1] / "data" / "lcp.json").read_text())


@pytest.mark.parametrize("backend", ["auto", "superlu", "gmres"])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_known_answers(case, backend):
    lower = np.where(np.arange(len(case["q"])) < case["free"], -np.inf, 0)
    result = sw.solve(case["M"], case["q"], case.get("w", 0), lower=lower, backend=backend)
    assert result.status == case["status"]
    if case["x"] is not None:
        assert_allclose(result.x, case["x"], rtol=0, atol=1e-9)


@pytest.mark.parametrize("backend", ["auto", "superlu", "cholmod", "gmres", "cg", "dense"])
def test_no_unknowns_and_one(backend):
    empty = sw.solve(np.zeros((0, 0)), [], backend=backend)
    assert (empty.status, empty.x.size, empty.iterations) == ("solved", 0, 0)
    assert_allclose(sw.solve(2, -1, 3, backend=backend).x, [1.5])


def test_free_boxed_and_fixed_unknowns():
    lower, upper = [-np.inf, -1, -1, 5, -np.inf], [np.inf, 1, 1, 5, -2]
    result = sw.solve(np.eye(5), [3, -4, 0.5, 1, 0], lower=lower, upper=upper)
    assert_allclose(result.x, [-3, 1, -0.5, 5, -2], rtol=1e-14)
    assert_allclose(result.s, [0, -3, 0, 6, -2], atol=1e-14)


def test_duplicate_entries_are_summed_without_overflow():
    M = sp.coo_array((np.array([200, 200], np.uint8), ([0, 0], [0, 0])))
    assert_allclose(sw.solve(M, -800).x, [2])


def test_no_strictly_feasible_point():
    result = sw.solve([[1, -1], [-1, 1]], [1, -1])
    assert result.success
    assert_allclose(result.x[1] - result.x[0], 1)


@pytest.mark.parametrize("n", [40, 300])
def test_a_huge_handicap_needs_no_start(n):
    problem = gallery.paper_problem_2(n)
    result = sw.solve(problem.M, problem.q, problem.w)
    assert result.success
    assert_allclose(result.x * result.s, problem.w, atol=1e-9)


def test_the_finish_is_exact():
    problem = gallery.obstacle(40)
    result = problem.solve()
    assert violation(result.x, problem.M, problem.q) <= 1e-15
    assert 0 < np.count_nonzero(result.x) < problem.n
    assert result.history[-1].note == "exact finish"


@pytest.mark.parametrize("weighted", [False, True])
def test_a_good_start_saves_iterations(weighted):
    problem = gallery.convection_diffusion(30, weighted=weighted)
    M, q, w = problem.M, 1.01 * problem.q, problem.w
    cold, warm = sw.solve(M, q, w), sw.solve(M, q, w, x0=problem.solve().x)
    assert warm.success
    assert warm.iterations <= cold.iterations / 2
    assert_allclose(warm.x, cold.x, atol=1e-9)


@pytest.mark.parametrize("x0", [0, -5, 1e-300, 1e12, 1e300])
def test_any_start_is_accepted(x0):
    problem = gallery.obstacle(8, weighted=True)
    result = sw.solve(problem.M, problem.q, problem.w, x0=x0)
    assert result.success
    assert_allclose(result.x, problem.solve().x, atol=1e-9)


def test_nothing_is_printed_or_changed_and_the_answer_repeats(capfd):
    problem = gallery.obstacle(80)
    M, q = sp.csr_matrix(problem.M, copy=True), problem.q.copy()
    state, errors = np.random.get_state()[1].copy(), np.geterr()  # noqa: NPY002
    first, second = sw.solve(M, q, backend="gmres"), sw.solve(M, q, backend="gmres")
    assert_array_equal(first.x, second.x)
    assert_array_equal(M.data, problem.M.data)
    assert_array_equal(q, problem.q)
    assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002
    assert np.geterr() == errors
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"M": np.ones((2, 3))}, ValueError, r"M must be square.*\(2, 3\)"),
        ({"M": [[1, 0], [np.nan, 1]]}, ValueError, r"M\[1, 0\] is nan"),
        ({"M": sp.csr_array([[1, 2j], [0, 1]])}, TypeError, r"M\[0, 1\] is complex"),
        ({"M": [[1, 2], [3]]}, ValueError, "M must be a rectangular"),
        ({"q": [1, 2, 3]}, ValueError, "q must .* 2 entries"),
        ({"q": [1, np.inf]}, ValueError, r"q\[1\] is inf"),
        ({"q": ["a", "b"]}, TypeError, "q must hold real numbers"),
        ({"q": None}, TypeError, "q must hold numbers"),
        ({"w": [0, -1]}, ValueError, r"w\[1\] is -1"),
        ({"w": [0, 1], "upper": 3}, ValueError, r"infinite where w > 0.*upper\[1\]"),
        ({"w": 1, "lower": [0, -np.inf]}, ValueError, r"finite where w > 0.*lower\[1\]"),
        ({"lower": [0, 2], "upper": 1}, ValueError, r"not exceed upper.*lower\[1\]"),
        ({"x0": [np.nan, 1]}, ValueError, r"x0\[0\]"),
        ({"backend": "umfpack"}, ValueError, "unknown backend 'umfpack'.*superlu"),
        ({"method": "simplex"}, ValueError, "unknown method 'simplex'.*long-step"),
        ({"tol": 0}, ValueError, "tol must be positive"),
        ({"max_iter": 1.5}, TypeError, "max_iter must be a whole number"),
        ({"time_limit": -1}, ValueError, "time_limit"),
        ({"callback": 3}, TypeError, "callback"),
    ],
)
def test_bad_arguments_are_named(change, error, message):
    with pytest.raises(error, match=message):
        sw.solve(**{"M": np.eye(2), "q": [-1, 1]} | change)
