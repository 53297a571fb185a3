"""A backend's settings take effect, are never replaced, and are refused if they are wrong."""

import numpy as np
import planted
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import splu

import sparsewlcp as sw
from sparsewlcp.backends import CG, GMRES, Cholmod, SuperLU, UnsuitableError, backend_named, budget
from sparsewlcp.backends.krylov.named import PRECONDITIONERS
from sparsewlcp.problem.arguments import as_matrix

MESH = sw.gallery.obstacle(24, weighted=True)


def factored(backend, A, definite=True):
    solver = backend_named(backend).analyse(A := as_matrix("A", A), definite)
    solver.factor(A)
    return solver


def is_solution(problem, result):
    return result.success and planted.violation(result.x, problem.M, problem.q, problem.w) < 1e-12


@pytest.mark.parametrize("problem", [MESH, sw.gallery.obstacle(8, 3)], ids=["weighted", "plain"])
@pytest.mark.parametrize("preconditioner", PRECONDITIONERS)
@pytest.mark.parametrize("kind", [GMRES, CG])
def test_a_named_preconditioner_is_the_only_one_that_runs(kind, preconditioner, problem):
    result = problem.solve(backend=kind(preconditioner), method="long-step")
    assert is_solution(problem, result)
    assert {(s.backend, s.preconditioner) for s in result.systems} == {(kind.name, preconditioner)}


def test_stronger_preconditioners_take_fewer_steps():
    steps = [
        MESH.solve(backend=CG(name), method="long-step").work.linear_iterations
        for name in ("none", "jacobi", "ruge-stuben", "ilu")
    ]
    assert (np.diff(steps) < 0).all()


def test_auto_says_when_it_changes_its_preconditioner_and_a_named_one_stays():
    market = sw.gallery.tied_market(300)
    auto, named = (market.solve(backend=b).result.systems for b in (CG(), CG("jacobi")))
    assert (auto[0].preconditioner, auto[-1].preconditioner) == ("jacobi", "approximate-cholesky")
    assert {system.preconditioner for system in named} == {"jacobi"}


def test_a_preconditioner_that_does_not_suit_is_refused():
    with pytest.raises(UnsuitableError, match="approximate-cholesky preconditioner needs"):
        sw.gallery.convection_diffusion(6).solve(backend=GMRES("approximate-cholesky"))


def test_too_few_steps_are_a_stall_and_bring_no_other_preconditioner():
    result = MESH.solve(backend=GMRES("none", max_iter=2), method="corrector-predictor")
    assert result.status == "stalled"
    assert {s.preconditioner for s in result.systems if s.purpose != "certificate"} == {"none"}


@pytest.mark.parametrize("backend", ["gmres:preconditioner=jacobi", "cg:preconditioner=none", "cg"])
def test_tol_and_max_iter_rule_each_solve(backend):
    A, b = MESH.M, np.random.default_rng(0).random(MESH.n)
    for tol, asked in (1e-2, 1e-12), (1e-10, 1e-1):
        x = factored(f"{backend}:tol={tol}", A).solve(b, asked)
        assert tol / 100 < np.linalg.norm(A @ x - b) / np.linalg.norm(b) <= tol
    if "preconditioner" in backend:
        with pytest.raises(sw.backends.BreakdownError, match="in 7 steps"):
            factored(f"{backend}:max_iter=7", A).solve(b, 1e-10)


@pytest.mark.parametrize("n", [20, 31, 100])
def test_gmres_solves_a_cyclic_shift_only_if_it_does_not_restart(n):
    """Its residual stays whole until step n."""
    A, b = sp.eye_array(n, k=-1) + sp.eye_array(n, k=n - 1) + 1e-20 * sp.eye_array(n), np.eye(n)[0]
    for restart in n, 10**9:
        solver = factored(f"gmres:preconditioner=none:restart={restart}", A, False)
        assert np.allclose(A @ solver.solve(b, 1e-8), b)
        assert solver.iterations == n
    with pytest.raises(sw.backends.BreakdownError):
        factored(f"gmres:preconditioner=none:restart={n - 1}", A, False).solve(b, 1e-8)


@pytest.mark.parametrize("backend", ["superlu", "cholmod"])
@pytest.mark.parametrize("side", [10, 60])  # CHOLMOD pads the factors of the second
def test_fill_in_the_natural_order_is_the_envelope(backend, side):
    n = side**2
    envelope = n + 2 * (side - 1) + 2 * side * (n - side)
    problem = sw.gallery.obstacle(side, weighted=True)
    result = problem.solve(backend=f"{backend}:ordering=natural", method="long-step")
    assert is_solution(problem, result)
    assert {system.factor_size for system in result.systems} == {envelope}


