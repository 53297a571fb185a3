"""Problems on which a small residual misleads, or a huge number is harmless."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import sparsewlcp as sw
from sparsewlcp.presolve.equilibration import equilibrations

SINGULAR = np.array([[1, -1], [-1, 1]])


def linear_program(A, b, c):
    """min c·x with A x ≥ b and x ≥ 0."""
    A = sp.csr_array(np.array(A, float))
    return sp.block_array([[None, -A.T], [A, None]]), np.concatenate([c, np.negative(b)])


@pytest.mark.parametrize("cost", [1e-12, 1e-6, 1, 1e12])
@pytest.mark.parametrize("amount", [1e-12, 1e-6, 1, 1e12])
def test_costs_and_amounts_may_have_any_units(cost, amount):
    random = np.random.default_rng(0)
    A, first_four = random.uniform(0.5, 2, (8, 12)), np.arange(12) < 4
    x, y = random.uniform(1, 2, 12) * first_four, random.uniform(1, 2, 8) * first_four[:8]
    b, c = A @ x - (y == 0), y @ A + (x == 0)
    result = sw.solve(*linear_program(A, amount * b, cost * c))
    assert result.success
    assert_allclose(result.x / np.repeat([amount, cost], [12, 8]), np.append(x, y), atol=1e-9)


def test_tiny_costs_decide_beside_an_equation():
    M = [[0, 0, -1], [0, 0, -1], [1, 1, 0]]
    result = sw.solve(M, [1e-10, 2e-10, -1], lower=[0, 0, -np.inf])
    assert_allclose(result.x / [1, 1, 1e-10], [1, 0, 1], atol=1e-12)


def test_tiny_bounds_give_a_size_to_rows_without_q():
    M = [[0, 0, -1], [0, 0, 1], [1, -1, 0]]
    result = sw.solve(M, [-2, 1, 0], lower=[0, 0, -np.inf], upper=[1e-12, 3e-12, np.inf])
    assert_allclose(result.x / [1e-12, 1e-12, 1], [1, 1, -1], atol=1e-9)


def test_independent_parts_may_have_different_units():
    block, units = [[2, 1], [1, 2]], np.repeat([1e-14, 1, 1e14], 2)
    result = sw.solve(sp.block_diag([block] * 3), np.tile([-5, -4], 3) * units)
    assert_allclose(result.x / units, [2, 1] * 3)


@pytest.mark.parametrize("huge", [1e10, 1e20, 1e30])
def test_a_huge_limit_that_does_not_bind_is_harmless(huge):
    result = sw.solve(*linear_program([[-1, -1], [-1, 0]], [-4, -huge], [-2, -1]))
    assert result.success
    assert_allclose(result.x, [4, 0, 2, 0], atol=1e-9)


@pytest.mark.parametrize("huge", [1e10, 1e20, 1e30])
def test_a_huge_limit_that_binds_is_reached(huge):
    as_row = sw.solve(*linear_program([[-1, 0], [0, -1], [0, -1]], [-huge, -4, -5], [-2, -1]))
    assert_allclose(as_row.x, [huge, 4, 2, 1, 0], atol=1e-9)
    as_bound = sw.solve([[0, 0], [0, 1]], [-1, -1], upper=huge)
    assert_allclose(as_bound.x, [huge, 1])


@pytest.mark.parametrize("huge", [1e20, 1e30])
def test_a_solution_so_far_out_that_rounding_hides_q_is_found(huge):
    result = sw.solve(SINGULAR, [-1, -1], upper=huge)
    assert result.success
    assert (result.x == huge).all()


@pytest.mark.parametrize(
    "problem",
    [
        {"q": [1e6, -1e6 - 1]},
        {"q": [1, -1 - 1e-6], "lower": -np.inf},
        {"q": [1, -1 - 1e-7], "x0": [1e9, 1e9 + 1]},
        {"q": [1, -1], "w": 1e-6},
    ],
)
def test_drifting_along_a_null_space_solves_nothing(problem):
    result = sw.solve(SINGULAR, **problem)
    assert result.status == "infeasible"
    assert_allclose(result.certificate, 1)


def test_a_floating_string_under_a_slight_net_load_is_infeasible():
    n = 200
    difference = sp.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(n - 1, n))
    result = sw.solve(difference.T @ difference, np.cos(np.pi * (np.arange(n) + 0.5) / n) - 1e-6)
    assert result.status == "infeasible"


def test_a_stiff_beam_is_solved_though_rounding_outweighs_tol_times_its_load():
    n = 500
    second = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n))
    result = sw.solve(second @ second, -1 / (n + 1) ** 4)
    t = np.arange(1, n + 1) / (n + 1)
    assert result.success
    assert_allclose(result.x, t * (1 - 2 * t**2 + t**3) / 24, rtol=1e-4)


def test_weights_on_a_fine_mesh_are_met_as_far_as_rounding_allows():
    n = 30_000
    t, h = np.linspace(0, 1, n + 2)[1:-1], 1 / (n + 1)
    M = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n)) / h**2
    x = t * (1 - t)  # M x = 2
    result = sw.solve(M, 1e-3 / x - 2, w=1e-3)
    assert result.success
    assert "restart" not in [record.note for record in result.history]
    assert_allclose(result.x, x, rtol=1e-6)


def test_a_slight_infeasibility_is_found_where_m_is_not_monotone():
    M = np.array([[1, -3], [-1, 3]])
    result = sw.solve(M, [1, -1 - 1e-7])
    assert result.status == "infeasible"
    assert_allclose(result.certificate, 1)


@pytest.mark.parametrize("seed", range(5))
def test_a_definite_matrix_gets_the_sizes_that_the_passes_tend_to(seed):
    random = np.random.default_rng(seed)
    units = sp.diags_array(10 ** random.uniform(-6, 6, 49))
    A, offset = sp.csr_array(abs(units @ sw.gallery.obstacle(7).M @ units)), random.random(49)
    (at_once,), (by_passes,) = (equilibrations(A, offset, definite) for definite in (True, False))
    ratios = np.divide(at_once, by_passes)
    assert_allclose(ratios, ratios.mean(), rtol=0.01)
