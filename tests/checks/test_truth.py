"""A status is true, and stays the same however the problem is stated and whatever its size."""

import hard
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import sparsewlcp as sw

# Numbers of rows at which the solver changes course. They are written out, so that these tests know
# nothing of its insides. The last is where a chain's entries fill a block of a compensated sum.
THRESHOLDS = {79, 100, 149, 150, 300, 500, 5000, 5461}
SIZES = sorted({2, 7, 40, 1001, 5463} | THRESHOLDS | {n + 1 for n in THRESHOLDS})
GRIDS = [(5, 5), (20, 20), (21, 21), (100, 50), (101, 50)]  # auto iterates beyond 5,000 rows
SHAPES = [(n, 1) for n in SIZES] + GRIDS

randoms = st.integers(0, 2**32).map(np.random.default_rng)
changes = st.sets(st.sampled_from(["shift", "mirror", "rescale", "permute"]), min_size=1)
few = settings(max_examples=5)


def assert_true_status(case, random, changes, **options):
    for applied in (), changes:
        problem, back = hard.restated(case, random, applied)
        results = [sw.solve(**problem, **options)]
        if results[0].method != "long-step":
            results.append(sw.solve(**problem, **options, method="long-step"))
        for result in results:
            assert result.status == case.status
            if case.status == "infeasible":
                assert hard.is_certificate(result.certificate, **problem)
            if case.x is not None:
                assert np.abs(back(result.x) - case.x).max() <= case.within


@pytest.mark.parametrize("n", [2, 3, 30, 150, 151])
@given(random=randoms, orders=st.integers(6, 11), changes=changes)
@settings(max_examples=20)
def test_ill_conditioned_problems(n, random, orders, changes):
    assert_true_status(hard.ill_conditioned(random, n, orders), random, changes)


@pytest.mark.parametrize("n", [1200, 1201])
def test_large_full_ill_conditioned_problems(n):
    random = np.random.default_rng(n)
    assert_true_status(hard.ill_conditioned(random, n, 9), random, {"shift", "mirror", "permute"})


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize("family", [hard.drift, hard.saddle])
@given(random=randoms, changes=changes)
@few
def test_planted_solutions(family, n, random, changes):
    assert_true_status(family(random, n), random, changes)


@pytest.mark.parametrize("speed", [0.2, 0.7, 0.9, 1.2, 4])
@given(random=randoms, changes=changes)
@settings(max_examples=2)
def test_a_steady_drift_on_both_sides_of_what_the_sizes_balance(speed, random, changes):
    assert_true_status(hard.steady_drift(5000, speed), random, changes)


@pytest.mark.parametrize("speed", [0.7, 0.9])
def test_a_path_that_still_gains_is_not_given_up(speed):
    result = sw.solve(**hard.steady_drift(5000, speed).problem)
    assert result.success
    assert "restart" not in [record.note for record in result.history]


@pytest.mark.parametrize("n", [n for n in SIZES if n <= 1001])
@given(random=randoms, changes=changes)
@few
def test_beams(n, random, changes):
    assert_true_status(hard.beam(random, n), random, changes)


@pytest.mark.parametrize("shape", SHAPES, ids=str)
@given(random=randoms, bits=st.integers(0, 20), changes=changes)
@few
def test_a_membrane_under_a_net_lift_is_infeasible(shape, random, bits, changes):
    assert_true_status(hard.membrane(random, shape, -(2.0**-bits)), random, changes)


@pytest.mark.parametrize("shape", SHAPES, ids=str)
@given(random=randoms, bits=st.integers(0, 20), changes=changes)
@few
def test_a_membrane_under_a_slight_net_load_rests_on_the_floor(shape, random, bits, changes):
    assert_true_status(hard.resting_membrane(random, shape, 2.0**-bits), random, changes)


@pytest.mark.parametrize("shape", SHAPES, ids=str)
@given(random=randoms, w=st.sampled_from([0, 2.0**-20, 2.0**-10, 1]), changes=changes)
@few
def test_a_balanced_membrane_is_solved_unless_it_has_weights(shape, random, w, changes):
    assert_true_status(hard.membrane(random, shape, 0, w), random, changes)


def test_a_certificate_with_q_y_zero_is_refined_beyond_a_small_residual():
    random = np.random.default_rng(391077772)
    case = hard.membrane(random, (100, 50), 0, w=2.0**-20)
    problem, _ = hard.restated(case, random, {"shift", "mirror", "rescale", "permute"})
    result = sw.solve(**problem)
    assert result.status == "infeasible"
    assert hard.is_certificate(result.certificate, **problem)


