"""The caller's functions: their domains, their mistakes, and differences in place of a Jacobian."""

import math

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from matrices import randoms
from numpy.testing import assert_allclose, assert_array_equal

import sparsewlcp as sw
from sparsewlcp import gallery
from sparsewlcp.problem.differences import MOST_GROUPS, Differences

INF = np.inf


@pytest.mark.parametrize("method", ["auto", "josephy-newton", "long-step"])
@pytest.mark.parametrize(
    "F",
    [
        np.log,
        lambda x: [math.log(x[0])],
        lambda x: [math.sqrt(x[0]) - 1],
        lambda x: [float(x[0]) ** 0.5 - 1],  # which is complex below 0
        lambda x: [1 - 1 / max(float(x[0]), 0)],
        lambda x: np.where(x > 0, np.log(x), -INF),
    ],
)
def test_a_step_out_of_the_domain_is_shortened(F, method):
    result = sw.solve_nonlinear(F, [30], lower=-INF, method=method)
    assert result.success
    assert result.x == pytest.approx([1], rel=1e-14)
    assert result.history[0].step < 1


@pytest.mark.parametrize(
    "jacobian",
    [None, lambda x: np.diag(0.5 / np.sqrt(x)), lambda x: np.diag([0.5 / math.sqrt(v) for v in x])],
)
@pytest.mark.parametrize("x0", [[0, 0], [4, 4]])
def test_an_infinite_slope_on_a_bound(jacobian, x0):
    result = sw.solve_nonlinear(lambda x: np.sqrt(x) - [3, -1], x0, jacobian)
    assert result.success
    assert_allclose(result.x, [9, 0], rtol=1e-14)


@pytest.mark.parametrize(
    "error", [KeyError("k"), ValueError("mine"), np.linalg.LinAlgError("m"), StopIteration()]
)
@pytest.mark.parametrize("where", ["F", "jacobian"])
@pytest.mark.parametrize("at_start", [True, False])
@pytest.mark.parametrize("method", ["josephy-newton", "long-step"])
def test_other_exceptions_pass_through(error, where, at_start, method):
    def guarded(name, function):
        def call(x):
            if name == where and (at_start or abs(x[0] - 1) > 0.1):
                raise error
            return function(x)

        return call

    F, jacobian = guarded("F", lambda x: x**2 - 9), guarded("jacobian", lambda x: [2 * x])
    with pytest.raises(type(error)) as caught:
        sw.solve_nonlinear(F, [1], jacobian, method=method)
    assert caught.value is error


def test_functions_may_spoil_their_argument_and_reuse_their_result():
    out, J, x0 = np.zeros(2), sp.eye_array(2, format="csr"), np.array([1.0, 2])

    def F(x):
        out[:], x[:] = x**2 - [4, 9], np.nan
        return out

    def jacobian(x):
        J.data[:], x[:] = 2 * x, np.nan
        return J

    for given_jacobian in jacobian, None:
        assert_allclose(sw.solve_nonlinear(F, x0, given_jacobian).x, [2, 3], rtol=1e-14)
    assert_array_equal(x0, [1, 2])


@pytest.mark.parametrize(
    ("change", "error", "complaint"),
    [
        ({"F": lambda x: 1 / (x - [0, 1])}, ValueError, r"finite at x0, but F\[1\] is inf"),
        ({"F": np.log, "x0": [1, -1]}, ValueError, r"within the bounds\), but F\[1\] is -inf"),
        ({"F": lambda x: [math.log(0)] * 2}, ValueError, "not defined at x0"),
        ({"F": lambda x: x[:1]}, ValueError, "must return 2 values"),
        ({"F": lambda x: None}, TypeError, "returned None"),
        ({"F": lambda x: ["a", "b"]}, TypeError, "array of numbers"),
        ({"F": np.eye(2)}, TypeError, "F must be a function"),
        ({"jacobian": np.eye(2)}, TypeError, "jacobian must be a function"),
        ({"jacobian": lambda x: x}, ValueError, r"the shape \(2, 2\)"),
        ({"jacobian": lambda x: None}, TypeError, "must return a matrix"),
        ({"jacobian": lambda x: [[1, 0], [np.nan, 1]]}, ValueError, r"F\[1\] by x\[0\]"),
        ({"sparsity": np.eye(3)}, ValueError, "sparsity must have the shape"),
        ({"x0": [1, np.nan]}, ValueError, r"x0\[1\] is nan"),
        ({"x0": None}, TypeError, "x0 must hold numbers"),
        ({"lower": [0, 3], "upper": 2}, ValueError, "not exceed upper"),
        ({"w": 1, "method": "lemke"}, ValueError, "no positive weights"),
        ({"method": "full-newton"}, ValueError, "exact one"),
        ({"method": "forest-pivots"}, ValueError, "is for linear"),
        ({"jac": None}, TypeError, "unknown option 'jac'"),
    ],
)
def test_bad_arguments_are_named(change, error, complaint):
    with pytest.raises(error, match=complaint):
        sw.solve_nonlinear(**{"F": lambda x: x - 2, "x0": [1, 1]} | change)


