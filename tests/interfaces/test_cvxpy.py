"""The CVXPY plug-in, against Clarabel and against the optimality conditions."""

import warnings

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import example, given, settings
from hypothesis import strategies as st

import sparsewlcp as sw
from sparsewlcp.interfaces.cvxpy import SparseWLCP

TIGHT = {"tol_gap_abs": 1e-12, "tol_gap_rel": 1e-12, "tol_feas": 1e-12}


def market(random, buyers=8, goods=5):
    V = random.uniform(0.1, 1, (buyers, goods))
    X = cp.Variable((buyers, goods))
    budgets, supply = random.uniform(0.5, 2, buyers), random.uniform(1, 2, goods)
    return X, cp.sum(cp.multiply(V, X), axis=1), budgets, [cp.sum(X, axis=0) <= supply, X >= 0]


def eisenberg_gale(random):
    _, u, budgets, constraints = market(random)
    return cp.Maximize(budgets @ cp.log(u)), constraints


def with_named_utilities(random):
    _, u, budgets, constraints = market(random)
    named = cp.Variable(u.size)
    return cp.Maximize(budgets @ cp.log(named)), [*constraints, named == u]


def quasi_linear(random):
    _, u, budgets, constraints = market(random)
    kept = cp.Variable(u.size)
    return cp.Maximize(budgets @ cp.log(u + kept) - cp.sum(kept)), [*constraints, kept >= 0]


def leontief(random):
    X, _, budgets, constraints = market(random)
    u = cp.min(X / random.uniform(0.5, 1, X.shape), axis=1)
    needs = random.uniform(0.1, 1, (5, 8))
    return cp.Maximize(budgets @ cp.log(u) - 1e-2 * cp.sum(cp.multiply(needs.T, X))), constraints


def guarantees(random):
    _, u, budgets, constraints = market(random)
    return cp.Maximize(budgets**3 @ cp.log(u - 0.05)), [*constraints, u >= 0.45]


def proportional_fairness(random):
    routes, rates = (random.random((6, 15)) < 0.4) * 1.0, cp.Variable(15)
    routes[0] = 1
    capacity = random.uniform(1, 3, 6)
    constraints = [routes @ rates <= capacity, rates[:5] <= 0.09, rates[10:] >= 0.1]
    return cp.Maximize(random.uniform(1, 2, 15) @ cp.log(rates)), constraints


def covariance(random, n):
    factors = random.normal(size=(n, 3))
    return factors @ factors.T + np.diag(random.uniform(0.1, 1, n))


def risk_parity(random):
    x = cp.Variable(10)
    return cp.Minimize(cp.quad_form(x, covariance(random, 10)) / 2 - cp.sum(cp.log(x)) / 10), []


def kelly(random):
    returns, x = random.lognormal(0, 0.4, (30, 6)), cp.Variable(6)
    return cp.Maximize(random.dirichlet(np.ones(30)) @ cp.log(returns @ x)), [
        cp.sum(x) == 1,
        x >= 0,
    ]


def water_filling(random):
    x = cp.Variable(8)
    gain = cp.sum(cp.log1p(cp.multiply(random.uniform(0.2, 3, 8), x)))
    return cp.Maximize(gain), [x >= 0, cp.sum(x) == 2]


def analytic_centre(random):
    A, x = random.normal(size=(12, 4)), cp.Variable(4)
    return cp.Maximize(cp.sum(cp.log(1 - A @ x) + cp.log(5 - x[0]) + cp.log(x[0] + 3))), []


def poisson_fit(random):
    A, x = random.random((12, 3)), cp.Variable(3)
    return cp.Minimize(cp.sum(cp.kl_div(1.0 + random.poisson(4, 12), A @ x))), [x >= 0]


def linear(random):
    A, x = random.random((5, 8)), cp.Variable(8)
    constraints = [A[1:] @ x <= 3, A[0] @ x == 2, -2 * x <= 0, 3 * x <= 4, x[0] == 0.25]
    return cp.Maximize(random.random(8) @ x + 7), constraints


