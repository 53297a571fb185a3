"""`result.systems` says what ran, `whole` hands over every row, and the systems can be saved."""

import json
import pickle
from collections import Counter
from copy import deepcopy

import numpy as np
import planted
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.io import mmread
from scipy.sparse.linalg import splu, spsolve

import sparsewlcp as sw
from sparsewlcp import gallery
from sparsewlcp.cli import main

MESH = gallery.obstacle(8, weighted=True)


class Counting:
    """A backend, and a solver that is no `LinearSolver`. It calls each solve a Krylov step."""

    name, iterations, factor_size = "counting", 0, 7

    def __init__(self):
        self.solves, self.sizes = [], []

    def analyse(self, pattern, definite):
        return self

    def factor(self, matrix):
        self.preconditioner = splu(sp.csc_array(matrix))
        self.solves.append(0)
        self.sizes.append(matrix.shape[0])

    def solve(self, rhs, tol):
        self.solves[-1] += 1
        self.iterations += 1
        return self.preconditioner.solve(rhs)


@pytest.mark.parametrize("method", ["long-step", "corrector-predictor", "active-set", "smoothing"])
def test_there_is_an_entry_for_each_matrix_that_a_backend_got(method):
    result = MESH.solve(method=method, backend=(backend := Counting()))
    systems = result.systems
    assert [s.linear_iterations for s in systems] == backend.solves
    assert [s.rows for s in systems] == backend.sizes
    assert {(s.backend, s.preconditioner, s.factor_size) for s in systems} == {
        ("counting", None, 7)
    }
    assert sum(backend.solves) == sum(record.linear_iterations for record in result.history)
    assert 0 < sum(s.factor_seconds + s.solve_seconds for s in systems) < result.seconds
    assert pickle.loads(pickle.dumps(result)).systems == systems


def test_the_search_for_a_start_does_not_hide_in_the_first_iteration():
    result = MESH.solve(method="corrector-predictor")
    counts = Counter((s.iteration, s.purpose) for s in result.systems)
    assert counts.pop((0, "start")) > 1
    assert counts == {(k + 1, "step"): 2 for k in range(result.iterations)}


def test_the_polish_belongs_to_the_iteration_that_asked_for_it():
    result = gallery.obstacle(8).solve(method="long-step")
    *steps, polish = result.systems
    assert [(s.iteration, s.purpose) for s in steps] == [
        (record.iteration, "step") for record in result.history
    ]
    assert (polish.iteration, polish.purpose) == (result.iterations, "polish")


def test_what_steps_in_for_the_named_backend_is_named():
    game = gallery.bimatrix_game(5).solve(method="lemke", backend="gmres")
    assert {s.backend for s in game.systems if s.purpose == "step"} == {"dense"}
    solver = sw.backends.Qdldl().analyse(MESH.M, True)
    solver.factor(MESH.M)
    solver._pivot()
    assert solver._factored_by == "superlu"
    solver.factor(MESH.M)
    assert not solver._factored_by


def test_the_systems_of_a_certificate_are_listed():
    purposes = set()
    for seed in range(5):
        M, q = planted.infeasible(np.random.default_rng(seed), 12, symmetric=False)
        result = sw.solve(M, q, backend="superlu")
        assert result.status == "infeasible"
        assert {s.backend for s in result.systems if s.purpose != "certificate"} <= {"superlu"}
        purposes |= {s.purpose for s in result.systems}
    assert "certificate" in purposes


def test_solving_again_leaves_the_earlier_result_alone():
    problem = sw.Problem(MESH.M + sp.eye_array(MESH.n), MESH.q)  # as in a time step
    solver = sw.Solver(problem, backend="superlu")
    before = deepcopy((first := solver.solve()).systems)
    (reused,) = solver.solve(q=problem.q * 1.001).systems
    assert first.systems == before
    assert reused.factor_seconds == 0 < reused.solve_seconds


@pytest.mark.parametrize("method", ["auto", "long-step", "corrector-predictor"])
def test_whole_hands_over_every_row(method):
    problem = gallery.uniform_market(30).to_problem()
    shifted = sw.Problem(problem.M, problem.q - problem.M @ np.ones(problem.n), problem.w, lower=1)
    for each in problem, shifted:
        reduced, whole = (each.solve(method=method, whole=whole) for whole in (False, True))
        assert {s.rows for s in whole.systems} == {each.n} != {s.rows for s in reduced.systems}
        assert whole.success
        assert_allclose(whole.x[-6:], reduced.x[-6:], rtol=1e-6)


