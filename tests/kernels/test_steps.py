"""The kernels on a problem's rows, against their formulas; and all that they must refuse."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matrices import compiled, randoms, sparse, spoiled
from numpy.testing import assert_allclose, assert_array_equal

from sparsewlcp.kernels import entries, graph, newton
from sparsewlcp.kernels.acceptance import RowErrors
from sparsewlcp.kernels.basis import Basis
from sparsewlcp.kernels.csr import Csr
from sparsewlcp.kernels.fill import EliminationTree
from sparsewlcp.kernels.lcp import Box, Lcp, Summary, natural_map
from sparsewlcp.kernels.ldl import LDL
from sparsewlcp.kernels.lemke import Pivots
from sparsewlcp.kernels.pairs import Bounds
from sparsewlcp.kernels.principal import BandedLU, DenseLU
from sparsewlcp.kernels.semismooth import Estimate
from sparsewlcp.kernels.stencil import Stencil

EPS, SHARES = np.finfo(float).eps, (1e-13, 0.1, 1e-3)
exact = np.vectorize(Fraction, otypes=[object])


class Case:
    """With every kind of bound, and a point within them."""

    def __init__(self, random, n=None, M=None):
        self.n = n = n or random.integers(1, 14)
        self.M = sparse(random, n) if M is None else M
        self.q, self.w = random.normal(size=n), np.zeros(n)
        self.lower, self.upper = (
            random.choice([-np.inf, -1, 0], n),
            random.choice([0, 2, np.inf], n),
        )
        self.x = np.clip(2 * random.normal(size=n), self.lower, self.upper)
        self.box = Box(self.w, self.lower, self.upper)
        self.lcp = Lcp(Summary(compiled(self.M)), self.q, self.box)


@given(st.lists(st.tuples(*[st.sampled_from([-np.inf, -1.0, 0.0, 1.0, np.inf])] * 3), max_size=2))
@settings(max_examples=400)
def test_a_box_is_valid_just_when_its_parts_fit(rows):
    w, lower, upper = np.array(rows).reshape(-1, 3).T.copy()
    bounded = (lower <= upper) & (lower < np.inf) & (upper > -np.inf)
    fits = bounded & ((w == 0) | (w > 0) & np.isfinite(lower) & np.isinf(upper))
    box = Box(w, lower, upper)
    assert box.is_valid == fits.all()
    assert (box.has_weights, box.has_fixed) == ((w > 0).any(), (lower == upper).any())


@given(randoms)
def test_the_natural_map_takes_the_same_off_both_factors(random):
    s, above, w = random.normal(size=9), random.random(9), random.random(9)
    r = natural_map(s, above, above - np.inf, w)
    assert_allclose((above - r) * (s - r), w, rtol=1e-10)
    assert_array_equal(natural_map(s, above, above - 1), np.clip(s, above - 1, above))


@given(randoms)
def test_the_errors_of_the_rows(random):
    c = Case(random)
    at_lower, at_upper = c.x == c.lower, c.x == c.upper
    low = 1e-18 * c.x * ~(at_lower | at_upper)
    rows = RowErrors(c.lcp, c.x, low, 8 * EPS)
    s, r, d, b, active, inactive = rows.arrays()
    assert rows.is_inside
    assert_allclose(s, (exact(c.M) @ (exact(c.x) + exact(low)) + exact(c.q)).astype(float), EPS)
    assert_allclose(d, abs(c.M) @ abs(c.x) + abs(c.q))
    assert_allclose(b, np.maximum(abs(c.q), abs(c.M @ (c.x * active) + c.q)))
    assert_array_equal(inactive, at_lower & (s > 0) | at_upper & (s < 0))
    assert_allclose(r, -s * ~inactive)
    natural = np.clip(s, c.x - c.upper, c.x - c.lower)
    assert rows.residual == pytest.approx((abs(natural) / (1 + d)).max())
    sigma = 10 ** random.uniform(-6, 6, c.n)
    expected = 8 * EPS * np.clip(d, 1e-4 * sigma, 2 * np.maximum(sigma, b))
    assert_allclose(rows.tolerances(sigma, 1e-4, 2, 1e-12), expected)
    slack = ~active & ((c.M[~inactive] != 0).sum(axis=0) == 1)
    assert_array_equal(rows.with_slack(), (c.M[:, slack] != 0).any(axis=1))


@given(randoms, st.sampled_from([0, 1, 4, 16, 64]), st.sampled_from([0, 3, 6, 12]))
@settings(max_examples=300)
def test_what_passes_at_zero_passes_at_any_scale(random, roundings, orders):
    """Both outcomes occur: the point is a few roundings from a solution, or many."""
    M, x = random.normal(size=(3, 3)), random.uniform(1, 2, 3) * 10**orders
    M[:, 0] = (random.normal(size=3) - M[:, 1:] @ x[1:]) / x[0]
    q = -(exact(M) @ exact(x)).astype(float) * (1 + roundings * EPS * random.normal(size=3))
    lcp = Lcp(Summary(compiled(M)), q, Box(0 * x, 0 * x, x + np.inf))
    rows = RowErrors(lcp, x, 0 * x, 8 * EPS)
    _, r, d, b, *_ = rows.arrays()
    passes = (abs(r) <= 8 * EPS * np.minimum(d, 1e3 * b)).all() and (EPS * d <= 1e-7 * b).all()
    assert rows.pass_at_zero(1e3, 1e-7) == passes
    tolerances = rows.tolerances(10 ** random.uniform(-20, 20, 3), 1e-4, 1e3, 1e-12)
    assert not passes or (abs(r) <= tolerances).all()


@given(randoms, st.sampled_from([np.nan, np.inf, -np.inf]))
def test_nothing_passes_that_is_not_finite(random, number):
    c = Case(random)
    c.x[random.integers(c.n)] = number
    rows = RowErrors(c.lcp, c.x, np.zeros(c.n), 8 * EPS)
    assert not rows.is_inside
    assert c.lcp.estimate_error(c.x, c.lcp.s_at(c.x), c.q**2, c.q**2, 1e3) == np.inf


@given(randoms, st.integers(1, 25), st.integers(0, 3), st.integers(0, 3), st.booleans())
@settings(max_examples=300)
def test_a_step_solves_the_rows_that_are_not_active(random, n, below, above, needs_exchanges):
    below, above = min(below, n), min(above, n)
    M = np.triu(np.tril(random.normal(size=(n, n)), above), -below)
    np.fill_diagonal(M, 1e-9 * random.choice([1, 1e10], n) if needs_exchanges else 20)
    c = Case(random, n, M)
    at_lower, at_upper = c.x == c.lower, c.x == c.upper
    free = ~(at_lower | at_upper)
    for lu in DenseLU(compiled(M)), BandedLU(compiled(M), below, above, 0.1):
        estimate = Estimate(c.lcp, c.x, SHARES)
        estimate.scale_by_diagonal()
        estimate.assume(0 * c.x, at_lower, at_upper)
        assert estimate.step(lu, np.inf, 0, True)
        x, _ = estimate.point(False)
        assert_array_equal(x[~free], c.x[~free])
        assert (abs(M @ x + c.q)[free] <= 1e-11 * abs(M).max() * (abs(x).max() + 9)).all()
        assert (lu.rows, estimate.has_factored) == (free.sum(), True)
        assert estimate.step(lu, np.inf, 0, True)
        assert not estimate.has_factored


@given(randoms)
def test_the_work_on_pairs(random):
    c = Case(random)
    bounds, movable, eye = Bounds(c.box), c.lower < c.upper, np.eye(c.n)
    E = np.vstack([eye[movable & np.isfinite(c.lower)], -eye[movable & np.isfinite(c.upper)]])
    (g, z, change), (dx, r) = random.uniform(0.1, 1, (3, len(E))), random.normal(size=(2, c.n))
    assert_allclose(bounds.diagonal(g, z), np.where(movable, (z / g) @ abs(E), np.inf))
    assert_allclose(bounds.right_side(change, g, r, 0.3), (change / g) @ E - 0.3 * r)
    dg, dz = bounds.direction(dx, change, g, z)
    assert_array_equal(dg, E @ dx)
    assert_allclose(z * dg + g * dz, change)
    assert bounds.fastest_fall(g, z, dg, dz) == np.append(-dg / g, -dz / z).max(initial=0)
    assert_allclose(bounds.products(g, z, dg, dz, 0.5, 1), (g + dg / 2) * (z + dz / 2))
    assert bounds.distance(dg, z, EPS) == pytest.approx(abs(dg) @ z)
    assert bounds.proximity(g, z) == pytest.approx(np.linalg.norm(1 - np.sqrt(g / z)))
    assert_allclose(bounds.residual(r, z, EPS), (r - z @ E) * movable)


@given(randoms)
@settings(max_examples=300)
def test_steps_and_pivots_survive_nonsense_in_any_order(random):
    c = Case(random)
    pattern = compiled(c.M).pattern
    M = Csr(pattern, spoiled(random, compiled(c.M).data))
    q, w, lower, upper, x = (spoiled(random, v) for v in (c.q, c.w, c.lower, c.upper, c.x))
    estimate = Estimate(Lcp(Summary(M), q, Box(w, lower, upper)), x, SHARES)
    basis = Basis(M, x, random.random(c.n) < 0.3, 3)
    pivots, refused = Pivots(basis, q, upper, 1e-11, 1e-9), 0
    lu = DenseLU(M) if random.integers(2) else BandedLU(M, *random.integers(c.n + 1, size=2), 0.5)
    calls = [
        estimate.guess,
        estimate.front,
        estimate.scale_by_diagonal,
        lambda: estimate.refine(lu, 1),
    ]
    calls += [
        lambda: estimate.step(lu, 1, 1, False),
        lambda: estimate.block_pivots(lu, 0, 0.8, 3, 5),
    ]
    calls += [basis.factor_dense, lambda: basis.factor_by(lambda v: v), pivots.sort, pivots.refresh]
    calls += [pivots.ray, lambda: pivots.come_in(x), *[lambda: pivots.take(9, -1)] * 2]
    for call in random.choice(calls, 60):
        try:
            call()
        except ValueError as error:
            refused += "factored first" not in str(error)
    assert not refused
    assert ((basis.choice() >= 0) & (basis.choice() <= 2 * c.n)).all()


def calls():
    """Each kernel with its arguments."""
    n = 5
    c, v = Case(np.random.default_rng(0), n, np.ones((n, n)) + np.eye(n)), np.ones(n)
    M, bounds, pair = compiled(c.M), Bounds(Box(0 * v, 0 * v, v + np.inf)), [v, v]
    rows, estimate = RowErrors(c.lcp, v, v, EPS), Estimate(c.lcp, v, SHARES)
    tree = EliminationTree(M.pattern, np.arange(n, dtype=np.int32))
    ldl, stencil, basis = (
        LDL(tree, v, 2, 3, 0.1, 9),
        Stencil(n, np.array([1])),
        Basis(M, v, v > 1, 2),
    )
    return [
        (Csr, [M.pattern, M.data]),
        (M.times, [v]),
        (M.transposed_magnitudes_times, [v]),
        (M.affine, pair),
        (Box, [v, v, v]),
        (Lcp, [Summary(M), v, c.box]),
        (c.lcp.s_at, [v]),
        (c.lcp.misses, [v] * 4),
        (c.lcp.estimate_error, [*[v] * 4, 1]),
        (natural_map, [v] * 3),
        (RowErrors, [c.lcp, v, v, EPS]),
        (rows.tolerances, [v, 1, 1, 1]),
        (rows.are_coarse, [v]),
        (estimate.use_scale, pair),
        (estimate.advance, [v, True]),
        (bounds.diagonal, pair),
        (bounds.right_side, [v, v, v, 1]),
        (bounds.direction, [v] * 4),
        (bounds.fastest_fall, [v] * 4),
        (bounds.products, [*[v] * 4, 1, 1]),
        (bounds.distance, [v, v, 0]),
        (bounds.proximity, pair),
        (bounds.residual, [v, v, 0]),
        (newton.remainder, [v] * 4),
        (newton.without_capped, [v] * 3),
        (newton.uncapped, [v] * 4),
        (entries.scaled, [M, v, v]),
        (entries.maxima, [M, v, v]),
        (entries.mirror_signs, [M, M.data, v, 0, True]),
        (entries.unfit_for_monotone, [M, M.data, v, 0]),
        (graph.along_forest, [M, v]),
        (LDL, [tree, v, 2, 3, 0.1, 9]),
        (ldl.factor, [M.data]),
        (ldl.solve, [v]),
        (stencil.norm, [v]),
        (stencil.renew, [v, 0]),
        (Basis, [M, v, v > 1, 2]),
        (Pivots, [basis, v, v, 0, 0]),
    ]


@pytest.mark.parametrize(("kernel", "arguments"), calls(), ids=[c[0].__name__ for c in calls()])
def test_every_array_is_checked(kernel, arguments):
    kernel(*arguments)
    for k, good in enumerate(arguments):
        bad = [] if isinstance(good, int | float) else [None, "text"]
        if isinstance(good, np.ndarray):
            bad += [good[:-1], np.append(good, good[0]), good[:, None], good.repeat(2)[::2]]
            bad += [good.astype(np.int64), good.astype(np.float32), good.astype(">f8")]
        for wrong in bad:
            with pytest.raises((ValueError, TypeError)):
                kernel(*arguments[:k], wrong, *arguments[k + 1 :])