@pytest.mark.parametrize("backend", ["superlu", "cholmod", "gmres", "cg", "dense"])
def test_no_backend_changes_a_status(backend):
    random = np.random.default_rng(0)
    for case in (
        hard.ill_conditioned(random, 30, 10),
        hard.beam(random, 400),
        hard.membrane(random, (25, 25), -(2.0**-14)),
        hard.membrane(random, (25, 25), 0, w=2.0**-10),
        hard.resting_membrane(random, (25, 25), 2.0**-14),
    ):
        assert_true_status(case, random, {"shift", "mirror", "permute"}, backend=backend)


@pytest.mark.parametrize("tol", [1e-2, 1e-5, 1e-13])
def test_tol_changes_no_status(tol):
    random = np.random.default_rng(0)
    for case in hard.ill_conditioned(random, 30, 10), hard.membrane(random, (30, 30), -(2.0**-10)):
        assert_true_status(case, random, {"shift"}, tol=tol)


@pytest.mark.parametrize("lift", [0, 100, 10_000])
def test_a_lifted_string_keeps_its_shape(lift):
    n = 9999
    t, h, touch = np.linspace(-1, 1, n + 2)[1:-1], 2 / (n + 1), 1 - 3**0.5 / 2
    obstacle, q = 0.5 - 2 * t**2, np.zeros(n)
    q[[0, -1]] = -lift / h**2
    result = sw.solve(hard.second_difference(n) / h**2, q, lower=lift + obstacle)
    assert result.success
    shape = np.where(abs(t) < touch, obstacle, 4 * touch * (1 - abs(t)))
    assert_allclose(result.x - lift, shape, rtol=0, atol=1e-7)


@pytest.mark.parametrize("bits", [30, 40, 44])
def test_a_beam_on_the_softest_foundation_is_not_infeasible(bits):
    n = 1024
    D = hard.difference(n - 1) @ hard.difference(n)
    result = sw.solve(D.T @ D + 2.0**-bits * sp.eye_array(n), -(2.0**-bits))
    assert result.success
    assert_allclose(result.x, 1, rtol=1e-6)


def test_a_start_with_a_tiny_residual_is_not_taken_for_the_answer():
    case = hard.ill_conditioned(np.random.default_rng(0), 30, 10)
    free = case.x > 0
    x0 = case.x.copy()
    x0[free] += np.linalg.eigh(case.M[free][:, free])[1][:, 0]
    result = sw.solve(case.M, case.q, x0=x0)
    assert result.success
    assert_allclose(result.x, case.x, rtol=0, atol=case.within)


@pytest.mark.parametrize("lower", [0, 100])
@given(random=randoms)
@few
def test_loads_that_balance_but_for_rounding_are_solved(lower, random):
    G = hard.difference(900)
    q = random.normal(size=900)
    M = G.T @ sp.diags_array(random.uniform(1, 2, 899)) @ G
    result = sw.solve(M, q - q.mean(), lower=lower)
    assert result.success
    assert np.abs(result.s).max() <= 1e-9


@pytest.mark.parametrize("w", [1e-12, 1e-40, 1e-200])
def test_the_smallest_weights_are_met(w):
    result = sw.solve([[2, 1], [1, 2]], [-2, 1], w)
    assert result.success
    assert_allclose(result.x, [1, w / 2], rtol=1e-9)


def test_small_entries_are_right_beside_large_ones():
    random, n = np.random.default_rng(0), 60
    z = random.uniform(1, 2, n) * random.choice([-1, 1], n) * np.logspace(14, 0, n)
    case = hard.planted(hard.second_difference(n) + 2 * sp.eye_array(n), z, 0)
    assert_allclose(sw.solve(case.M, case.q).x, case.x, rtol=1e-9)


@pytest.mark.parametrize(("load", "miss"), [(1e6, 2.0**-20), (1e12, 2.0**-3), (1e20, 2.0**-30)])
@pytest.mark.parametrize("x0", [None, 1e3, 1e9])
def test_a_large_load_that_a_slack_takes_up_hides_nothing(load, miss, x0):
    M, x0 = [[1, -1, 0], [-1, 1, 0], [1, 0, 1]], x0 and [x0, x0, load]
    assert sw.solve(M, [1 - miss, -1, -load], x0=x0).status == "infeasible"
    resting = sw.solve(M, [1 + miss, -1, -load], x0=x0)
    assert resting.success
    assert_allclose(resting.x, [0, 1, load], rtol=1e-14, atol=1e-14)


@pytest.mark.parametrize("unit", [1, 2.0**-30])
@pytest.mark.parametrize("big", [1e12, 1e20])
def test_a_linear_program_with_a_huge_slack(big, unit):
    A = np.array([[2, 0, -3, -2, 0], [0, 3, -2, -1, 0], [3, -1, -2, 0, 0], [-2, -1, 0, 0, 0]])
    A = np.vstack([A, np.ones(5)])
    M, q = (
        sp.block_array([[None, -A.T], [sp.csr_array(A), None]]),
        [4, 2, 3, 1, 0, 4, -1, 2, 1, -big],
    )
    result = sw.solve(M, unit * np.array(q), lower=[0] * 9 + [-np.inf])
    assert result.success
    assert_allclose(result.x[:4] / unit, [0, 1 / 3, 0, 0], atol=1e-14)