@pytest.mark.parametrize(
    "backend", ["superlu", "cholmod", "qdldl", "rslab", "banded", "cg:preconditioner=ilu"]
)
def test_every_backend_counts_a_tridiagonal_matrix_alike(backend):
    A = sp.diags_array([-1.0, 3, -1], offsets=[-1, 0, 1], shape=(50, 50))
    assert factored(backend, A).factor_size == A.nnz


@pytest.mark.parametrize("backend", ["superlu", "cholmod", "qdldl", "rslab", "dense", "gmres"])
def test_every_backend_counts_a_full_matrix_alike(backend):
    assert factored(backend, np.eye(12) + 1).factor_size == 144


@pytest.mark.parametrize(("ordering", "name"), [("colamd", "COLAMD"), ("mmd", "MMD_AT_PLUS_A")])
def test_superlu_has_the_fill_of_scipy_with_that_ordering(ordering, name):
    options = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    lu = splu(sp.csc_array(MESH.M), permc_spec=name, **options)
    size = factored(f"superlu:ordering={ordering}", MESH.M).factor_size
    assert size == lu.L.nnz + lu.U.nnz - MESH.n


@pytest.mark.parametrize("backend", ["cholmod"])
@pytest.mark.parametrize("ordering", ["amd", "metis"])
def test_cholmod_has_the_fill_of_its_unpadded_factor(backend, ordering):
    A = sw.gallery.obstacle(10, 3).M
    solver = factored(f"{backend}:ordering={ordering}", A)
    L = np.linalg.cholesky(A[solver.order][:, solver.order].toarray())
    assert solver.factor_size == np.count_nonzero(L + L.T)
    other = {"amd": "metis", "metis": "amd"}[ordering]
    assert solver.factor_size != factored(f"{backend}:ordering={other}", A).factor_size


def test_partial_pivoting_keeps_a_named_ordering(monkeypatch):
    asked = []
    monkeypatch.setattr(
        "sparsewlcp.backends.policy.splu", lambda A, **k: asked.append(k) or splu(A, **k)
    )
    factored("superlu:ordering=natural", MESH.M)._pivot()
    assert [each["permc_spec"] for each in asked] == ["NATURAL"]


@pytest.mark.parametrize("backend", ["superlu", "cholmod"])
def test_the_memory_that_is_asked_for_is_that_of_the_named_ordering(backend, monkeypatch):
    n = 3000
    arrow = sp.lil_array(n * sp.eye_array(n))
    arrow[0, 1:] = arrow[1:, [0]] = -0.5
    monkeypatch.setattr(budget, "free_memory", lambda: 5e7)
    options = {"q": -1, "w": 1, "whole": True}
    assert sw.solve(arrow, **options, backend=backend).success
    refused = sw.solve(arrow, **options, backend=f"{backend}:ordering=natural")
    assert (refused.status, refused.systems) == ("out_of_memory", ())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("superlu:ordering=colamd", SuperLU("colamd")),
        ("cholmod:ordering=metis", Cholmod(ordering="metis")),
        ("gmres:preconditioner=ilu:restart=5e1", GMRES("ilu", 50)),
        ("cg:preconditioner=none:max-iter=9:tol=1e-6", CG("none", 9, 1e-6)),
    ],
    ids=range(4),
)
def test_settings_as_text(text, expected):
    assert backend_named(text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("superlu:ordering=amd", "'amd'; choose from auto, colamd, mmd, natural"),
        ("cholmod:ordering=", "''; choose from auto, amd, metis, natural"),
        ("gmres:preconditioner=amg", "choose from auto, none, jacobi, ruge-stuben"),
        ("cg:restart=5", "cg setting 'restart'; choose from preconditioner, max_iter, tol$"),
        ("gmres:_is_last=0", "unknown gmres setting"),
        ("gmres:ilu", "SETTING=VALUE; gmres has preconditioner, restart"),
        ("gmres:restart=0", "restart must be 1 or more"),
        ("gmres:restart=2.5", "restart must be a whole number"),
        ("gmres:restart=5:restart=6", "given twice"),
        ("cg:tol=1", "between 0 and 1"),
        ("cg:tol=nan", "between 0 and 1"),
        ("cg:tol=tight", "tol must be a number"),
        ("dense:ordering=amd", "dense backend has no settings"),
        ("lu:ordering=amd", "unknown backend 'lu'"),
    ],
)
def test_a_bad_setting_is_refused_with_the_choices(text, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sw.solve([[1]], -1, backend=text)
