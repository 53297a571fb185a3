"""Block-triangular problems, whose handicap can be beyond any path."""

import hard
import numpy as np
import planted
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import sparsewlcp as sw
from sparsewlcp.presolve import blocks

randoms = st.integers(0, 2**32).map(np.random.default_rng)


@pytest.mark.parametrize("n", [54, 55, 500])
def test_the_papers_second_matrix_needs_no_start(n):
    M, z = np.eye(n) - np.tri(n, k=-1), (-1.0) ** np.arange(n)
    x = np.maximum(z, 0)
    assert_array_equal(sw.solve(M, np.maximum(-z, 0) - M @ x).x, x)
    weighted = sw.solve(M, 1 - M.sum(1), w=1)
    assert weighted.success
    assert_allclose(weighted.x, 1, atol=1e-12)


@pytest.mark.parametrize("levels_are_cheap", [True, False])
@given(random=randoms, weighted=st.booleans(), bounded=st.booleans())
@settings(max_examples=25)
def test_planted_solutions(levels_are_cheap, random, weighted, bounded):
    sizes = random.choice([1, 1, 2, 7], random.integers(2, 8))
    M = sp.block_diag([planted.monotone(random, k) + np.eye(k) for k in sizes]).toarray()
    block, order = np.repeat(np.arange(sizes.size), sizes), random.permutation(len(M))
    M += (block[:, None] > block) * planted.sparse_normal(random, *M.shape)
    problem, x = planted.plant(random, M[order][:, order], weighted, bounded)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(blocks.BlockForm, "is_cheap", levels_are_cheap)
        result = sw.solve(**problem)
    assert result.success
    assert_allclose(result.x, x, atol=1e-9)


def test_a_block_with_many_solutions_takes_one_that_suits_the_next():
    """Any x₀ solves the first row, and the second needs x₀ ≥ 5."""
    result = sw.solve([[0, 0], [1, 0]], q=[0, -5])
    assert result.success
    assert result.x[0] >= 5


def test_a_certificate_is_for_the_whole_problem():
    M, q = sp.csr_array([[1.0, 0], [-1, 0]]), np.array([-2.0, 1])
    result = sw.solve(M, q)
    assert result.status == "infeasible"
    assert hard.is_certificate(result.certificate, M, q)


@pytest.mark.parametrize("block", [[[2.0]], [[2.0, 1], [1, 2]]])
def test_a_long_harmless_chain_takes_one_path(block):
    M = sp.kron(sp.eye_array(300), block)
    M -= 0.5 * sp.eye_array(M.shape[0], k=-len(block))
    result = sw.solve(M, np.cos(np.arange(M.shape[0])), max_iter=20)
    assert result.success
    assert result.history[-1].note == "exact finish"


def test_a_chain_of_blocks_that_no_path_survives():
    M = np.kron(np.eye(80) - np.tri(80, k=-1), [[1, 0.25], [0.25, 1]])
    problem = hard.planted(M, (-1.0) ** (np.arange(160) // 2), within=0)
    result = sw.solve(**problem.problem)
    assert result.success
    assert_allclose(result.x, problem.x, atol=1e-12)
