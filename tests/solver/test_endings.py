"""Every way that a solve can end says what is true."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from planted import violation

import sparsewlcp as sw
from sparsewlcp import gallery

OBSTACLE = gallery.obstacle(20)


def interrupt_at_three(record):
    if record.iteration == 3:
        raise KeyboardInterrupt


STOPS = [
    ({"max_iter": 3}, "iteration_limit", 3),
    ({"time_limit": 0}, "time_limit", 0),
    ({"callback": lambda record: record.iteration == 3}, "interrupted", 3),
    ({"callback": interrupt_at_three}, "interrupted", 3),
]


@pytest.mark.parametrize(("options", "status", "iterations"), STOPS)
def test_a_stopped_solve_returns_its_best_iterate(options, status, iterations):
    result = OBSTACLE.solve(method="long-step", **options)
    assert (result.status, result.success, result.iterations) == (status, False, iterations)
    assert_allclose(result.residual, violation(result.x, OBSTACLE.M, OBSTACLE.q))
    assert_array_equal(result.s, OBSTACLE.M @ result.x + OBSTACLE.q)
    if iterations:
        assert result.residual < OBSTACLE.solve(max_iter=0).residual / 2


@pytest.mark.parametrize("utility", ["linear", "leontief"])
@pytest.mark.parametrize(("options", "status", "iterations"), STOPS)
def test_a_stopped_market_says_so(options, status, iterations, utility):
    eq = gallery.uniform_market(3000, 1500, utility=utility).solve(tol=1e-17, **options)
    assert (eq.result.status, eq.success, eq.result.iterations) == (status, False, iterations)
    assert np.isfinite(eq.prices).all()
    assert "x0" not in eq.result.message


def test_a_tolerance_below_rounding_is_not_called_met():
    result = gallery.obstacle(6, weighted=True).solve(tol=1e-25)
    assert result.status == "stalled"
    assert result.residual < 1e-14
    assert "raise tol" in result.message


def test_a_feasible_problem_without_a_solution_is_neither_solved_nor_infeasible():
    result = sw.solve([[0, 1], [1, 1]], [-1, 0])
    assert (result.status, result.certificate) == ("stalled", None)


@pytest.mark.parametrize(
    ("M", "q", "forced"),
    [([[1, -1], [-1, 1]], [1, -1], r"s[0] = 0"), ([[0, 1], [-1, 0]], [1, 0], "[")],
)
def test_a_weight_that_cannot_be_met_has_a_certificate(M, q, forced):
    result = sw.solve(M, q, w=1)
    y = result.certificate
    assert result.status == "infeasible"
    assert forced in result.message
    assert y.min() >= 0 < y.max()
    assert (y @ M).max() <= 1e-13
    assert y @ q <= 1e-13


def test_a_certificate_with_bounds():
    """An equation asks for x₀ = 3, and the bounds for x₀ ≤ 1."""
    M, q = np.array([[0.0, -1], [1, 0]]), np.array([0.0, -3])
    result = sw.solve(M, q, lower=[0, -np.inf], upper=[1, np.inf])
    y = result.certificate
    assert result.status == "infeasible"
    assert y[0] == 0
    assert max(y @ (M @ [x, 0] + q) for x in (0, 1)) < 0


@pytest.mark.parametrize("gap", [1e-3, 1e-6])
def test_a_nearly_infeasible_problem_is_solved(gap):
    result = sw.solve([[1 + gap, -1], [-1, 1]], [-1, -1])
    assert result.success
    assert_allclose(result.x, [2 / gap, 2 / gap + 1], rtol=1e-6)


@pytest.mark.parametrize("backend", ["superlu", "cholmod", "gmres", "cg", "auto"])
def test_threads_do_not_disturb_each_other(backend):
    shared = sw.backends.BACKENDS[backend]()
    markets = [gallery.tied_market(600, seed=seed).to_problem() for seed in range(2)]
    problems = [gallery.obstacle(30), gallery.obstacle(25, weighted=True), *markets] * 2

    def solve(problem):
        return problem.solve(backend=shared).x

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(solve, problems))
    for problem, x in zip(problems, together, strict=True):
        assert_array_equal(x, solve(problem))


def test_verbose_prints_a_row_for_each_iteration(capsys):
    result = OBSTACLE.solve(verbose=True)
    header, *rows, verdict = capsys.readouterr().out.splitlines()
    assert "gap" in header
    assert [int(row.split()[0]) for row in rows] == list(range(1, result.iterations + 1))
    assert verdict.startswith("Solved")
