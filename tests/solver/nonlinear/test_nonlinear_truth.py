"""What is no solution is never called one, and a failure names its cause."""

import re

import numpy as np
import pytest
import scipy.sparse as sp
from classics import billups, complex_step, mathiesen

import sparsewlcp as sw
from sparsewlcp import gallery

INF = np.inf


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize(
    ("F", "x0", "lower"),
    [
        (lambda x: x**2 + 1, 1, -INF),
        (lambda x: (x - 1) ** 2 + 1e-11, 3, -INF),
        (lambda x: 1e-20 * (x**2 + 1), 1, -INF),
        (lambda x: -1 - x, 1, 0),
        (lambda x: -1 / (1 + x), 1, 0),
        (lambda x: -np.exp(-x), 1, 0),
        (lambda x: -np.exp(-(x**2)), 1e-3, 0),
        (lambda x: 1 / (x - 1), 1 + 1e-13, -INF),
        (lambda x: (x - 1) ** 0.1 + 1, 1 + 1e-15, -INF),
        (lambda x: x**2 / 1e-15 + 1e-15, 1e-15, -INF),
        (lambda x: -((x - 1) ** 0.1) - 1e-3, 1, 1),
        (lambda x: np.sin(x) + 2, 1e13, -INF),
    ],
)
def test_without_a_solution_the_status_is_stalled(F, x0, lower, exact):
    result = sw.solve_nonlinear(F, [x0], complex_step(F) if exact else None, lower=lower)
    assert (result.status, result.certificate) == ("stalled", None)
    assert "Jacobian" not in result.message


def test_a_local_minimum_of_the_residual():
    result = sw.solve_nonlinear(billups, [0])
    assert result.status == "stalled"
    assert "F[0] by 0.01" in result.message


@pytest.mark.parametrize("factor", [1e6, 1e20])
def test_a_huge_jacobian_excuses_no_residual(factor):
    result = sw.solve_nonlinear(lambda x: x - 2, [1], lambda _: [[factor]])
    assert result.status == "stalled"
    assert result.residual > 0.01
    assert f"F[0] by x[0] is {factor:g}, where differences give 1." in result.message


@pytest.mark.parametrize(("row", "column", "error"), [(7, 8, 50), (2000, 2000, -9), (900, 31, 70)])
def test_wrong_entries_are_named_and_no_others(row, column, error):
    problem = gallery.bratu_obstacle(50)
    slip = sp.csr_array(([error], ([row], [column])), shape=(2500, 2500))
    result = sw.solve_nonlinear(
        problem.F, problem.x0, lambda x: problem.jacobian(x) + slip, max_iter=0
    )
    assert re.findall(r"F\[(\d+)] by x\[(\d+)]", result.message) == [(str(row), str(column))]


def test_an_entry_that_is_missing_is_named():
    def F(x):
        return np.array([x[0] ** 2 + 30 * x[1] - 31, 40 * x[0] + x[1] ** 2 - 41])

    for told, fault in [
        ({"jacobian": lambda x: np.diag(2 * x)}, "The Jacobian is wrong"),
        ({"sparsity": np.array([[1, 0], [1, 1]])}, "`sparsity` lacks entries"),
    ]:
        message = sw.solve_nonlinear(F, [2, 3], max_iter=0, **told).message
        assert fault in message
        assert "F[0] by x[1] is 0, where differences give 30" in message


@pytest.mark.parametrize("make", ["spatial_prices", "cournot_markets", "traffic_network"])
def test_a_right_jacobian_is_not_accused(make):
    for max_iter in 0, 2:
        message = getattr(gallery, make)(4).solve(max_iter=max_iter).message
        assert "worst rows" in message
        assert "Jacobian" not in message


def in_values(x):
    """One good from two factors, with every row multiplied by a price."""
    y, p, w, r = x
    return np.array(
        [np.sqrt(w * r) - p, p * y - 2 * w - 8 * r, 2 * w - p * y / 2, 8 * r - p * y / 2]
    )


def in_amounts(x):
    return in_values(x) / [1, *x[1:]]


