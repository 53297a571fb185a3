"""The contract that every backend keeps, and how a solve chooses and reports one."""

import sys

import numpy as np
import planted
import pytest
import scipy.sparse as sp
from hypothesis import example, given, settings
from hypothesis import strategies as st
from models import elastic_contact
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import splu

import sparsewlcp as sw
from sparsewlcp import gallery
from sparsewlcp.backends import (
    BACKENDS,
    BreakdownError,
    LinearSolver,
    UnsuitableError,
    auto,
)
from sparsewlcp.backends.direct import dense
from sparsewlcp.backends.krylov import cg, stencil
from sparsewlcp.problem.arguments import as_matrix

GENERAL = ["superlu", "gmres", "dense", "auto"]
EVERY = [*GENERAL, "qdldl", "rslab", "cholmod", "cg"]


def laplacian_of_random_graph(n=700):
    links = sp.random_array((n, n), density=4 / n, rng=0)
    links = links + links.T
    return sp.diags_array(links.sum(axis=1)) - links


def gram(n=400):
    A = sp.random_array((n, n), density=3 / n, rng=0)
    return A @ A.T


DEFINITE = {
    "mesh": lambda: gallery.obstacle(30).M,
    "elasticity": lambda: elastic_contact(20)["M"],
    "expander": laplacian_of_random_graph,
    "gram": gram,
    "one row": lambda: sp.csr_array([[2.0]]),
}


def with_diagonal(M, diagonal):
    A = sp.csr_array(M + sp.diags_array(diagonal))
    A.sort_indices()
    A.indices, A.indptr = A.indices.astype(np.int32), A.indptr.astype(np.int32)
    return A


def check_contract(backend, M, definite):
    """One analysis serves many diagonals, and one factorisation many right-hand sides."""
    random, n = np.random.default_rng(0), M.shape[0]
    solver = BACKENDS[backend]().analyse(with_diagonal(M, np.ones(n)), definite)
    for orders in (0, 5, 10, 10):
        A = with_diagonal(M, 10 ** random.uniform(-orders, orders, n))
        values = A.data.copy()
        solver.factor(A)
        for tol in (1e-3, 1e-10):
            rhs = A @ (random.standard_normal(n) / np.sqrt(A.diagonal()))
            before = rhs.copy()
            x = solver.solve(rhs, tol)
            assert np.linalg.norm(A @ x - before) <= tol * np.linalg.norm(before)
            assert_array_equal(rhs, before)
        assert_array_equal(A.data, values)
        assert not solver.solve(np.zeros(n), 1e-10).any()
    assert solver.factor_size >= 1


@pytest.mark.parametrize("matrix", DEFINITE)
@pytest.mark.parametrize("backend", EVERY)
def test_contract_on_definite_matrices(backend, matrix):
    check_contract(backend, DEFINITE[matrix](), definite=True)


@pytest.mark.parametrize("backend", GENERAL)
def test_contract_on_a_nonsymmetric_matrix(backend):
    check_contract(backend, gallery.convection_diffusion(30).M, definite=False)


@given(n=st.integers(1, 300), below=st.integers(0, 4), above=st.integers(0, 4))
@example(n=2, below=1, above=1)
@example(n=3, below=1, above=1)
@settings(max_examples=20)
def test_contract_on_a_band(n, below, above):
    A = np.triu(np.tril(np.random.default_rng(n).standard_normal((n, n)), above), -below)
    check_contract("banded", sp.csr_array(A + np.diag(np.abs(A).sum(axis=1))), definite=False)
    check_contract("banded", sp.csr_array(A @ A.T + 1e-3 * np.eye(n)), definite=True)


@pytest.mark.parametrize("above", [auto.NARROW - 3, auto.NARROW - 2])
def test_a_narrow_band_goes_to_lapack(above):
    M = sp.diags_array([-1.0, 3, -1], offsets=[-1, 0, above], shape=(400, 400)).toarray()
    problem, x = planted.plant(np.random.default_rng(0), M)
    result = sw.solve(**problem, whole=True)
    assert (result.backend == "banded") == (2 + above + 1 <= auto.NARROW)
    assert_allclose(result.x, x, atol=1e-13)


