"""The paper's methods as solvers: starts, bounds, bold steps, backends and bad arguments."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sparsewlcp as sw
from sparsewlcp import gallery

METHODS = ["corrector-predictor", "full-newton"]
AETS = ["t^2+sqrt(t)", "wang", "sqrt(t)", "t-sqrt(t)", "kheirfam"]
DEFINITE = [[2.0, 1.0], [1.0, 2.0]]


@pytest.fixture(params=["superlu", "cholmod", "gmres", "cg", "auto"])
def backend(request):
    return request.param


def without_start(problem):
    return sw.Problem(problem.M, problem.q, problem.w)


def test_market_agrees_with_long_step(backend):
    market = gallery.uniform_market(1000)
    eq = market.solve(method="corrector-predictor", backend=backend)
    assert eq.success
    assert eq.error <= 1e-9
    assert_allclose(eq.prices, market.solve().prices, rtol=1e-6)


def test_market_as_raw_data_needs_no_start():
    problem = without_start(gallery.tied_market(1000).to_problem())
    result = problem.solve(method="corrector-predictor", backend="gmres")
    assert result.success
    assert np.linalg.norm(result.x * result.s - problem.w) <= 1e-9
    assert min(result.x.min(), result.s.min()) > 0


@pytest.mark.parametrize("method", METHODS)
def test_obstacle_agrees_with_long_step(method, backend):
    problem = gallery.obstacle(20, weighted=True)
    result = problem.solve(method=method, backend=backend)
    assert result.success
    assert result.residual == np.linalg.norm(result.x * result.s - problem.w) <= 1e-9
    assert_allclose(result.x, problem.solve().x, atol=1e-6)


@pytest.mark.parametrize("aet", [*AETS, sw.AET(np.log, lambda t: 1 / t)])
def test_every_aet_solves_a_nonsymmetric_problem(aet):
    problem = gallery.convection_diffusion(6, weighted=True)
    result = problem.solve(method=sw.CorrectorPredictor(0.1, aet))
    assert result.success
    assert_allclose(result.x, problem.solve().x, atol=1e-6)


@pytest.mark.parametrize("aet", AETS)
@pytest.mark.parametrize(("kind", "theta"), [(sw.CorrectorPredictor, 0.45), (sw.FullNewton, 0.9)])
def test_bold_steps_are_shortened_and_shown(kind, theta, aet):
    result = without_start(gallery.tied_market(30).to_problem()).solve(method=kind(theta, aet))
    assert result.success
    assert np.isfinite([(r.gap, r.proximity, r.step) for r in result.history]).all()
    assert any(r.step < 1 for r in result.history)
    assert all((r.step < 1) == r.note.startswith("shortened") for r in result.history)


def test_a_predictor_that_would_leave_the_orthant_is_shortened():
    method = sw.CorrectorPredictor(0.3, double_predictor=True)
    result = gallery.paper_problem_2(500, s0=20).solve(method=method)
    assert result.success
    assert result.history[0].note == "shortened predictor"
    assert result.history[0].step < 1


def test_an_iterate_outside_the_domain_is_brought_back():
    narrow = sw.AET(lambda t: t, np.ones_like, xi=0.99)
    result = sw.solve(DEFINITE, 1, 50, x0=1, method=sw.FullNewton(aet=narrow))
    assert result.success
    assert any("domain" in record.note for record in result.history)


@pytest.mark.parametrize("method", METHODS)
def test_the_start_that_is_found_is_above_the_weights(method):
    w = np.array([100.0, 0.0])
    start = sw.solve(DEFINITE, [-5, 3], w, method=method, max_iter=0)
    assert start.iterations == 0
    assert min(start.x.min(), start.s.min()) > 0
    assert (start.x * start.s >= w).all()


@pytest.mark.parametrize("x0", [None, [-1, 6]])
def test_lower_bounds_shift_the_problem(x0):
    problem = sw.Problem(DEFINITE, [-1, 3], [1, 0], lower=[-3, 5], x0=x0)
    result = problem.solve(method="corrector-predictor")
    assert result.success
    assert_allclose(result.x, problem.solve().x, atol=1e-8)


def test_theoretical_theta_needs_neither_a_start_nor_an_iteration_limit():
    result = sw.solve(DEFINITE, [-1, 3], [1, 0.1], method=sw.CorrectorPredictor(kappa=0))
    assert result.success
    assert result.iterations > 1000


@pytest.mark.parametrize("method", [*METHODS, sw.CorrectorPredictor(kappa=0)])
def test_no_unknowns(method):
    assert sw.solve(np.zeros((0, 0)), [], method=method).success


def test_infeasible_comes_with_a_certificate():
    M, q = np.array([[0, 1], [-1, 0]]), np.array([-1, -1])
    result = sw.solve(M, q, method="full-newton")
    y = result.certificate
    assert result.status == "infeasible"
    assert y.min() >= 0
    assert (y @ M).max() <= 0
    assert y @ q < 0


def test_no_interior_is_infeasible_only_with_weights():
    M, q = [[1, -1], [-1, 1]], [1, -1]
    solvable = sw.solve(M, q, method="corrector-predictor")
    assert (solvable.status, solvable.certificate) == ("stalled", None)
    assert "strictly feasible" in solvable.message
    assert sw.solve(M, q, 1, method="corrector-predictor").status == "infeasible"


def test_a_path_that_ends_is_a_stall():
    result = sw.solve(-1, 1, 1, x0=0.5, method="corrector-predictor")  # x (1 − x) = 1
    assert result.status == "stalled"
    assert "boundary" in result.message
    assert np.isfinite(result.x).all()


def test_a_tolerance_below_rounding_is_a_stall():
    result = gallery.paper_problem_3(20).solve(method="corrector-predictor", tol=1e-20)
    assert result.status == "stalled"
    assert "rounding" in result.message
    assert result.residual < 1e-10


def test_the_time_limit_holds_while_looking_for_a_start():
    assert gallery.obstacle(8).solve(method="full-newton", time_limit=0).status == "time_limit"


@pytest.mark.parametrize(("q", "w", "x"), [(-1, 0, 0), (0, 1, -1)])
def test_the_residual_rejects_a_zero_gap_with_wrong_signs(q, w, x):
    assert sw.FullNewton().residual(sw.Problem(1, q, w), np.array([x])) == np.inf


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x0": [1, 0]}, r"x0\[1\] is 0"),
        ({"x0": [1, 1]}, r"s0\[0\] is -2"),
        ({"lower": [0, -np.inf]}, r"long-step.*lower\[1\]"),
        ({"upper": [4, np.inf]}, r"long-step.*upper\[0\]"),
        ({"method": sw.CorrectorPredictor(kappa=0), "w": [1, 0]}, r"kappa.*w\[1\] is 0"),
    ],
)
def test_unfit_problems_name_the_entry(arguments, message):
    with pytest.raises(ValueError, match=message):
        sw.solve(DEFINITE, [-5, 3], **{"method": "full-newton"} | arguments)


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: sw.CorrectorPredictor(0.5), ValueError, "theta"),
        (lambda: sw.CorrectorPredictor(np.nan), ValueError, "theta"),
        (lambda: sw.CorrectorPredictor("1/6"), TypeError, "theta"),
        (lambda: sw.CorrectorPredictor(kappa=-1), ValueError, "kappa"),
        (lambda: sw.CorrectorPredictor(0.1, kappa=1), ValueError, "not both"),
        (lambda: sw.FullNewton(0), ValueError, "theta"),
        (lambda: sw.FullNewton(aet="roos"), ValueError, "choose from.*kheirfam"),
        (lambda: sw.FullNewton(aet=np.sqrt), TypeError, "aet"),
        (lambda: sw.AET(np.log, 1), TypeError, "derivative"),
        (lambda: sw.AET(np.negative, lambda t: -1), ValueError, "increase"),
        (lambda: sw.AET(np.exp, np.exp, xi=1), ValueError, "xi"),
        (lambda: sw.iteration_bound(sw.Problem(1, 1, 1), 0), ValueError, "x0"),
        (lambda: gallery.paper_problem_2(5, s0=0), ValueError, "s0"),
        (lambda: gallery.paper_problem_3(0), ValueError, "n must"),
    ],
)
def test_bad_settings_name_the_cause(make, error, message):
    with pytest.raises(error, match=message):
        make()
