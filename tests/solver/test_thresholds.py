"""Sizes choose between kernels, backends and the short way. They change no answer and no status."""

import pickle
from dataclasses import replace

import numpy as np
import planted
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from planted import violation

import sparsewlcp as sw
from sparsewlcp.backends import auto
from sparsewlcp.backends.krylov import stencil
from sparsewlcp.newton.principal import SMALL_BAND
from sparsewlcp.solver import plan
from sparsewlcp.solver.short_way import MOST_ENTRIES

randoms = st.integers(0, 2**32).map(np.random.default_rng)
few = settings(max_examples=4)


def full(random, n):
    A, B = random.normal(size=(2, n, n)) / np.sqrt(n)
    return A @ A.T + B - B.T + 0.1 * np.eye(n)


def band(random, n, below, above):
    """It is diagonally dominant, and so a P-matrix."""
    offsets = [k for k in range(-below, above + 1) if k]
    links = sp.diags_array([random.uniform(-1, 1, n - abs(k)) for k in offsets], offsets=offsets)
    return sp.csr_array(links + sp.diags_array(abs(links).sum(axis=1) + 0.1))


def plant(random, M, bounds=True):
    """With degenerate pairs, and upper bounds and fixed unknowns, but no equations."""
    n = M.shape[0]
    kind = random.integers(5 if bounds else 3, size=n)
    x, s = random.uniform(0.1, 3, (2, n)) * [np.isin(kind, [0, 3, 4]), np.isin(kind, [1, 3, 4])]
    s[kind == 3] *= -1
    lower, upper = np.where(kind == 4, x, 0), np.where(kind >= 3, x, np.inf)
    return {"M": M, "q": s - M @ x, "lower": lower, "upper": upper}, x


def assert_planted(random, M, bounds=True):
    problem, x = plant(random, M, bounds)
    result = sw.solve(**problem)
    assert result.status == "solved"
    assert_allclose(result.x, x, atol=1e-13)
    assert_array_equal(result.s, sp.csr_array(M).sorted_indices() @ result.x + problem["q"])
    return result


def untimed(result):
    """All that a result says, but for its times."""
    history = [replace(record, seconds=0) for record in result.history]
    systems = [replace(each, factor_seconds=0, solve_seconds=0) for each in result.systems]
    said = result.status, result.message, result.method, result.backend, result.residual
    return said, result.x.tobytes(), result.s.tobytes(), history, systems


@pytest.fixture
def drivers(monkeypatch):
    """One entry for each time that the driver runs."""
    made, driver = [], plan.Driver
    monkeypatch.setattr(plan, "Driver", lambda *arguments: made.append(0) or driver(*arguments))
    return made