def test_linear_problems_refuse_the_nonlinear_method():
    for subject in sw.Problem([[1]], [-1]), sw.FisherMarket([[1]]), sw.NashWelfare([[1]]):
        with pytest.raises(ValueError, match="josephy-newton is for nonlinear problems"):
            subject.solve(method="josephy-newton")


def test_no_unknowns():
    assert sw.solve_nonlinear(lambda x: x, []).success


@given(randoms)
def test_differences_within_any_box(random):
    n = random.integers(1, 25)
    A = sp.csr_array(random.normal(size=(n, n)) * (random.random((n, n)) < 0.2))
    x = random.choice([0, 1e-17, 1e-9, 1, -2], n)
    lower, upper = x - random.choice([0, INF], n), x + random.choice([0, 1, INF], n)

    def F(y):
        assert ((lower <= y) & (y <= upper)).all()
        return A @ np.exp(y)

    for sparsity in None, A, A.toarray() != 0:
        J = Differences(F, lower, upper, sparsity)(x, F(x)).toarray()
        assert_allclose(J, A.toarray() * np.exp(x) * (lower < upper), atol=1e-5)


def test_differences_beside_a_pole():
    x = np.array([1e-12, 1e-3, 1e-17])
    F = lambda y: np.array([1 / y[0], 1 / y[1], np.exp(y[2])])  # noqa: E731
    J = Differences(F, np.zeros(3), np.full(3, INF), None)(x, F(x))
    assert_allclose(J.diagonal(), [-1e24, -1e6, 1], rtol=1e-4)


def test_sparsity_makes_the_calls_few():
    problem, calls = gallery.bratu_obstacle(100), []

    def F(x):
        calls.append(1)
        return problem.F(x)

    pattern = problem.jacobian(problem.x0)
    pattern.data[:] = 0  # what is stored counts
    result = sw.solve_nonlinear(F, problem.x0, upper=problem.upper, sparsity=pattern)
    assert result.success
    assert_allclose(result.x, problem.solve().x, atol=1e-12)
    assert len(calls) < 200


def test_differences_that_would_be_dense_and_huge_are_refused():
    assert sw.solve_nonlinear(lambda x: x - 1, np.ones(MOST_GROUPS)).success
    n = MOST_GROUPS + 1
    with pytest.raises(ValueError, match=r"dense in 5,001 unknowns.*Pass `jacobian`"):
        sw.solve_nonlinear(lambda x: x, np.ones(n))
    with pytest.raises(ValueError, match="a row of `sparsity` has 5,001 entries"):
        sw.solve_nonlinear(
            lambda x: x, np.ones(n), sparsity=sp.vstack([np.ones((1, n)), sp.eye(n - 1, n)])
        )


def test_a_fixed_unknown_may_have_an_undefined_row_and_slope():
    def F(x):
        return np.array([x[0] - 2 + np.sqrt(x[1]), 1 / x[1]])

    for jacobian in None, lambda x: [[1, 0.5 / np.sqrt(x[1])], [0, -INF]]:
        assert sw.solve_nonlinear(F, [1, 0], jacobian, upper=[INF, 0]).x == pytest.approx([2, 0])


def test_a_weight_too_small_to_move_x_off_its_bound():
    assert sw.solve_nonlinear(lambda x: x + 1, [3], w=1e-20, lower=1).success
