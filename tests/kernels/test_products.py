"""Products, passes over entries, and searches of graphs, against SciPy and exact arithmetic."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from matrices import compiled, randoms, sparse
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.csgraph import connected_components

from sparsewlcp.kernels import copies, csr, entries, graph, norms
from sparsewlcp.kernels.lcp import Summary

sizes = st.integers(0, 20)
exact = np.vectorize(Fraction, otypes=[object])


def layouts(A):
    plain = compiled(A)
    pattern, values = plain.pattern, plain.data
    offsets = pattern.offsets(2 * A.shape[0])
    return plain, csr.ByColumns(pattern, values), csr.ByDiagonals(pattern, values, offsets)


@given(randoms, sizes)
def test_every_layout_gives_the_bits_of_scipy(random, n):
    A, x = sp.csr_array(sparse(random, n)), sparse(random, 1, n, 0.7)[0]
    for layout in layouts(A):
        assert_array_equal(layout.times(x), A @ x)
        assert_array_equal(layout.times(x, magnitudes=True), abs(A) @ abs(x))
        assert_allclose(layout.transposed_magnitudes_times(x), x @ abs(A), atol=1e-14)


@pytest.mark.parametrize("n", [511, 512, 513, 1025])
def test_diagonals_reach_across_blocks(n):
    random, offsets = np.random.default_rng(n), [1 - n, -500, -1, 0, 3, 509]
    A = sp.csr_array(
        sp.diags_array([random.normal(size=n - abs(k)) for k in offsets], offsets=offsets)
    )
    x, (plain, _, by_diagonals) = random.normal(size=n), layouts(A)
    assert_array_equal(by_diagonals.times(x), A @ x)
    assert_array_equal(by_diagonals.affine(x, -A @ x), plain.affine(x, -A @ x))


@given(randoms, sizes, st.sampled_from([0, 140]))
@settings(max_examples=30)
def test_every_layout_has_twice_the_precision(random, n, orders):
    rows, columns = 10 ** random.uniform(-orders, orders, (2, n))
    A, x = sparse(random, n) * rows[:, None] * columns, random.normal(size=n) / columns
    s = (exact(A) @ exact(x) + exact(q := -A @ x)).astype(float)
    for layout in layouts(A):
        assert (abs(layout.affine(x, q) - s) <= 1e-30 * (abs(A) @ abs(x))).all()


@pytest.mark.parametrize(
    ("offsets", "kind"),
    [(range(-29, 30), csr.ByColumns), ((-2, 0, 1), csr.ByDiagonals), ((-29, 0, 29), csr.Csr)],
)
def test_a_layout_is_taken_only_with_little_padding(offsets, kind):
    A = compiled(sum(np.eye(30, k=k) for k in offsets))
    assert type(csr.laid_out(A.pattern, A.data, 1.5)) is kind


@given(randoms, sizes)
def test_the_summary(random, n):
    A = sparse(random, n) + random.choice([0, 40]) * np.eye(n)
    summary, (i, j), sums = Summary(compiled(A)), A.nonzero(), abs(A).sum(axis=1)
    assert_array_equal(summary.diagonal(), A.diagonal())
    assert (summary.below, summary.above) == ((i - j).max(initial=0), (j - i).max(initial=0))
    assert summary.longest_row == (A != 0).sum(axis=1).max(initial=0)
    shares = (2 * A.diagonal() - sums) / (sums + 1e-300)
    assert summary.dominance == pytest.approx(max(shares.min(initial=1), 0))


@given(randoms, sizes, sizes)
def test_the_passes_over_entries(random, n, m):
    A, left, right = sparse(random, n, m), random.random(n), random.random(m)
    scaled, matrix = left[:, None] * A * right, compiled(A)
    assert_allclose(entries.scaled(matrix, left, right), scaled[A != 0], rtol=1e-15)
    for axis, found in zip((1, 0), entries.maxima(matrix, left, right), strict=True):
        assert_allclose(found, abs(scaled).max(axis=axis, initial=0), rtol=1e-15)
    assert_array_equal(sp.csr_array(entries.transposed(matrix), shape=(m, n)).toarray(), A.T)
    for array in A, np.asfortranarray(A), A + 9:
        found = sp.csr_array(copies.compressed(array), shape=A.shape)
        assert_array_equal(found.toarray(), array)
        assert found.nnz == np.count_nonzero(array)


@given(randoms, sizes)
def test_the_diagonal_is_stored(random, n):
    *arrays, places = entries.with_diagonal(compiled(A := sparse(random, n)))
    found = sp.csr_array(tuple(arrays), shape=A.shape)
    assert found.has_canonical_format
    assert_array_equal(found.toarray(), A)
    assert_array_equal(found.indices[places], np.arange(n))
    assert_array_equal(found.data[places], A.diagonal())


@given(randoms, st.integers(1, 20))
def test_signs_and_row_factors_are_found_again(random, n):
    links = np.triu(sparse(random, n), 1)
    signs, t = random.choice([-1.0, 1], n), 10 ** random.uniform(-3, 3, n)
    A = signs[:, None] * (links + links.T) + 50 * np.eye(n)
    matrix, (i, j) = compiled(A), A.nonzero()
    assert_array_equal(matrix.data[matrix.pattern.mirrors()], mirror := A.T[A != 0])
    flips, _ = entries.mirror_signs(matrix, mirror, A.diagonal().copy(), 1e-13, True)
    assert_array_equal(flips, signs[i] * signs[j])
    found, trees, mismatch = graph.along_forest(compiled((A != 0) * t[:, None] / t), np.zeros(n))
    assert_array_equal(trees, connected_components(sp.csr_array(A))[1])
    assert_allclose(found[i] / found[j], t[i] / t[j], rtol=1e-14)
    assert mismatch <= 1e-14
    assert graph.reaches_all(matrix.pattern) == (trees.max() == 0)
    if links.any():
        assert entries.mirror_signs(matrix, 1.5 * mirror, A.diagonal().copy(), 1e-13, False) is None
        assert compiled(links).pattern.mirrors() is None


@given(randoms, sizes, sizes)
def test_the_components_of_rows_and_columns(random, n, m):
    A = sparse(random, n, m, 0.08)
    count, rows, columns = graph.bipartite_components(compiled(A).pattern)
    expected, labels = connected_components(np.block([[0 * A @ A.T, A], [A.T, 0 * A.T @ A]]))
    found = np.concatenate([rows, columns])
    assert count == expected == np.unique(found).size
    assert_array_equal(found[:, None] == found, labels[:, None] == labels)


def test_the_longest_queue_is_a_front_across_the_grid():
    line = sp.diags_array([1.0, 1, 1], offsets=[-1, 0, 1], shape=(20, 20))
    assert graph.longest_queue(compiled(sp.kronsum(line, line)).pattern, 99, 0) in (19, 20, 21)
    star = sp.eye_array(20, format="lil")
    star[0], star[:, 0] = 1, 1
    assert graph.longest_queue(compiled(star).pattern, 10, 8) == 1


@given(randoms, st.integers(0, 40))
def test_the_norms(random, n):
    a, b = random.normal(size=(2, n))
    assert norms.dot(a[::-1], b[::-1]) == pytest.approx(a @ b, abs=1e-13)
    assert norms.largest(a, b) == abs(a / b).max(initial=0)
    assert np.isnan(norms.largest(np.insert(np.append(a, -np.inf), random.integers(n + 1), np.nan)))