def quadratic(random):
    x = cp.Variable(6)
    fit = cp.sum_squares(random.normal(size=(9, 6)) @ x - random.normal(size=9))
    return cp.Minimize(fit + 0.5 * cp.norm1(x)), [x >= -0.1, cp.sum(x) <= 0.1]


def huber(random):
    x = cp.Variable(3, bounds=[-0.2, np.array([0.3, 0.4, 0.1])])
    return cp.Minimize(cp.sum(cp.huber(random.normal(size=(9, 3)) @ x - 2))), [x[0] >= x[1] + 0.05]


def explicit_cone(random):
    t, u = cp.Variable(3), cp.Variable(3)
    cone = cp.ExpCone(2 * t + 1, random.uniform(1, 2, 3), u)
    return cp.Maximize(random.uniform(1, 2, 3) @ t), [cone, cp.sum(u) <= 4]


MODELS = [
    *(eisenberg_gale, with_named_utilities, quasi_linear, leontief, guarantees),
    *(proportional_fairness, risk_parity, kelly, water_filling, analytic_centre, poisson_fit),
    *(linear, quadratic, huber, explicit_cone),
]


def answer(problem, solver=None, **options):
    problem.solve(solver=solver or SparseWLCP(), **options)
    duals = [d.value for c in problem.constraints for d in c.dual_variables]
    return problem.value, [v.value for v in problem.variables()] + duals


def clarabel(problem):
    with warnings.catch_warnings():  # it may just miss these tolerances
        warnings.simplefilter("ignore", UserWarning)
        return answer(problem, cp.CLARABEL, **TIGHT)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("model", MODELS)
def test_values_and_duals_agree_with_clarabel(model, seed):
    problem = cp.Problem(*model(np.random.default_rng(seed)))
    value, arrays = answer(problem)
    assert problem.status == "optimal"
    assert problem.solution.opt_val == pytest.approx(value, rel=1e-12)
    expected, expected_arrays = clarabel(problem)
    assert value == pytest.approx(expected, rel=1e-8, abs=1e-8)
    for ours, theirs in zip(arrays, expected_arrays, strict=True):
        assert np.shape(ours) == np.shape(theirs)
        np.testing.assert_allclose(ours, theirs, rtol=1e-4, atol=1e-4)


def test_risk_parity_has_all_its_digits():
    S, x = covariance(np.random.default_rng(0), 40), cp.Variable(40)
    cp.Problem(cp.Minimize(cp.quad_form(x, S) / 2 - cp.sum(cp.log(x)))).solve(solver=SparseWLCP())
    np.testing.assert_allclose(x.value * (S @ x.value), 1, rtol=1e-11)


def small_program(random):
    """Small whole numbers give ties, empty rows, single entries and every status."""
    n, m, e, k = random.integers([1, 0, 0, 0], [5, 6, 2, 4])

    def draw(*shape):
        return random.integers(-2, 4, shape) * (random.random(shape) < 0.6) * 1.0

    rows = draw(m, n), draw(m), draw(e, n), draw(e), draw(k, n), draw(k)
    return draw(random.integers(2), n), draw(n), *rows, random.integers(1, 4, k)


def expected_status(F, c, A, b, E, f, U, d, w):
    """By linear programs: is there a point with Ux + d > 0, and a direction that gains?"""
    x, margin = cp.Variable(c.size), cp.Variable()
    inside = [A @ x <= b, E @ x == f, U @ x + d >= margin, margin <= 1]
    if cp.Problem(cp.Maximize(margin), inside).solve(cp.HIGHS) < 1e-9:
        return "infeasible"
    onward = [A @ x <= 0, E @ x == 0, U @ x >= 0, F @ x == 0, c @ x <= 0, cp.abs(x) <= 1]
    gain = cp.Problem(cp.Maximize((U.sum(axis=0) - c) @ x), onward).solve(cp.HIGHS)
    return "unbounded" if gain > 1e-9 else "optimal"