def test_whole_takes_no_blocks():
    M, options = np.tril(np.ones((6, 6))), {"q": -1, "w": 1}
    assert sw.solve(M, **options).systems == ()
    assert {s.rows for s in sw.solve(M, **options, whole=True).systems} == {6}


@pytest.mark.parametrize(
    "market",
    [
        gallery.tied_market(250),
        gallery.uniform_market(250, utility="quasi-linear"),
        gallery.uniform_market(50, utility="leontief"),
        gallery.capped_market(250),
        gallery.exchange_market(40),
    ],
    ids=["linear", "quasi-linear", "leontief", "capped", "exchange"],
)
def test_a_whole_market_has_the_same_equilibrium(market):
    whole, usual = market.solve(whole=True), market.solve()
    assert {s.rows for s in whole.result.systems} == {whole.result.x.size}
    assert whole.success
    assert whole.error < 1e-11
    assert_allclose(whole.utilities, usual.utilities, rtol=1e-8)


def test_whole_is_refused_where_it_means_nothing():
    with pytest.raises(ValueError, match="forest-pivots has none"):
        gallery.tied_market(5).solve(whole=True, method="forest-pivots")
    with pytest.raises(TypeError, match="whole must be True or False"):
        MESH.solve(whole="no")


def save(problem, folder, *flags):
    sw.write_problem(path := folder / "problem.npz", problem)
    return main(["solve", str(path), "--save-systems", str(folder / "systems"), *flags])


def saved(folder, stem):
    A, a = (mmread(folder / "systems" / f"{stem}{end}.mtx") for end in ("", "_a"))
    return sp.csc_array(A), a.ravel()


@pytest.mark.parametrize("backend", ["superlu", "cg"])
def test_the_saved_systems_are_those_of_the_paper(tmp_path, capsys, backend):
    """Even for a market, of which the backend sees only a Schur complement."""
    problem = gallery.uniform_market(8).to_problem()
    M, q, x = problem.M, problem.q, problem.x0
    assert save(problem, tmp_path, "--method=full-newton", "--backend", backend, "--json") == 0
    summary = json.loads(capsys.readouterr().out)
    assert len(summary["files"]) == 2 * summary["iterations"]
    assert sorted(summary["files"]) == sorted(map(str, (tmp_path / "systems").iterdir()))
    for k in range(1, 4):
        A, a = saved(tmp_path, f"iteration-{k:04}-1")
        expected = sp.diags_array(M @ x + q) + sp.diags_array(x) @ M
        assert_allclose(A.toarray(), expected.toarray(), rtol=0.02 if backend == "cg" else 1e-7)
        x = x + spsolve(A, a)
    assert not np.allclose(x, problem.x0)


def test_a_saved_active_set_step_leads_to_the_answer(tmp_path):
    problem = sw.Problem([[2, -1, 0], [-1, 2, -1], [0, -1, 2]], [-3, -3, 9], x0=[1, 1, 0])
    assert save(problem, tmp_path, "--method=active-set") == 0
    A, a = saved(tmp_path, "iteration-0001-1")
    assert_allclose(problem.x0 + spsolve(A, a), [3, 3, 0])


def test_the_systems_of_two_runs_do_not_mix(tmp_path, capsys):
    assert save(MESH, tmp_path, "--out", str(tmp_path / "systems" / "x.csv")) == 0
    before = {file: file.read_bytes() for file in (tmp_path / "systems").iterdir()}
    assert save(gallery.obstacle(3), tmp_path) == 2
    assert "has the systems of another run" in capsys.readouterr().err
    assert {file: file.read_bytes() for file in (tmp_path / "systems").iterdir()} == before


def test_the_solution_cannot_take_the_name_of_a_system(tmp_path):
    assert save(MESH, tmp_path, "--out", str(tmp_path / "systems" / "iteration-0001-1.mtx")) == 2


def test_no_system_is_left_by_a_run_that_cannot_write(tmp_path, monkeypatch):
    def fail(*_):
        raise OSError("the disk is full")

    monkeypatch.setattr("sparsewlcp.files.solutions.draft_solution", fail)
    assert save(MESH, tmp_path, "--out", str(tmp_path / "x.csv")) == 2
    assert [file.name for file in tmp_path.iterdir()] == ["problem.npz"]


def test_a_solve_without_systems_says_so(tmp_path, capsys):
    assert save(sw.Problem(np.tril(np.ones((6, 6))), -1, 1), tmp_path) == 0
    assert "no system was saved" in capsys.readouterr().err