def test_a_beam_of_whole_numbers_is_not_taken_for_singular():
    """Its least eigenvalue is below ε times its terms, but nothing in it has been rounded."""
    n = 15_000
    i, K = np.arange(1.0, n + 1), hard.second_difference(n)
    result = sw.solve(K @ K, -1, lower=-np.inf)
    assert result.success
    x = i * (n + 1 - i) * ((n + 1) ** 2 + (n + 1) * i - i * i + 1) / 24
    assert_allclose(result.x, x, rtol=1e-9)


@pytest.mark.parametrize("shape", [(900, 1), (40, 40)], ids=str)
@given(random=randoms)
@few
def test_a_membrane_of_rounded_stiffnesses_under_a_net_lift_is_infeasible(shape, random):
    case = hard.membrane(random, shape, -1e-4)
    rows, columns = random.uniform(0.1, 10, (2, case.q.size))
    problem = {"M": sp.csr_array(case.M * rows[:, None] * columns), "q": rows * case.q}
    result = sw.solve(**problem)
    assert result.status == "infeasible"
    assert hard.is_certificate(result.certificate, **problem)


@pytest.mark.parametrize("lower", [0, -np.inf])
@pytest.mark.parametrize(("n", "orders"), [(100, 3), (3000, 1)])
def test_a_balanced_chain_of_rounded_stiffnesses_is_not_infeasible(n, orders, lower):
    """Rounding tilts the null vector, so that the loads seem to miss by up to 1e-10."""
    for seed in range(20):
        random, D = np.random.default_rng(seed), hard.difference(n)
        stiffness, q = 10 ** random.uniform(-orders, orders, n - 1), random.integers(-9, 10, n)
        q[0] -= q.sum()
        result = sw.solve(D.T @ sp.diags_array(stiffness) @ D, q, lower=lower)
        assert result.success
        x = np.append(0, np.cumsum(np.cumsum(q)[:-1] / stiffness))
        assert_allclose(result.x - result.x[0], x, rtol=0, atol=1e-6 * np.abs(x).max())


@given(random=randoms, heavy=st.sampled_from([1, 1e6, 1e12]))
@settings(max_examples=30)
def test_a_heavy_body_does_not_excuse_a_light_one(random, heavy):
    bodies = [random.uniform(1, 2) * hard.free_laplacian(random, (6, 6)) for _ in range(2)]
    balanced, light = (q - q.mean() for q in random.normal(size=(2, 36)))
    result = sw.solve(sp.block_diag(bodies), np.append(heavy * balanced, light - 1e-7))
    assert result.status == "infeasible"


@pytest.mark.parametrize("side", [10, 60])
@given(random=randoms)
@few
def test_a_wholly_degenerate_solution_is_finished_at_once(side, random):
    """Every s is 0 but for rounding, and so is half of x."""
    M = random.uniform(1, 2) * (hard.free_laplacian(random, (side, side)) + sp.eye_array(side**2))
    x = np.maximum(random.normal(size=side**2), 0)
    result = sw.solve(M, -(M @ x))
    assert result.success
    assert "restart" not in [record.note for record in result.history]
    assert_allclose(result.x, x, rtol=0, atol=1e-13)


@pytest.mark.parametrize("limit", [1e10, 1e15, 1e20, 1e30])
@pytest.mark.parametrize("stated_as", ["bounds", "rows", "a sum"])
@given(random=randoms, gap=st.sampled_from([1, 0.01]))
@few
def test_a_huge_limit_that_x_reaches_hides_no_contradiction(stated_as, limit, random, gap):
    """Maximise x₁ + x₂, where a·x ≥ 3 and a·x ≤ 3 − gap."""
    a = np.array([1, -1]) * random.choice([np.ones(2), random.uniform(0.5, 2, 2)])
    limits = {"bounds": np.zeros((0, 2)), "rows": np.eye(2), "a sum": np.ones((1, 2))}[stated_as]
    A = sp.csr_array(np.vstack([a, -a, -limits]))
    problem = {
        "M": sp.block_array([[None, -A.T], [A, None]], format="csr"),
        "q": np.append([-1, -1, -3, 3 - gap], np.full(len(limits), limit)),
        "upper": np.array([limit, limit, np.inf, np.inf]) if stated_as == "bounds" else np.inf,
    }
    result = sw.solve(**problem)
    assert result.status == "infeasible"
    assert hard.is_certificate(result.certificate, **problem)

    problem["q"][3] = 3 + gap
    assert sw.solve(**problem).status != "infeasible"


