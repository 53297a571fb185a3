"""A problem for each remedy in the architecture's table, which fails or is slow without it.

Others are beside what they serve: in `contracts/test_backends.py`, `presolve/test_blocks.py`,
`checks/test_truth.py` and the tests of each method.
"""

import hard
import numpy as np
import pytest
import scipy.sparse as sp
from models import arguments, linear_program
from planted import violation
from scipy.sparse.linalg import splu

import sparsewlcp as sw
from sparsewlcp import gallery
from sparsewlcp.backends import BreakdownError, LinearSolver


def solved(problem, **options):
    result = sw.solve(**problem, **options)
    assert result.success
    assert violation(result.x, **problem) <= 1e-9
    return result


def public(data, name, seed=0):
    """Another seed reorders the unknowns, and so rounds differently."""
    problem = arguments(sw.read_problem(data / f"{name}.mat"))
    M = sp.csr_array(problem.pop("M"))
    k = np.random.default_rng(seed).permutation(M.shape[0]) if seed else np.arange(M.shape[0])
    return {"M": M[k][:, k]} | {name: vector[k] for name, vector in problem.items()}


def restarts(result):
    return [record.note for record in result.history if record.note.startswith("restart")]


class Fussy(LinearSolver):
    """It cannot take a zero pivot, and may notice one only in a solve."""

    name = "fussy"

    def __init__(self, notices_in):
        self.notices_in = notices_in

    def analyse(self, pattern, definite):
        return self

    def factor(self, matrix):
        self.matrix = matrix
        self.check("factor")

    def solve(self, rhs, tol):
        self.check("solve")
        return splu(sp.csc_array(self.matrix)).solve(rhs)

    def check(self, call):
        if call == self.notices_in and np.abs(self.matrix.diagonal()).min() < 1e-6:
            raise BreakdownError("a small pivot")


@pytest.mark.parametrize("notices_in", ["factor", "solve"])
def test_a_breakdown_raises_the_regularisation(notices_in):
    problem = {"M": np.array([[1.0, -1], [1, 0]]), "q": np.array([1.0, -1]), "lower": -np.inf}
    assert solved(problem, backend=Fussy(notices_in)).x == pytest.approx([1, 2])


@pytest.mark.parametrize("seed", [0, 12])
def test_a_singular_factor_does_not_end_the_path(data, seed):
    assert not restarts(solved(public(data, "netlib/80bau3b", seed)))


@pytest.mark.parametrize("backend", ["dense", "banded"])
def test_lu_follows_cholesky(backend):
    M = sp.diags_array([0.875, 1.0, 0.875], offsets=[-2, 0, 2], shape=(30, 30))  # indefinite
    problem = {"M": M, "q": -M @ np.arange(30), "lower": -np.inf}
    solved(problem, backend=backend, method="active-set")


def test_a_backend_that_refuses_the_whole_system_gets_the_normal_equations():
    problem = linear_program(np.random.default_rng(0), 40)[0]
    assert solved(problem, backend="cg").work.rows <= 40


@pytest.mark.parametrize("seed", [0, 2, 10])
def test_the_ratio_test_releases_a_bound(data, seed):
    assert not restarts(solved(public(data, "netlib/nesm", seed)))


def test_a_point_that_passed_is_kept_though_refinement_drifts_over_a_bound(data):
    assert solved(public(data, "friction/RockPile_tob1")).iterations < 2000


@pytest.fixture
def no_search(monkeypatch):
    """As for a problem that is too large for the simplex method."""
    monkeypatch.setattr("sparsewlcp.solver.judge.farkas_rays", lambda *_: [])


def test_a_contradiction_in_the_polish_is_a_ray(no_search):
    problem = hard.membrane(np.random.default_rng(0), (30, 30), net_load=-1).problem
    result = sw.solve(**problem)
    assert hard.is_certificate(result.certificate, **problem)
    assert result.work.factorisations <= 3


@pytest.mark.parametrize("name", ["woodinfe", "bgdbg1"])
def test_a_diverging_path_is_a_ray(data, no_search, name):
    problem = public(data, f"netlib/{name}-infeasible")
    result = sw.solve(**problem)
    assert hard.is_certificate(result.certificate, **problem)
    assert result.work.factorisations <= 14


def test_the_embedding_reaches_a_solution_far_beyond_the_data():
    A = sp.diags_array([1.0, -100.0], offsets=[0, -1], shape=(8, 8))
    M = sp.block_array([[None, -A.T], [A, None]], format="csr")
    result = solved({"M": M, "q": np.repeat([1.0, -1], 8)})
    assert result.x[7] == pytest.approx(sum(100**k for k in range(8)))


def test_a_warm_path_is_shorter_than_a_cold_one():
    problem = arguments(gallery.power_market(10, 12))
    x0, noise = solved(problem).x, np.random.default_rng(0).normal(size=problem["q"].size)
    problem["q"] = problem["q"] * (1 + 1e-2 * noise)
    assert solved(problem, x0=x0).iterations < 0.8 * solved(problem).iterations


def test_the_dominant_start_follows_a_path_that_fails():
    """Half of these need it, and it saves half of those. Rounding decides which."""
    saved = 0
    for random in map(np.random.default_rng, range(30)):
        problem = linear_program(random, 300, equations=False)[0]
        problem["q"] += 1e-10 * random.random(600)
        result = sw.solve(**problem)
        assert result.status in ("solved", "stalled")
        assert violation(result.x, **problem) <= 1e-9
        saved += result.success and any(record.note == "restart" for record in result.history)
    assert saved >= 3
