"""Each form of the Newton system against a dense solve, and the arithmetic under the check."""

from fractions import Fraction

import hard
import numpy as np
import planted
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import sparsewlcp as sw
from sparsewlcp import compensated, gallery
from sparsewlcp.backends import BACKENDS
from sparsewlcp.newton import NewtonSystem
from sparsewlcp.newton.condensed import Condensed
from sparsewlcp.newton.forms import Reduced, Whole

randoms = st.integers(0, 2**32).map(np.random.default_rng)


def full_saddle(random):
    G = random.normal(size=(30, 10))
    return np.block([[np.eye(30), G], [-G.T, planted.definite(random, 10)]])


def market(buyers):
    return lambda random: gallery.uniform_market(buyers, draws=3, seed=random).to_problem().M


def capped(random):
    return sw.NashWelfare(gallery.uniform_market(160, draws=3, seed=random).values, max_total=0.5)


FORMS = {
    "symmetric": (Whole, lambda random: planted.definite(random, 40)),
    "general": (Whole, lambda random: planted.p_matrix(random, 40)),
    "sparse product": (Reduced, lambda random: hard.saddle(random, 30).M),
    "full product": (Reduced, full_saddle),
    "small market": (Reduced, market(20)),
    "market": (Condensed, market(160)),
    "capped market": (Condensed, lambda random: capped(random).to_problem().M),
}


def system_and_scale(M, backend="auto"):
    newton = NewtonSystem(sw.Problem(M, 1, w=1), BACKENDS[backend]())
    return newton, newton.scaling.of_data


@pytest.mark.parametrize("name", FORMS)
@given(random=randoms, pinned=st.booleans())
@settings(max_examples=8)
def test_each_form_agrees_with_a_dense_solve(name, random, pinned):
    kind, make = FORMS[name]
    M = sp.csr_array(make(random))
    order = random.permutation(n := M.shape[0])
    M = M[order][:, order]
    newton, scale = system_and_scale(M)
    assert type(newton.analysis.form) is kind

    diagonal, x = 10 ** random.uniform(-2, 2, (2, n))
    rhs, free = random.normal(size=n), random.random(n) >= 0.2 * pinned
    expected = np.zeros(n)
    expected[free] = np.linalg.solve((M + np.diag(diagonal))[free][:, free], rhs[free])
    # With neither regularisation nor refinement, which would make up for a wrong form.
    factors = newton.factor(np.where(free, diagonal, np.inf), x, scale, 0.0)
    assert_allclose(factors.solve(rhs, 1e-14), expected, rtol=1e-8, atol=1e-10)


@pytest.mark.parametrize("backend", ["superlu", "cholmod", "dense"])
@pytest.mark.parametrize("name", ["symmetric", "sparse product", "market"])
def test_a_factorisation_can_be_kept(name, backend):
    random = np.random.default_rng(0)
    newton, scale = system_and_scale(FORMS[name][1](random), backend)
    diagonal, x, rhs = random.uniform(1, 2, (3, scale.x.size))
    kept = newton.factor(diagonal, x, scale, 1e-10)
    before = kept.solve(rhs, 1e-14)
    other = newton.factor(9 * diagonal, 2 * x, scale, 1e-10).solve(rhs, 1e-14)
    assert not np.allclose(other, before)
    assert_array_equal(kept.solve(rhs, 1e-14), before)


@given(random=randoms, n=st.integers(1, 30), orders=st.sampled_from([0, 10, 140]))
def test_s_is_formed_in_twice_the_precision(random, n, orders):
    rows, columns = 10 ** random.uniform(-orders, orders, (2, n))
    M = sp.csr_array(planted.sparse_normal(random, n, n) * rows[:, None] * columns)
    x = random.normal(size=n) / columns
    q = -(M @ x)
    s = compensated.affine(M, x, q)
    exact = [float(sum + Fraction(b)) for sum, b in zip(hard.exact_product(M, x), q, strict=True)]
    assert (np.abs(s - exact) <= 1e-30 * (abs(M) @ np.abs(x))).all()