@settings(max_examples=150)
@given(st.integers(0, 2**32))
@example(1092)  # unbounded, with a multiplier that vanishes into the rounding of other rows
def test_small_programs_meet_the_definition(seed):
    F, c, A, b, E, f, U, d, w = data = small_program(np.random.default_rng(seed))
    x = cp.Variable(c.size)
    objective = c @ x + (cp.sum_squares(F @ x) / 2 if F.size else 0)
    objective -= w @ cp.log(U @ x + d) if w.size else 0
    constraints = [A @ x <= b, E @ x == f]
    problem = cp.Problem(cp.Minimize(objective), constraints)
    problem.solve(solver=SparseWLCP())
    assert problem.status == expected_status(*data)
    if problem.status == "optimal":
        z, y = (each.dual_value if each.size else np.zeros(0) for each in constraints)
        x, slack = x.value, b - A @ x.value
        gradient = F.T @ F @ x + c - (w / (U @ x + d)) @ U + z @ A + y @ E
        errors = np.concatenate([gradient, np.minimum(z, slack), E @ x - f])
        assert abs(errors).max() < 1e-11


@pytest.mark.parametrize(
    ("objective", "constraints", "status"),
    [
        (lambda x: x[0], lambda x: [x >= 0], "unbounded"),
        (lambda x: cp.log(x[0]), lambda x: [x[1] <= 1], "unbounded"),
        (lambda x: cp.log(x[0] + x[1]), lambda x: [x >= 0], "unbounded"),
        (lambda x: cp.log(x[0]) - cp.square(x[1]), lambda x: [], "unbounded"),
        (lambda x: x[0], lambda x: [x[1] >= 1, x[1] <= 0], "infeasible"),  # and has a ray
        (lambda x: cp.sum(cp.log(x)), lambda x: [cp.sum(x) <= 0], "infeasible"),
        (lambda x: cp.log(x[0]), lambda x: [x == 0], "infeasible"),
        (lambda x: x[0], lambda x: [x <= -np.inf], "infeasible"),
    ],
)
def test_infeasible_and_unbounded_are_told_apart(objective, constraints, status):
    x = cp.Variable(2, value=[1, 1])
    problem = cp.Problem(cp.Maximize(objective(x)), constraints(x))
    value = problem.solve(solver=SparseWLCP())
    assert (problem.status, x.value) == (status, None)
    assert value == (np.inf if status == "unbounded" else -np.inf)


def test_the_duals_of_an_infeasible_problem_prove_it():
    A, b, x = (
        np.array([[1, 1], [-2, 0], [0, -3], [1, -1]]),
        np.array([1, -2, -3, 9]),
        cp.Variable(2),
    )
    problem = cp.Problem(cp.Minimize(cp.sum(x)), [rows := A @ x <= b])
    problem.solve(solver=SparseWLCP())
    y = rows.dual_value
    assert problem.status == "infeasible"
    assert y.min() >= 0 > y @ b
    assert abs(y @ A).max() < 1e-14


def test_bounds_that_only_rounding_crosses_are_met():
    x = cp.Variable()
    problem = cp.Problem(cp.Minimize(x), [0.3 * x >= 0.1, 3 * x <= 1])
    assert 0.1 / 0.3 > 1 / 3
    assert problem.solve(solver=SparseWLCP()) == pytest.approx(1 / 3, rel=1e-15)


def test_an_infinite_limit_is_none():
    x = cp.Variable(2)
    limits = [x <= np.array([1, np.inf]), cp.sum(x) <= np.inf, x[0] + x[1] <= 5]
    cp.Problem(cp.Maximize(cp.sum(cp.log(x))), limits).solve(solver=SparseWLCP())
    np.testing.assert_allclose(x.value, [1, 4])
    np.testing.assert_allclose([*limits[0].dual_value, limits[1].dual_value], [0.75, 0, 0])