def test_banded_refuses_a_wide_band():
    M = sp.diags_array([-1.0, 3, -1], offsets=[-999, 0, 999], shape=(1000, 1000))
    with pytest.raises(UnsuitableError, match="999 places"):
        sw.solve(M, -1, backend="banded")


@pytest.mark.parametrize("n", [dense.WORTH_SORTING - 1, dense.WORTH_SORTING])
@pytest.mark.parametrize("held", [0, 0.5, 1])
def test_dense_solves_rows_that_their_diagonal_outweighs(n, held):
    random = np.random.default_rng(0)
    huge = np.where(random.random(n) < held, 1e30, n)
    A, x = (
        with_diagonal(sp.csr_array(random.standard_normal((n, n))), huge),
        random.random(n) / huge,
    )
    solver = BACKENDS["dense"]().analyse(A, definite=False)
    solver.factor(A)
    assert_allclose(solver.solve(A @ x, 0), x, rtol=1e-9)


@pytest.mark.parametrize("unit", [1e-40, 1, 1e40])
def test_dense_keeps_rows_that_small_diagonals_depend_on(unit):
    random, n = np.random.default_rng(0), dense.WORTH_SORTING
    B, x = random.standard_normal((n, n)), np.repeat([1, 1 / unit], n) * random.uniform(1, 2, 2 * n)
    skew = sp.block_array([[None, sp.csr_array(-B.T)], [B, None]])
    A = with_diagonal(skew, np.repeat([1 / unit, unit], n))
    solver = BACKENDS["dense"]().analyse(A, definite=False)
    solver.factor(A)
    assert_allclose(solver.solve(A @ x, 0), x, rtol=1e-6)


