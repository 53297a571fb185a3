"""The paper's claims, checked numerically: those that hold, and those that do not."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sparsewlcp as sw
from sparsewlcp import gallery
from sparsewlcp.backends import BACKENDS
from sparsewlcp.methods import Task
from sparsewlcp.methods.paper.path import ShortStepPath
from sparsewlcp.methods.paper.theory import scaled_handicap
from sparsewlcp.methods.protocol import Context
from sparsewlcp.newton import NewtonSystem

PAPER = sw.AET.named("t^2+sqrt(t)")
T = np.geomspace(1e-4, 1e4, 4000)  # an even count steps over t = 1, where g and h are 0 / 0


def g(aet, t):
    """Equation (12). AET(1) is |g| ≤ c₁."""
    return aet.direction(t) / (2 * (1 - t**2))


def h(aet, t):
    """Equation (12). AET(2) is |h| ≤ c₂, and AET(3) is −c₃ ≤ h ≤ 1."""
    f = aet.direction(t)
    return 4 * (1 - t**2 - t * f) / f**2


def path_of(problem, kind=ShortStepPath):
    newton = NewtonSystem(problem, BACKENDS["dense"]())
    return kind(Task(Context(problem, newton, tol=1e-9, max_iter=np.inf)), PAPER)


@pytest.mark.parametrize(
    ("name", "closed_form"),
    [
        ("t^2+sqrt(t)", lambda v: 2 * (1 - v) * (v**3 + v**2 + v + 2) / (4 * v**3 + 1)),  # (13)
        ("wang", lambda v: 1 / v - v),
        ("sqrt(t)", lambda v: 2 * (1 - v)),
        ("t-sqrt(t)", lambda v: 2 * (v - v**2) / (2 * v - 1)),
        ("kheirfam", lambda v: 1 - v**2),
    ],
)
def test_the_general_direction_has_its_closed_form(name, closed_form):
    aet = sw.AET.named(name)
    v = T[np.square(T) > aet.xi]
    assert (aet.derivative(v**2) > 0).all()
    assert_allclose(aet.direction(v), closed_form(v), rtol=1e-10)


def test_aet_1_holds_with_c1_2():
    assert 1.99 < np.abs(g(PAPER, T)).max() <= 2


def test_aet_2_holds_with_c2_6_only_for_small_t():
    assert np.abs(h(PAPER, T[T <= 2.5])).max() <= 6
    assert np.abs(h(PAPER, T[T >= 2.9])).min() > 6


def test_aet_2_and_3_hold_with_8():
    assert -8 <= h(PAPER, T).min() < -7.99
    assert h(PAPER, T).max() <= 1


def test_kheirfams_function_fails_aet_3():
    assert h(sw.AET.named("kheirfam"), T).max() > 3.9


@pytest.mark.parametrize("seed", range(3))
def test_the_corrector_converges_quadratically(seed):
    """Lemma 4, on a skew-symmetric M, whose handicap is 0."""
    random = np.random.default_rng(seed)
    A, w = random.normal(size=(20, 20)), random.uniform(0.6, 1, 20)
    path = path_of(sw.Problem(A - A.T, 1 - (A - A.T).sum(axis=1), w, x0=1))
    scaled_kappa = scaled_handicap(0, np.ones(20), w)
    path.reduce_mu(0.7)
    delta = path.iterate().proximity
    assert 0.2 < delta < 1 / np.sqrt(2 * (1 + 2 * scaled_kappa))
    for _ in range(3):
        assert path.correct()
        before, delta = delta, path.iterate().proximity
        assert delta <= 2 * (6 + np.hypot(1, 1 + 4 * scaled_kappa)) * before**2
    assert delta < 1e-6


def test_the_printed_target_update_stalls():
    class PrintedPath(ShortStepPath):
        target = np.ones(3)  # x₀s₀

    problem, theta, mu = gallery.paper_problem_1(), 1 / 12, 1.0
    path = path_of(problem, PrintedPath)
    for _ in range(50):
        path.correct()
        path.predict(theta * mu)
        path.target = (1 - theta * mu / 2) * path.target
        mu *= 1 - 2 * theta
    assert mu < 2e-4
    assert_allclose(path.x * path.s, 0.777, atol=1e-3)
    assert np.linalg.norm(path.x * path.s - problem.w) == pytest.approx(0.7075, abs=1e-3)


def test_lemma_1_gives_problem_3_a_quarter():
    assert scaled_handicap(0, np.full(5, 4.0), np.full(5, 2.0)) == 1 / 4


def test_the_bound_needs_its_factor_of_6():
    problem = gallery.paper_problem_3(100)
    result = problem.solve(method=sw.CorrectorPredictor(kappa=0), tol=1e-5)
    bound = sw.iteration_bound(problem, kappa=0, tol=1e-5)
    assert result.success
    assert 0.9 * bound < result.iterations <= bound
    assert bound == np.ceil(6 * 2.25 * 10 * np.log((4 / (9 * 2.25) + 20) / 1e-5)) + 1


def test_lemma_9s_neighbourhood_does_not_hold_for_equation_3():
    base = gallery.paper_problem_3(10)
    path = path_of(sw.Problem(base.M, base.q, 0.2, x0=base.x0))
    scaled_kappa = scaled_handicap(0, path.start_products, path.task.w)
    for _ in range(1500):
        path.correct()
        theta = (1 + path.mu) / (12 * (2 + scaled_kappa) * np.sqrt(10))
        path.reduce_mu(2 * theta, path.predict(theta * path.mu))
    assert path.iterate().proximity > 20 * path.mu / (16 * (2 + scaled_kappa))
