"""Monotone models are solved at the first start, however degenerate and however written."""

import models
import numpy as np
import pytest
import scipy.sparse as sp
from hard import is_certificate
from hypothesis import given, settings
from hypothesis import strategies as st
from models import rewritten
from numpy.testing import assert_allclose, assert_array_equal
from planted import violation

import sparsewlcp as sw
from sparsewlcp.backends import auto

randoms = st.integers(0, 2**32).map(np.random.default_rng)
few = settings(max_examples=8)


def solve_at_once(problem, **options):
    result = sw.solve(**problem, **options)
    assert result.success
    assert violation(result.x, **problem) <= 1e-12
    assert "restart" not in [record.note for record in result.history]
    assert_array_equal(
        result.s, sp.csr_array(problem["M"]).sorted_indices() @ result.x + problem["q"]
    )
    return result


@pytest.mark.parametrize("n", [40, 300])
@pytest.mark.parametrize("idle", [None, 1e9, 1e20, 1e30])
@given(random=randoms, equations=st.booleans(), redundant=st.sampled_from([0, 0.3]))
@few
def test_degenerate_linear_programs(n, idle, random, equations, redundant):
    problem, costs, least = models.linear_program(random, n, equations, redundant, idle)
    for written in problem, rewritten(random, problem)[0]:
        x = solve_at_once(written).x[:n]
        assert abs(costs @ x - least) <= 1e-11 * (1 + np.abs(costs) @ x)


@pytest.mark.parametrize("n", [6, auto.DENSE_ROWS * 3 // 4, auto.DENSE_ROWS, 1500])
@given(random=randoms)
@few
def test_answers_and_derivatives_do_not_depend_on_how_rows_are_written(n, random):
    problem = models.quadratic_program(random, n)
    written, T = rewritten(random, problem)
    plain, other = sw.Solver(sw.Problem(**problem)), sw.Solver(sw.Problem(**written))
    change, g = random.normal(size=(2, T.shape[0]))
    for q in problem["q"], problem["q"] + 0.1 * change:
        assert_allclose(other.solve(q=T @ q).x, plain.solve(q=q).x, atol=1e-11)
        assert_allclose(other.derivative(q=T @ change), plain.derivative(q=change), atol=1e-9)
        assert_allclose(other.gradient(g)[0] @ T, plain.gradient(g)[0], atol=1e-9)


STRUCTURED = {
    "power market": lambda: models.arguments(sw.gallery.power_market(8, 6)),
    "plane control": lambda: models.control((25, 25)),
    "solid control": lambda: models.control((7, 7, 7)),
}


@pytest.mark.parametrize("name", STRUCTURED)
@given(random=randoms)
@settings(max_examples=4)
def test_symmetry_is_found_in_any_rows(name, random):
    """qdldl refuses a matrix whose symmetry was missed."""
    problem = STRUCTURED[name]()
    plain = solve_at_once(problem, backend="qdldl")
    other = solve_at_once(rewritten(random, problem)[0], backend="qdldl")
    assert other.iterations <= plain.iterations + 2


@pytest.mark.parametrize(("side", "dimensions"), [(500, 1), (40, 2), (9, 3)])
@given(random=randoms)
@settings(max_examples=4)
def test_a_mesh_of_nothing_but_shuffled_equations(side, dimensions, random):
    M = sw.gallery.obstacle(side, dimensions).M
    x, free = random.integers(-9, 9, M.shape[0]), np.full(M.shape[0], np.inf)
    problem = rewritten(random, {"M": M, "q": -M @ x, "lower": -free, "upper": free})[0]
    assert_allclose(solve_at_once(problem, backend="qdldl").x, x, atol=1e-8)


@given(random=randoms, n=st.sampled_from([10, 300]))
@few
def test_a_certificate_is_for_the_rows_as_written(random, n):
    problem = models.linear_program(random, n, redundant=0.2)[0]
    problem["q"][-1] += 1  # the last equation is the sum of two others, and now contradicts them
    written = rewritten(random, problem)[0]
    result = sw.solve(**written)
    assert result.status == "infeasible"
    assert is_certificate(result.certificate, **written)


@given(random=randoms)
@few
def test_a_monotone_model_without_symmetry(random):
    problem = models.quadratic_program(random, 300)
    U = sp.random_array((300, 300), density=0.003, rng=random)
    problem["M"] = problem["M"] + sp.block_diag([U - U.T + U @ U.T, sp.csr_array((100, 100))])
    x = solve_at_once(problem).x
    assert_allclose(solve_at_once(rewritten(random, problem)[0]).x, x, atol=1e-10)


@given(random=randoms)
@few
def test_repeated_equations_beside_one_sided_effects(random):
    n, m = 300, 100
    U, A = (sp.random_array((k, n), density=3 / n, rng=random, format="csr") for k in (n, m))
    H, A = U + sp.diags_array(U.sum(0) + U.sum(1)), sp.vstack([A, 2 * A[:10]])
    M = sp.block_array([[H, -A.T], [A, None]], format="csr")
    lower = np.r_[np.where(random.random(n) < 0.2, -np.inf, 0), np.full(m + 10, -np.inf)]
    q = -M @ random.uniform(1, 2, lower.size)
    problem = {"M": M, "q": q, "lower": lower, "upper": np.full(q.size, np.inf)}
    solve_at_once(rewritten(random, problem)[0])


@pytest.mark.parametrize("n", [6, 20, 200])
@given(random=randoms)
@settings(max_examples=25)
def test_the_equations_of_a_markov_chain_stay_where_they_are(n, random):
    """Singular and not monotone, so another order can look better, and is not."""
    rates = (random.random((n, n)) < 1.5 / n) * random.integers(1, 4, (n, n)) * (1 - np.eye(n))
    M = np.diag(rates.sum(axis=random.integers(2))) - rates
    result = sw.solve(M, q := -M @ random.integers(-3, 4, n), lower=-np.inf)
    assert result.success
    assert violation(result.x, M, q, lower=-np.inf) <= 1e-12


@pytest.mark.parametrize("backend", ["cg", "gmres"])
def test_elasticity_by_iteration(backend):
    problem = models.elastic_contact(40)
    result, direct = (solve_at_once(problem, backend=b) for b in (backend, "superlu"))
    assert_allclose(result.x, direct.x, atol=1e-12)
    assert result.work.factor_size < direct.work.factor_size / 3
    assert backend == "cg" or result.work.linear_iterations < 25 * result.iterations


def test_a_monopoly_at_one_node_prices_halfway_between_its_cost_and_the_demand():
    market = sw.gallery.power_market(1, 1, seed=0, firms=1)
    running, intercept, building, _, capacity = np.abs(market.q[:5])
    assert capacity == 0
    assert_allclose(market.prices(market.solve().x), [[(intercept + running + building) / 2]])


@pytest.mark.parametrize("name", ["nodes", "hours", "firms"])
def test_a_power_market_needs_one_of_everything(name):
    with pytest.raises(ValueError, match=f"{name} must be at least 1"):
        sw.gallery.power_market(**{"nodes": 2, "hours": 2, name: 0})
