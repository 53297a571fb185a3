"""Orders, counts and factorisations, against dense linear algebra."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from matrices import compiled, randoms, sparse, spoiled
from numpy.testing import assert_allclose, assert_array_equal

from sparsewlcp.kernels.fill import EliminationTree
from sparsewlcp.kernels.ldl import LDL
from sparsewlcp.kernels.ordering import minimum_degree
from sparsewlcp.kernels.stencil import Stencil
from sparsewlcp.threads import Threads


def m_matrix(random, n):
    """Nothing cancels in its factors."""
    links = np.triu(abs(sparse(random, n, share=random.choice([0.02, 0.1, 0.6]))), 1)
    return 9 * n * np.eye(n) - links - links.T


def grid(*sides):
    lines = [sp.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(k, k)) for k in sides]
    return sp.kronsum(*lines, format="csr")


@given(randoms, st.integers(0, 40))
def test_the_counts_are_those_of_a_cholesky_factor(random, n):
    A, order = m_matrix(random, n), random.permutation(n).astype(np.int32)
    counts = (np.linalg.cholesky(A[order][:, order]) != 0).sum(axis=0)
    tree = EliminationTree(compiled(A).pattern, order)
    assert (tree.entries, tree.flops) == (counts.sum(), counts @ counts)


@given(randoms, st.integers(0, 80), st.sampled_from([0, 4, 1000]))
@settings(max_examples=200)
def test_minimum_degree_is_an_order_with_dense_rows_last(random, n, dense):
    A = m_matrix(random, n)
    order = minimum_degree(compiled(A).pattern, dense)
    assert_array_equal(np.sort(order), np.arange(n))
    assert (np.diff(1 * ((A != 0).sum(axis=1) > dense)[order]) >= 0).all()


@given(randoms, st.integers(2, 200))
def test_minimum_degree_leaves_a_tree_without_fill(random, n):
    A = np.eye(n)
    A[np.arange(1, n), random.integers(np.arange(1, n))] = 1
    order = random.permutation(n)
    pattern = compiled((A + A.T)[order][:, order]).pattern
    assert EliminationTree(pattern, minimum_degree(pattern, n)).entries == 2 * n - 1


def test_minimum_degree_fills_a_grid_as_the_original_code_does():
    """The figure is that of SuiteSparse's AMD. In the natural order it is 216,059."""
    pattern = compiled(grid(60, 60)).pattern
    assert EliminationTree(pattern, minimum_degree(pattern, 600)).entries <= 59_765


@given(
    randoms,
    st.integers(0, 70),
    st.tuples(
        *map(st.sampled_from, ([0, 3, 12, 99], [1, 3, 5, 48], [0, 0.25, 1], [0, 300, 10**9]))
    ),
)
@settings(max_examples=400)
def test_ldl_solves_a_quasi_definite_system_whatever_its_panels(random, n, settings):
    signs, order = random.choice([-1.0, 1], n), random.permutation(n).astype(np.int32)
    A, rhs = m_matrix(random, n) / 3, random.normal(size=n)
    A = np.where(np.eye(n), A, signs[:, None] * A)
    matrix = compiled(A)
    order = order if random.integers(2) else minimum_degree(matrix.pattern, 20)
    ldl = LDL(EliminationTree(matrix.pattern, order), signs, *settings)
    ldl.factor(spoiled(random, matrix.data))
    ldl.solve(rhs)  # which may be anything, and must leave no trace
    assert ldl.factor(matrix.data)
    assert_allclose(A @ ldl.solve(rhs), rhs, atol=1e-13)
    assert not n or not ldl.factor(0 * matrix.data)


def test_a_pattern_must_be_symmetric_and_an_order_whole():
    with pytest.raises(ValueError, match="symmetric"):
        minimum_degree(compiled(np.tri(3)).pattern, 9)
    for order in [0, 1], [0, 1, 1], [0, 1, 3], [-1, 0, 1]:
        with pytest.raises(ValueError, match="order must"):
            EliminationTree(compiled(np.eye(3)).pattern, np.array(order, np.int32))


@pytest.mark.parametrize("sides", [(2, 2), (3, 341), (32, 32), (25, 41), (1100, 3)])
def test_the_steps_on_a_stencil_are_those_of_conjugate_gradients(sides):
    """The rows are on both sides of a block's, as is the furthest diagonal."""
    n, random = np.prod(sides), np.random.default_rng(0)
    A, rhs = grid(*sides) + sp.diags_array(random.uniform(1, 9, n)), random.normal(size=n)
    expected, _ = sp.linalg.cg(A, rhs, rtol=0, maxiter=3, M=sp.diags_array(1 / A.diagonal()))
    with Threads() as threads:
        for both in None, threads.side_by_side:
            stencil, x = Stencil(n, np.array([1, sides[0]])), np.zeros(n)
            assert stencil.take(compiled(A), 1e22)
            stencil.restart()
            stencil.renew(rhs, 0)
            assert stencil.steps(0, 3, both) == 3
            stencil.add_steps(x)
            assert_allclose(x, expected, atol=1e-6)


def test_a_stencil_says_when_it_is_not_definite():
    stencil = Stencil(2, np.array([1]))
    assert not stencil.take(compiled([[1.0, 2], [2, 0]]), 1e22)
    assert stencil.take(compiled([[1.0, 2], [2, 1]]), 1e22)
    stencil.restart()
    stencil.renew(np.array([1.0, -1]), 0)
    assert stencil.steps(0, 5) == -1