@pytest.mark.parametrize("tol", [1e-9, 1e-2])
@pytest.mark.parametrize("seed", range(3))
def test_a_lifted_chain_keeps_contacts_that_are_as_light_as_rounding(seed, tol):
    """Without them x is off by hundreds, and yet no row misses by more than a rounding."""
    random, n = np.random.default_rng(seed), 20_000
    D = hard.difference(n + 1)[:, 1:]
    M = D.T @ sp.diags_array(2.0 ** random.integers(0, 21, n)) @ D
    x, touches = np.round(1000 * random.random(n)) + 2**20, random.random(n) < 0.01
    s = touches * random.integers(0, 3, n) / 1024
    result = sw.solve(M, s - M @ x, lower=x - 1e9 * ~touches, tol=tol)
    assert result.success
    assert_allclose(result.x, x, rtol=0, atol=1e-2)


@pytest.mark.parametrize("diagonal", [0, 1e-9, 1e-7, 1e-6])
def test_a_tiny_diagonal_is_no_worse_a_pivot_than_none(diagonal):
    M = sp.diags_array([-1.0, diagonal, 1.0], offsets=[-1, 0, 1], shape=(100, 100))
    for seed in range(5):
        random = np.random.default_rng(seed)
        x = random.integers(1, 10, 100) * (random.random(100) < 0.5)
        q = (x == 0) * random.integers(0, 3, 100) - M @ x
        result = sw.solve(M, q)
        assert result.success
        assert np.abs(np.minimum(result.x, M @ result.x + q)).max() <= 1e-12


def with_a_logarithm(random, n, curvature):
    """Minimise ½ ‖F x‖² + ½ curvature x₀² − w log(u·x + d), in which only the log rewards x₀."""
    F, u = random.integers(-2, 4, (2, n)), random.integers(1, 4, n)
    F[:, 0] = 0
    P = F.T @ F + curvature * np.diag(np.eye(n)[0])
    M = np.block([[P, -u[:, None]], [u, np.zeros(1)]])
    q, w = np.zeros((2, n + 1))
    q[n], w[n] = random.integers(-2, 3), 10.0 ** random.integers(-3, 3)
    return sw.Problem(M, q, w, lower=np.append(np.full(n, -np.inf), 0)), u


@given(st.integers(2, 5), st.integers(0, 2**32))
def test_a_weight_is_not_met_by_the_rounding_of_other_rows(n, seed):
    problem, _ = with_a_logarithm(np.random.default_rng(seed), n, curvature=0)
    assert problem.solve().status == "infeasible"


@pytest.mark.parametrize("curvature", [1e-2, 1e-6, 1e-10, 1e-14])
@pytest.mark.parametrize("seed", range(4))
def test_a_weight_that_is_met_far_out_is_solved(curvature, seed):
    problem, u = with_a_logarithm(np.random.default_rng(seed), 2, curvature)
    result = problem.solve()
    x0, multiplier = result.x[[0, -1]]
    assert result.success
    assert_allclose([curvature * x0, result.s[-1]], [u[0] * multiplier, problem.w[-1] / multiplier])


@pytest.mark.parametrize(("curvature", "w"), [(1e-12, 1e-3), (1e-10, 1e-8), (1e-8, 1e-12)])
def test_a_small_weight_is_solved_where_the_loads_drive_x_far_out(curvature, w):
    M = [[1 + curvature, -1, -1], [-1, 1 + curvature, -0.3], [1, 0.3, 0]]
    result = sw.solve(M, [-1, -0.7, 1], [0, 0, w], lower=[-np.inf, -np.inf, 0])
    assert result.success
    assert_allclose(result.x[:2], 0.85 / (M[0][0] - 1), rtol=1e-6)


@given(
    st.integers(0, 2**32).map(np.random.default_rng),
    st.sampled_from(["auto", "lemke", "active-set"]),
)
@settings(max_examples=60)
def test_a_scale_that_overflows_gives_no_false_status_and_no_exception(random, method):
    """|q| / |M| is beyond float64. In a box, M is then nothing beside q, whose signs give x."""
    M = random.integers(-2, 3, (3, 3)) * 1e-246 + random.integers(2) * 3e-246 * np.eye(3)
    q = random.choice([-2, -1, 1], 3) * 1e202
    boxed = sw.solve(M, q, lower=[-1, 0, -1], upper=[0, 1, 1], method=method, max_iter=200)
    assert boxed.status != "infeasible"
    assert not boxed.success or (boxed.x == np.where(q < 0, [0, 1, 1], [-1, 0, -1])).all()
    assert sw.solve(M, q, method=method, max_iter=200).success <= (q > 0).all()