@given(
    randoms, st.integers(1, 40), st.sampled_from(["full", "band", "any", "singular"]), st.booleans()
)
@settings(max_examples=400)
def test_the_short_way_says_all_that_the_driver_says(random, n, kind, warm):
    A = random.normal(size=(n, n if kind == "any" else n // 2))
    M = A + 3 * np.eye(n) if kind == "any" else A @ A.T
    M = full(random, n) if kind == "full" else band(random, n + 30, 2, 2) if kind == "band" else M
    problem, x = plant(random, M)
    problem["x0"] = x + random.choice([0, 0.01]) * random.normal(size=x.size) if warm else None
    method = random.choice(["auto", "active-set"])
    alone = sw.solve(**problem, method=method)
    assert untimed(alone) == untimed(sw.solve(**problem, method=method, callback=lambda _: False))


@given(
    randoms, st.integers(2, 30), st.sampled_from(list(planted.MATRICES)), st.sampled_from([0, 6])
)
@settings(max_examples=200)
def test_the_kernels_solve_what_a_backend_solves(random, n, kind, orders):
    problem, _ = planted.plant(random, planted.MATRICES[kind](random, n), bounded=True)
    rows, columns = 10 ** random.uniform(-orders, orders, (2, n))
    for backend in "auto", "dense":
        result = sw.solve(**planted.rescale(problem, rows, columns), backend=backend)
        assert result.status == "solved"
        assert violation(result.x * columns, **problem) <= 1e-11


@pytest.mark.parametrize("n", [int(MOST_ENTRIES**0.5), int(MOST_ENTRIES**0.5) + 1])
def test_the_short_way_is_for_small_problems(n, drivers):
    for seed in range(3):
        assert_planted(random := np.random.default_rng(seed), full(random, n) + np.eye(n))
    assert len(drivers) == (0 if n * n <= MOST_ENTRIES else 3)


def test_time_steps_take_the_short_way_and_see_every_change(drivers):
    random = np.random.default_rng(0)
    problem = sw.Problem(band(random, 200, 1, 1), q := random.normal(size=200), lower=-0.5)
    solver, results = sw.Solver(problem), []
    for step in range(20):
        problem.M.data[:] *= 1 + (step == 10)
        results.append(solver.solve(q=(q := q + 0.01 * random.normal(size=200))))
        assert violation(results[-1].x, problem.M, q, lower=-0.5) <= 1e-15
        results[-1].x[:] = np.nan  # which is the caller's own
    assert not drivers
    assert 0 < sum(result.work.factorisations for result in results[1:]) < 30


def test_a_result_of_the_short_way_is_whole(drivers):
    result = sw.solve([[2, 1], [1, 2]], [-6, -1])
    copy, changed = pickle.loads(pickle.dumps(result)), replace(result, method="other")
    assert not drivers
    assert replace(result, history=list(result.history)).iterations == 2
    assert copy.history == changed.history == result.history
    assert [record.iteration for record in result.history] == [1, 2] == [1, result.iterations]
    assert 0 < result.history[0].seconds < result.history[1].seconds < result.seconds
    assert [(each.rows, each.factor_size) for each in copy.systems] == [(2, 4), (1, 1)]


@pytest.mark.parametrize("n", [auto.DENSE_ROWS, auto.DENSE_ROWS + 1])
@given(random=randoms)
@few
def test_few_rows_are_factored_as_dense(n, random):
    order = random.permutation(n)
    result = assert_planted(random, band(random, n, 2, 2)[order][:, order])
    assert (result.backend == "dense") == (n <= auto.DENSE_ROWS)


@pytest.mark.parametrize("n", [auto.DIRECT_ROWS_IF_FULL, auto.DIRECT_ROWS_IF_FULL + 1])
def test_a_full_matrix_is_factored_in_part_or_whole(n):
    result = assert_planted(random := np.random.default_rng(0), full(random, n))
    assert (result.systems[0].rows < n) == (n <= auto.DIRECT_ROWS_IF_FULL)


@pytest.mark.parametrize("above", [auto.NARROW - 17, auto.NARROW - 16])
@given(random=randoms)
@few
def test_a_narrow_band_is_factored_as_one(above, random):
    result = assert_planted(random, band(random, 30_000, 8, above))
    assert (result.backend == "banded") == (above == auto.NARROW - 17)


@pytest.mark.parametrize("n", [29, 30, 31])
@given(random=randoms)
@few
def test_a_band_that_fills_a_tenth_is_dense(n, random):
    result = assert_planted(random, M := band(random, n, 1, 1))
    assert result.backend == ("dense" if M.nnz >= auto.FULL * n * n else "banded")


def mesh(rows, columns):
    lines = [
        sp.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(k, k)) for k in (rows, columns)
    ]
    return sp.kronsum(*lines, format="csr")


@pytest.mark.parametrize("extra", [0, 1])
@given(random=randoms)
@few
def test_a_small_mesh_is_factored_as_a_band(extra, random):
    result = assert_planted(random, mesh(40, int(SMALL_BAND / 121**2) // 40 + extra))
    assert result.backend == ("qdldl" if extra else "banded")


@pytest.mark.parametrize(("side", "backend"), [(70, "qdldl"), (90, "cg")])
@given(random=randoms)
@few
def test_a_larger_mesh_is_not_factored(side, backend, random):
    assert assert_planted(random, mesh(side, side), bounds=False).backend == backend


@given(random=randoms)
@few
def test_both_cores_give_the_same_bits_each_time(random):
    problem, x = plant(random, mesh(90, 91), bounds=False)
    alone = sw.solve(**problem)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stencil, "BOTH_CORES", x.size)
        shared, again = sw.solve(**problem), sw.solve(**problem)
    assert untimed(shared) == untimed(again)
    assert (alone.status, shared.status, shared.backend) == ("solved", "solved", "cg")
    assert_allclose([alone.x, shared.x], [x, x], atol=1e-13)


@pytest.mark.parametrize("n", [2, 30, auto.DENSE_ROWS, auto.DENSE_ROWS + 1])
@given(random=randoms, symmetric=st.booleans())
@few
def test_no_size_makes_an_infeasible_problem_solved(n, random, symmetric):
    """The diagonal is positive where it can be, so that the kernels have the first try."""
    y = random.integers(1, 3, n) * 1.0
    A, K = np.round(3 * random.normal(size=(2, n, n)))
    y[0], A[0] = 1, -y[1:] @ A[1:]
    M = A @ (np.eye(n) + (0 if symmetric else K - K.T)) @ A.T
    q = random.normal(size=n)
    q[0] -= q @ y + random.uniform(0.1, 2)
    assert sw.solve(M, q).status == "infeasible"


@pytest.mark.parametrize(
    ("options", "is_short"),
    [
        ({"time_limit": 60}, True),
        ({"max_iter": 500}, True),
        ({"time_limit": 0}, False),
        ({"max_iter": 1}, False),
    ],
)
def test_the_short_way_keeps_the_limits(options, is_short, drivers):
    result = sw.solve([[2, 1], [1, 2]], [-6, -1], **options)
    assert result.success == (not drivers) == is_short


@given(randoms)
def test_an_unknown_that_tends_to_its_bound_ends_on_it(random):
    A, q = random.integers(1, 4, (4, 4)), random.integers(0, 2, 4)
    result = sw.solve(A @ A.T + np.eye(4), q, x0=random.random(4))
    assert result.success
    assert not result.x.any()