@pytest.mark.parametrize(
    ("term", "cone"),
    [
        (cp.norm, "second-order cone"),
        (lambda x: -cp.geo_mean(x), "second-order cone"),
        (lambda x: cp.lambda_max(cp.diag(x)), "semidefinite cone"),
        (lambda x: cp.sum(cp.power(x, 1.3, approx=False)), "power cone"),
        (lambda x: -cp.geo_mean(x, approx=False), "power cone"),
        (lambda x: cp.sum(cp.exp(x)), "exponential cone"),
        (lambda x: -cp.sum(cp.entr(x)), "exponential cone"),
        (cp.log_sum_exp, "exponential cone"),
        (lambda x: -cp.min(cp.log(x)), "exponential cone"),
        (lambda x: -cp.log(cp.log(x[0])), "exponential cone"),
        (lambda x: cp.transforms.indicator([cp.log(x) >= -9]), "exponential cone"),
    ],
)
def test_other_cones_are_refused_by_name(term, cone):
    x = cp.Variable(3)
    with pytest.raises(cp.SolverError, match=cone):
        cp.Problem(cp.Minimize(term(x)), [cp.sum(x) == 9]).solve(solver=SparseWLCP())


def test_whole_numbers_are_refused():
    x = cp.Variable(integer=True)
    with pytest.raises(cp.SolverError, match="mixed-integer"):
        cp.Problem(cp.Minimize(x), [x >= 0.5]).solve(solver=SparseWLCP())


def test_parameters_change_the_answer_without_compiling_again():
    w, limit, x = cp.Parameter(3, nonneg=True), cp.Parameter(), cp.Variable(3)
    problem = cp.Problem(cp.Maximize(w @ cp.log(x)), [total := cp.sum(x) <= limit])
    compiled = set()
    for w.value, limit.value in ([1, 2, 3], 12), ([1, 0, 1], 4), ([5, 1, 2], 1):
        value = problem.solve(solver=SparseWLCP())
        shares = w.value / w.value.sum() * limit.value
        np.testing.assert_allclose(x.value, shares, atol=1e-14)
        assert total.dual_value == pytest.approx(w.value.sum() / limit.value)
        assert value == pytest.approx(w.value @ np.log(shares + (shares == 0)))
        compiled.add(problem.get_problem_data(SparseWLCP())[1])
    assert len(compiled) == 1


@pytest.mark.parametrize("seed", range(20, 40))
def test_scenarios_without_weight_leave_the_value_a_number(seed):
    random, x = np.random.default_rng(seed), cp.Variable(3)
    returns, chances = random.normal(0.2, 0.4, (8, 3)), random.dirichlet(np.ones(5))
    growth = cp.log(1 + returns @ x)
    problem = cp.Problem(cp.Maximize(np.append(chances, [0] * 3) @ growth), [cp.abs(x) <= 20])
    value = problem.solve(solver=SparseWLCP())
    assert value == pytest.approx(clarabel(problem)[0], abs=1e-7)


def test_a_second_solve_starts_from_the_first():
    problem = cp.Problem(*guarantees(np.random.default_rng(0)))
    counts = []
    for warm in True, True, False:
        problem.solve(solver=SparseWLCP(), warm_start=warm)
        counts.append(problem.solver_stats.num_iters)
    assert counts[1] <= 1 < counts[0] == counts[2]