@pytest.mark.parametrize("lower", [0, -INF])
@pytest.mark.parametrize("method", ["auto", "josephy-newton"])
@pytest.mark.parametrize("F", [in_values, in_amounts])
def test_prices_that_would_collapse_get_a_numeraire(F, method, lower):
    result = sw.solve_nonlinear(F, [1, 1, 1, 1], complex_step(F), lower=lower, method=method)
    assert result.success
    assert result.x[3] > 1e-3
    assert result.x == pytest.approx([8, *(result.x[3] * np.array([2, 4, 1]))], rel=1e-10)


def test_collapsed_prices_are_no_solution():
    """Selling at a loss, the activity lets all markets clear. Only its own row says otherwise."""
    x = np.array([3, 12e-18, 2e-18, 10e-18])

    def subsidised(x):
        return mathiesen(x) - [x[1], 0, 0, 0]

    assert abs(subsidised(x)).max() < 1e-14
    for start in x, [1, 1, 1, 1]:
        result = sw.solve_nonlinear(subsidised, start, complex_step(subsidised))
        assert result.status == "stalled"
    assert "no numeraire. Fix one" in result.message


@pytest.mark.parametrize("start", [[1, 1, 1, 1, 1], [1, 0, 1, 1, 1]])
@pytest.mark.parametrize("lower", [0, -INF])
def test_a_row_that_only_reports_does_not_hide_a_collapse(start, lower):
    def F(x):
        p, q, d, e, z = x
        markets = p * (1 - d) - 1.2 * q, q * (1.2 - e)
        return np.array([*markets, p * d - 0.3 * p, q * e - 0.7 * p, z - 1 - p])

    result = sw.solve_nonlinear(F, start, complex_step(F), lower=lower)
    is_equilibrium = result.x[0] > 1e-3 and result.x[2:4] == pytest.approx([0.3, 1.2])
    assert is_equilibrium if result.success else "no numeraire" in result.message


@pytest.mark.parametrize("M", [np.eye(2), [[0, 1], [-1, 0]], [[1, 1], [-3, 1]]])
@pytest.mark.parametrize("start", [[1, 1], [1, -1]])
def test_a_plain_solution_at_zero_is_no_collapse(M, start):
    result = sw.solve_nonlinear(lambda x: M @ x, start, lower=-INF)
    assert (result.status, result.x.tolist()) == ("solved", [0, 0])


@pytest.mark.parametrize("seed", range(3))
def test_prices_that_run_away_together_are_no_solution(seed):
    """The rows add up to capacity less demand, which is negative."""
    random = np.random.default_rng(seed)
    links, capacity = random.random((4, 4)), random.uniform(0.5, 1, 4)
    L = np.diag((links + links.T).sum(0)) - links - links.T
    result = sw.solve_nonlinear(lambda p: L @ p + capacity * p / (1 + p) - 1.1, np.ones(4))
    assert result.status == "stalled"


@pytest.mark.parametrize("tol", [1e-9, 1e-6, 1e-2])
def test_a_loose_tol_accepts_no_pole(tol):
    result = sw.solve_nonlinear(lambda x: 1 / (100 - x) - 1, [100], upper=100 - 1e-6, tol=tol)
    assert (result.status, result.x[0]) == ("solved", pytest.approx(99))


def test_ill_conditioning_is_not_left_within_tol():
    """Only the second row's small terms decide x[0] + x[1]."""

    def F(x):
        return np.array([x[0] - x[1], x[0] - x[1] + 1e-10 * np.arctan(x[0] - 3)])

    result = sw.solve_nonlinear(F, [1, 1], complex_step(F))
    assert (result.status, result.x) == ("solved", pytest.approx([3, 3], rel=1e-4))


def test_noise_in_f_asks_for_a_larger_tol():
    def F(x):
        return (1e9 + x) - 1e9 - 0.3

    result = sw.solve_nonlinear(F, [1], lambda _: [[1]])
    assert result.status == "stalled"
    assert "raise tol" in result.message
    assert "Jacobian" not in result.message
    assert sw.solve_nonlinear(F, [1], lambda _: [[1]], tol=1e-6).success
