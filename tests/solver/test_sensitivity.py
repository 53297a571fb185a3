"""`derivative` against differences, and `gradient` against `derivative`."""

import hard
import numpy as np
import planted
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import sparsewlcp as sw
from sparsewlcp import gallery

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
randoms = st.integers(0, 2**32).map(np.random.default_rng)


def regular_saddle(random, n):
    return planted.saddle(random, n) + 0.1 * np.eye(n)


def smooth_problem(random, M, weighted, bounded):
    """Planted, and then moved off its degenerate pairs."""
    problem, x = planted.plant(random, M, weighted, bounded)
    problem["q"] += 0.5 * (x == problem["lower"]) * (problem["upper"] == np.inf)
    return problem


def directions(random, problem):
    n, fixed = problem["q"].size, problem["lower"] == problem["upper"]
    dq, dlower, dupper = random.normal(size=(3, n))
    can_weigh = np.isfinite(problem["lower"]) & np.isinf(problem["upper"])
    dw = random.uniform(0, 1, n) * can_weigh
    return {"q": dq, "w": dw, "lower": dlower, "upper": np.where(fixed, dlower, dupper)}


def differences(problem, rates, step=1e-6):
    """One-sided, since a weight of 0 can only grow, and of second order."""
    x = [
        sw.solve(**problem | {k: problem[k] + t * step * v for k, v in rates.items()}).x
        for t in range(3)
    ]
    return (4 * x[1] - 3 * x[0] - x[2]) / (2 * step)


@pytest.mark.parametrize(
    "matrix", [planted.definite, planted.monotone, planted.p_matrix, regular_saddle]
)
@given(random=randoms, n=st.integers(1, 40), weighted=st.booleans(), bounded=st.booleans())
@settings(max_examples=25)
def test_derivative_and_gradient(matrix, random, n, weighted, bounded):
    problem = smooth_problem(random, matrix(random, n), weighted, bounded)
    solver, rates = sw.Solver(sw.Problem(**problem)), directions(random, problem)
    assert solver.solve().success
    assert_allclose(solver.derivative(**rates), differences(problem, rates), rtol=1e-5, atol=1e-6)

    g = random.normal(size=n)
    gq, gw = solver.gradient(g)
    assert_allclose(gq @ rates["q"], g @ solver.derivative(q=rates["q"]), rtol=1e-10, atol=1e-12)
    assert_allclose(gw @ rates["w"], g @ solver.derivative(w=rates["w"]), rtol=1e-10, atol=1e-12)


@pytest.mark.parametrize("backend", ["auto", "superlu", "cholmod", "gmres", "cg"])
@pytest.mark.parametrize("name", ["market", "mesh"])
def test_large_problems_on_every_backend(backend, name):
    drift = 0 if backend in ("cholmod", "cg") else 20
    p = gallery.convection_diffusion(75, drift=drift, weighted=True)
    p = gallery.uniform_market(400).to_problem() if name == "market" else p
    random = np.random.default_rng(0)
    rates = {"q": p.q * random.normal(size=p.n), "w": p.w * random.normal(size=p.n)}
    solver, g = sw.Solver(p, backend=backend), random.normal(size=p.n)
    solver.solve()
    dx, (gq, gw) = solver.derivative(**rates), solver.gradient(g)
    assert_allclose(dx, differences({"M": p.M, "q": p.q, "w": p.w}, rates), rtol=1e-5, atol=1e-6)
    assert_allclose(gq @ rates["q"] + gw @ rates["w"], g @ dx, rtol=1e-10)


@pytest.mark.parametrize("unit", [1e-30, 1, 1e30])
def test_an_ill_conditioned_derivative_in_any_units(unit):
    n = 2000
    i, K = np.arange(1.0, n + 1), hard.second_difference(n)
    x = i * (n + 1 - i) * ((n + 1) ** 2 + (n + 1) * i - i * i + 1) / 24
    solver = sw.Solver(sw.Problem(K @ K, -1))
    solver.solve()
    assert_allclose(solver.derivative(q=-unit), unit * x, rtol=1e-9)


def test_the_papers_methods_are_differentiated_at_the_solution_that_they_near():
    solver = sw.Solver(sw.Problem([[2, 1], [1, 2]], [-6, 1]), method="full-newton", tol=1e-5)
    solver.solve()
    assert_allclose(solver.derivative(q=[-1, 5]), [0.5, 0])


def test_a_degenerate_unknown_is_named_and_stays_on_its_bound():
    solver = sw.Solver(sw.Problem(np.eye(2), [-1, 0]))
    solver.solve()
    with pytest.warns(UserWarning, match=r"not differentiable.*x\[1\].*stay on their bounds"):
        assert_allclose(solver.derivative(q=-1, w=[0, 1]), [1, 0])
    with pytest.warns(UserWarning, match=r"x\[1\]"):
        assert_allclose(solver.gradient([1, 1]), [[-1, 0], [1, 0]])


def test_a_singular_system_gives_its_smallest_solution_or_that_of_least_squares():
    solver = sw.Solver(sw.Problem([[1, 1], [1, 1]], [-2, -2], lower=-np.inf))
    solver.solve()
    with pytest.warns(UserWarning, match="singular"):
        assert_allclose(solver.derivative(q=-2), [1, 1], atol=1e-5)
    with pytest.warns(UserWarning, match="least squares"):
        assert_allclose(solver.derivative(q=[-4, 0]), [1, 1])


def test_prices_have_a_derivative_where_tied_amounts_have_none():
    market = sw.FisherMarket(np.ones((2, 2)), [3, 1])
    solver = sw.Solver(market.to_problem())
    solver.solve()
    with pytest.warns(UserWarning, match="singular"):
        assert_allclose(solver.derivative(w=[0, 0, 0, 0, 1, 0, 0, 0])[-2:], 0.5)


def test_there_must_be_a_current_answer():
    problem = sw.Problem([[1, -1], [-1, 1]], [-1, 2], upper=[np.inf, 5])
    solver = sw.Solver(problem)
    with pytest.raises(ValueError, match="no answer"):
        solver.derivative(q=1)
    solver.solve()
    with pytest.raises(ValueError, match=r"allow no weight.*w\[1\]"):
        solver.derivative(w=1)
    with pytest.raises(ValueError, match=r"g must .* 2 entries"):
        solver.gradient([1, 2, 3])
    problem.q = [-1, -1]
    with pytest.raises(ValueError, match="solve it again"):
        solver.gradient(1)
    assert solver.solve(upper=np.inf).status == "infeasible"
    with pytest.raises(ValueError, match="no answer"):
        solver.gradient(1)