@pytest.mark.parametrize("model", [eisenberg_gale, guarantees])
def test_options_and_statistics(model, capsys):
    problem = cp.Problem(*model(np.random.default_rng(0)))
    problem.solve(solver=SparseWLCP(method="long-step", backend="dense"), backend="superlu")
    stats = problem.solver_stats
    assert (stats.solver_name, stats.extra_stats.backend) == ("SPARSEWLCP", "superlu")
    assert stats.num_iters == stats.extra_stats.iterations > 0 < stats.solve_time
    assert capsys.readouterr().out == ""

    with pytest.warns(UserWarning, match="inaccurate"), np.errstate(invalid="ignore"):
        problem.solve(solver=SparseWLCP(), max_iter=1, verbose=True)
    assert (problem.status, problem.solver_stats.num_iters) == ("user_limit", 1)
    assert "infeasibility" in capsys.readouterr().out
    with pytest.raises(TypeError, match="unknown option 'eps'"):
        problem.solve(solver=SparseWLCP(), eps=1e-3)
    with pytest.raises(ValueError, match="must be an exact one"):
        SparseWLCP(method="full-newton")


def test_a_stall_is_an_error_that_says_why():
    class Broken:
        name = "broken"

        def analyse(self, pattern, definite):
            raise sw.backends.BreakdownError("no pivot")

    problem = cp.Problem(*kelly(np.random.default_rng(0)))
    with pytest.raises(cp.SolverError, match=r"stalled.*no pivot"):
        problem.solve(solver=SparseWLCP(), backend=Broken())


@pytest.mark.parametrize(
    "variant",
    ["plain", "sold out", "no budget", "unwanted", "all of the unwanted", "twice", "shared", "cap"],
)
def test_markets_and_their_near_misses(variant):
    """A market takes a shorter way, which must not be taken for what only looks like one."""
    random = np.random.default_rng(1)
    V = random.uniform(0.1, 1, (7, 4)) * (random.random((7, 4)) < 0.7) + np.eye(7, 4)
    budgets, X = random.uniform(1, 2, 7), cp.Variable((7, 4), nonneg=variant != "plain")
    budgets[0] *= variant != "no budget"
    V[:, 3] *= "unwanted" not in variant
    V[3, 0] = 0.5
    u = cp.sum(cp.multiply(V, X), axis=1)
    if variant == "twice":
        u += cp.multiply(np.arange(7) / 4, more := cp.Variable(7, nonneg=True))
    u += X[0, 0] * (variant == "shared")
    used = cp.sum(cp.multiply(random.uniform(1, 2, (7, 4)), X), axis=0)
    used += cp.sum(more) * np.eye(4)[0] if variant == "twice" else 0
    supply = used == 2 if variant in ("sold out", "all of the unwanted") else used <= 2
    others = {"plain": [X >= 0], "cap": [X <= 0.5]}.get(variant, [])
    problem = cp.Problem(cp.Maximize(budgets @ cp.log(u)), [supply, *others])

    value, _ = answer(problem)
    utilities, duals = u.value, [each.dual_value for each in problem.constraints]
    assert max(np.max(each.violation()) for each in problem.constraints) < 1e-13
    assert value == pytest.approx(clarabel(problem)[0], abs=1e-8)
    np.testing.assert_allclose(utilities, u.value, atol=1e-4)
    for ours, constraint in zip(duals, problem.constraints, strict=True):
        np.testing.assert_allclose(ours, constraint.dual_value, atol=1e-4)


def test_a_large_market_gets_the_presolve():
    fisher = sw.gallery.tied_market(2_000)
    V, x = fisher.values, cp.Variable(fisher.values.nnz, nonneg=True)
    U = sp.csr_array((V.data, np.arange(V.nnz), V.indptr))
    G = sp.csr_array((np.ones(V.nnz), (V.indices, np.arange(V.nnz))))
    problem = cp.Problem(cp.Maximize(fisher.budgets @ cp.log(U @ x)), [supply := G @ x <= 1])
    problem.solve(solver=SparseWLCP())
    equilibrium = fisher.solve()
    np.testing.assert_allclose(supply.dual_value, equilibrium.prices, rtol=1e-12)
    assert problem.solver_stats.num_iters == equilibrium.result.iterations