@pytest.mark.parametrize("length", [stencil.ACROSS // 2, 2 * stencil.ACROSS])
@pytest.mark.parametrize("unit", [1e-60, 1, 1e60])
def test_single_precision_steps_give_a_double_precision_answer(length, unit):
    M = unit * sp.kronsum(gallery.obstacle(12, 1).M, gallery.obstacle(length, 1).M)
    A = with_diagonal(M, np.where(np.arange(12 * length) % 7, 0, 1e30 * unit))
    solver, rhs = BACKENDS["cg"]().analyse(A, definite=True), np.cos(np.arange(12 * length)) / unit
    solver.factor(A)
    assert np.linalg.norm(A @ solver.solve(rhs, 1e-12) - rhs) <= 1e-12 * np.linalg.norm(rhs)


@pytest.mark.parametrize("backend", ["superlu", "qdldl", "rslab", "auto"])
def test_contract_on_a_saddle_point_matrix(backend):
    check_contract(backend, gallery.power_market(5, 4).M, definite=False)


@pytest.mark.parametrize("backend", ["superlu", "qdldl", "rslab"])
def test_only_the_matrix_that_needs_pivoting_pays_for_it(backend):
    M = gallery.obstacle(20).M
    ones, rhs = np.ones(M.shape[0]), np.cos(np.arange(M.shape[0]))
    easy, hard = with_diagonal(M, ones), with_diagonal(M, -3 * ones)
    hard.setdiag(0)
    hard.data[:] *= 1 + np.cos(hard.indices + np.repeat(np.arange(400), np.diff(hard.indptr))) / 2
    solver = BACKENDS[backend]().analyse(easy, definite=False)
    in_order = solver.factor_in_order

    def refuse_small_pivots(A):
        if np.abs(A.diagonal()).min() < 1e-3:
            raise BreakdownError("on purpose")
        return in_order(A)

    solver.factor_in_order = refuse_small_pivots
    for A in hard, easy:
        solver.factor(A)
        assert np.linalg.norm(A @ solver.solve(rhs, 1e-10) - rhs) <= 1e-10 * np.linalg.norm(rhs)
        assert solver.pivoted == (A is hard)


def test_lifting_zero_pivots_spares_the_fill_of_pivoting():
    B = gallery.obstacle(10).M
    A = with_diagonal(sp.block_array([[None, -B], [B, None]]), np.full(200, 1e-30))
    rhs = np.ones(200)
    solver = BACKENDS["qdldl"]().analyse(A, definite=False)
    solver.factor(A)
    assert np.linalg.norm(A @ solver.solve(rhs, 1e-10) - rhs) <= 1e-10 * np.linalg.norm(rhs)
    assert not solver.pivoted


@pytest.mark.parametrize("backend", ["gmres", "cg", "superlu", "qdldl", "dense", "cholmod"])
def test_a_system_without_a_solution_is_reported(backend):
    A = with_diagonal(sp.kron(sp.eye_array(200), [[0.0, -1], [-1, 0]]), np.ones(400))
    solver = BACKENDS[backend]().analyse(A, definite=True)

    def factor_and_solve():
        solver.factor(A)
        solver.solve(np.ones(400), 1e-8)

    with pytest.raises(BreakdownError):
        factor_and_solve()


@pytest.fixture(scope="module")
def references():
    market = gallery.uniform_market(1000).to_problem()
    problems = {
        "raw market": sw.Problem(market.M, market.q, market.w),
        "obstacle": gallery.obstacle(100, weighted=True),
        "drift": gallery.convection_diffusion(100, weighted=True),
    }
    return {name: (p, p.solve(backend="superlu").x) for name, p in problems.items()}


@pytest.mark.parametrize(
    ("backend", "name"),
    [(b, n) for b in EVERY if b not in ("superlu", "dense") for n in ("raw market", "obstacle")]
    + [("gmres", "drift"), ("auto", "drift")],
)
def test_backends_agree(references, backend, name):
    problem, x = references[name]
    result = problem.solve(backend=backend)
    assert result.success
    assert result.backend == backend or (backend == "auto" and result.backend in BACKENDS)
    assert result.backend != "auto"
    assert_allclose(result.x, x, atol=1e-9)


@pytest.mark.parametrize("backend", ["qdldl", "rslab", "cholmod", "cg"])
def test_a_named_backend_refuses_what_it_cannot_take(backend):
    with pytest.raises(UnsuitableError, match=r"symmetric.*use superlu"):
        gallery.convection_diffusion(5).solve(backend=backend)


def test_without_scikit_sparse(monkeypatch):
    monkeypatch.setitem(sys.modules, "sksparse", None)
    problem = gallery.obstacle(15)
    with pytest.raises(ValueError, match=r"needs scikit-sparse.*libsuitesparse-dev"):
        problem.solve(backend="cholmod")
    monkeypatch.setattr("sparsewlcp.backends.cost.Cost.exceeds", lambda *_: True)  # its turn
    assert problem.solve(whole=True).backend == "qdldl"


def test_dense_refuses_a_large_problem():
    with pytest.raises(ValueError, match="320 GB"):
        sw.solve(sp.eye_array(200_000), -1, backend="dense")


def test_only_auto_falls_back(monkeypatch):
    def break_down(self, matrix):
        raise BreakdownError("on purpose")

    monkeypatch.setattr("sparsewlcp.backends.direct.dense._Solver.factor", break_down)
    problem = gallery.obstacle(5)
    rescued, named = problem.solve(whole=True), problem.solve(backend="dense")
    assert (rescued.status, rescued.backend) == ("solved", "qdldl")
    assert [system.given_up for system in rescued.systems[:2]] == [("dense",), ()]
    assert (named.status, named.backend) == ("stalled", "dense")
    assert "on purpose" in named.message


def rough_membrane(side, orders, shuffled):
    """Each link's stiffness is drawn from so many orders of ten."""
    random = np.random.default_rng(0)
    step = sp.diags_array([1.0, -1.0], offsets=[0, -1], shape=(side + 1, side))
    G = sp.vstack([sp.kron(step, sp.eye_array(side)), sp.kron(sp.eye_array(side), step)], "csr")
    G = G[:, random.permutation(side**2)] if shuffled else G
    return sp.csr_array(G.T @ sp.diags_array(10 ** random.uniform(0, orders, G.shape[0])) @ G)


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize(
    ("backend", "orders", "widest", "iterates"),
    [("auto", 0, 200, True), ("auto", 4, 200, False), ("auto", 4, 50, True), ("cg", 4, 200, True)],
)
def test_a_slow_iteration_on_a_plane_mesh_gives_way_to_a_factorisation(
    monkeypatch, shuffled, backend, orders, widest, iterates
):
    monkeypatch.setattr(cg, "WIDEST", widest)
    monkeypatch.setattr(auto, "FLOPS_IRREGULAR", 0)  # or it takes 250,000 rows
    M = rough_membrane(100, orders, shuffled)
    x = np.ones(M.shape[0])  # smooth, as iterations find hardest
    result = sw.solve(M, -M @ x, backend=backend)
    assert result.success
    assert_allclose(result.x, x, rtol=1e-9)
    assert (result.backend == "cg") == iterates


class Spy(LinearSolver):
    name = "spy"

    def __init__(self):
        self.analysed = []

    def analyse(self, pattern, definite):
        self.analysed.append((pattern, definite))
        return self

    def factor(self, matrix):
        assert_array_equal(matrix.indices, self.analysed[0][0].indices)
        self.lu = splu(sp.csc_array(matrix))

    def solve(self, rhs, tol):
        return self.lu.solve(rhs)


def test_numpys_error_for_a_singular_matrix_is_a_breakdown():
    class Singular(Spy):
        def factor(self, matrix):
            np.linalg.inv(np.zeros((2, 2)))

    result = gallery.obstacle(3).solve(backend=Singular())
    assert result.status == "stalled"
    assert "Singular matrix" in result.message


def test_a_shuffled_raw_market_reaches_the_backend_reduced_and_is_analysed_once():
    market = gallery.uniform_market(300)
    raw, spy = market.to_problem(), Spy()
    order = np.random.default_rng(0).permutation(raw.n)
    result = sw.solve(raw.M[order][:, order], raw.q[order], raw.w[order], backend=spy)
    assert (result.status, result.backend) == ("solved", "spy")
    [(pattern, definite)] = spy.analysed
    assert definite
    assert pattern.shape[0] <= sum(market.values.shape)


def test_bounds_do_not_enlarge_the_matrix():
    problem, spy = gallery.convection_diffusion(8), Spy()
    assert sw.solve(problem.M, problem.q, upper=0.1, backend=spy).success
    assert spy.analysed[0][0].shape == problem.M.shape


def test_a_dense_row_is_not_multiplied_out():
    """One budget constraint on n unknowns: eliminating the wrong block would give n² entries."""
    n, spy = 3000, Spy()
    ones = np.ones((n, 1))
    M = sp.block_array([[gallery.obstacle(n, 1).M, ones], [-ones.T, None]])
    assert sw.solve(M, np.append(-np.linspace(0, 1, n), 1), backend=spy).success
    assert spy.analysed[0][0].nnz < 10 * n


def test_strong_links_make_conjugate_gradients_quick_where_weak_ones_are_many():
    """A signed path of stiff links, which Jacobi needs thousands of steps for, in a weak web."""
    random, n = np.random.default_rng(0), 3000
    path = sp.diags_array(
        [np.ones(n - 1), random.choice([-1.0, 1], n - 1)], offsets=[0, 1], shape=(n - 1, n)
    )
    web = sp.csr_array(
        (np.full(30 * n, 1e-5), (np.arange(30 * n) // 3, random.integers(n, size=30 * n)))
    )
    A, rhs = (
        as_matrix("A", path.T @ path + web.T @ web + 1e-7 * sp.eye_array(n)),
        random.normal(size=n),
    )
    solver = sw.backends.CG().analyse(A, True)
    solver.factor(A)
    solver.solve(rhs, 1e-6)  # in which Jacobi is given up
    before = solver.iterations
    assert np.linalg.norm(A @ solver.solve(rhs, 1e-6) - rhs) <= 2e-6 * np.linalg.norm(rhs)
    assert solver.iterations - before < 100
    assert solver.factor_size < 4 * n
