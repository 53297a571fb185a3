"""Planted solutions and planted contradictions, on every backend."""

import numpy as np
import planted
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import sparsewlcp as sw

GENERAL = ["auto", "superlu", "gmres", "dense"]
CHOLESKY = ["cholmod", "cg"]
PAIRINGS = [(b, kind) for b in GENERAL for kind in planted.MATRICES]
PAIRINGS += [(b, kind) for b in CHOLESKY for kind in sorted(planted.FOR_CHOLESKY)]

randoms = st.integers(0, 2**32).map(np.random.default_rng)
sizes = st.integers(2, 40)
methods = st.sampled_from(["auto", "long-step"])
quick = settings(max_examples=12)


@pytest.mark.parametrize(("backend", "kind"), PAIRINGS)
@given(random=randoms, n=sizes, weighted=st.booleans(), bounded=st.booleans(), method=methods)
@quick
def test_planted_problems_are_solved(backend, kind, random, n, weighted, bounded, method):
    problem, x = planted.plant(random, planted.MATRICES[kind](random, n), weighted, bounded)
    result = sw.solve(**problem, backend=backend, method=method)
    assert result.success
    assert planted.violation(result.x, **problem) <= 1e-9
    if kind in planted.UNIQUE:
        assert_allclose(result.x, x, atol=1e-7)


@pytest.mark.parametrize("backend", CHOLESKY)
@given(random=randoms, n=sizes, weighted=st.booleans())
@quick
def test_planted_linear_programs_reduce_to_definite_systems(backend, random, n, weighted):
    G = planted.sparse_normal(random, n, n // 2)
    M = np.block([[np.zeros((n, n)), G], [-G.T, np.zeros((n // 2, n // 2))]])
    problem, _ = planted.plant(random, M, weighted)
    result = sw.solve(**problem, backend=backend)
    assert result.success
    assert planted.violation(result.x, **problem) <= 1e-9


@pytest.mark.parametrize(
    ("backend", "kind"), [(b, kind) for b, kind in PAIRINGS if kind in planted.UNIQUE]
)
@given(random=randoms, n=sizes, weighted=st.booleans(), bounded=st.booleans(), method=methods)
@quick
def test_units_do_not_matter(backend, kind, random, n, weighted, bounded, method):
    problem, x = planted.plant(random, planted.MATRICES[kind](random, n), weighted, bounded)
    rows, columns = 10 ** random.uniform(-6, 6, (2, n))
    rows = columns if backend in CHOLESKY else rows  # these need M to stay symmetric
    result = sw.solve(**planted.rescale(problem, rows, columns), backend=backend, method=method)
    assert result.success
    assert_allclose(result.x * columns, x, atol=1e-6)


@pytest.mark.parametrize("backend", GENERAL + CHOLESKY)
@given(random=randoms, n=sizes, symmetric=st.booleans())
@quick
def test_infeasible_problems_get_a_certificate(backend, random, n, symmetric):
    M, q = planted.infeasible(random, n, symmetric or backend in CHOLESKY)
    result = sw.solve(M, q, backend=backend)
    y = result.certificate
    assert result.status == "infeasible"
    assert y.min() >= 0 > y @ q
    assert (y @ M <= 1e-12 * (y @ abs(M))).all()


@given(random=randoms, n=st.integers(1, 6))
@settings(max_examples=30)
def test_no_claim_is_false_for_an_arbitrary_matrix(random, n):
    M, q = random.integers(-3, 4, (n, n)), random.integers(-3, 4, n)
    result = sw.solve(M, q)
    y = result.certificate
    assert (y is not None) == (result.status == "infeasible")
    if result.success:
        assert np.abs(np.minimum(result.x, M @ result.x + q)).max() <= 1e-6
    if y is not None:
        assert y.min() >= 0 > y @ q
        assert (y @ M).max() <= 1e-12
