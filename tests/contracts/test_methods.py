"""The contract with a method of one's own, and that no method can talk the driver into a status."""

from dataclasses import dataclass
from itertools import count, islice
from types import SimpleNamespace

import hard
import numpy as np
import planted
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import sparsewlcp as sw
from sparsewlcp import gallery
from sparsewlcp.checks.solution import Candidate
from sparsewlcp.compensated import DoubleDouble
from sparsewlcp.methods.protocol import Kind, Report
from sparsewlcp.solver import portfolio

randoms = st.integers(0, 2**32).map(np.random.default_rng)
DEFINITE = np.array([[2.0, 1], [1, 2]])


@dataclass
class Damped:
    """Newton's steps towards x s = w + 0.3 (x s − w), shortened to stay interior."""

    exact: bool = True
    name = "damped"

    def iterates(self, task):
        (x, s), step = task.interior_point(), 1.0
        while True:
            yield sw.Iterate(x, s, step=step, proximity=0.25, note="mine")
            dx, ds = task.factor(x, s).solve(0.7 * (task.w - x * s))
            step = 0.9 / max(0.9, -(dx / x).min(), -(ds / s).min())
            x += step * dx  # in place, which must not reach what was yielded
            s += step * ds


def method(iterates, **attributes):
    return SimpleNamespace(iterates=iterates, **attributes)


def yielding(*points, **attributes):
    return method(lambda task: (sw.Iterate(x, s) for x, s in points), **attributes)


def task_of(problem, **options):
    tasks = []
    problem.solve(method=method(lambda task: tasks.append(task) or ()), **options)
    return tasks[0]


@pytest.mark.parametrize("backend", ["auto", "superlu", "cholmod", "gmres", "cg"])
@pytest.mark.parametrize("weighted", [False, True])
def test_a_method_is_polished_to_the_exact_answer_with_any_backend(backend, weighted):
    problem = gallery.obstacle(15, weighted=weighted)
    result = problem.solve(method=Damped(), backend=backend)
    assert (result.status, result.method) == ("solved", "damped")
    assert backend in ("auto", result.backend)
    assert planted.violation(result.x, problem.M, problem.q, problem.w) <= 1e-15
    assert {(r.note, r.proximity) for r in result.history[:-1]} == {("mine", 0.25)}
    assert result.history[-1].note == "exact finish"


@given(random=randoms, n=st.integers(1, 30), weighted=st.booleans())
@settings(max_examples=25)
def test_planted_solutions(random, n, weighted):
    problem, x = planted.plant(random, planted.definite(random, n), weighted)
    result = sw.solve(**problem, method=Damped())
    assert result.success
    assert_allclose(result.x, x, atol=1e-10)


def test_an_inexact_method_stops_by_the_papers_rule_and_is_not_polished():
    problem = gallery.paper_problem_3(20)
    result = problem.solve(method=Damped(exact=False), tol=1e-5)
    own = [(i.x.copy(), i.s.copy()) for i in islice(Damped().iterates(task_of(problem)), 40)]
    gaps = [np.linalg.norm(x * s - problem.w) for x, s in own]
    assert result.success
    assert result.iterations == np.argmax(np.array(gaps) <= 1e-5)
    assert_array_equal(result.x, own[result.iterations][0])
    assert_allclose([record.gap for record in result.history], gaps[1 : result.iterations + 1])


@pytest.mark.parametrize("backend", ["auto", "superlu", "gmres"])
@pytest.mark.parametrize(
    "problem",
    [gallery.convection_diffusion(20), gallery.uniform_market(200).to_problem()],
    ids=["drift", "market"],
)
def test_factorisations_solve_the_newton_system_in_any_order(problem, backend):
    task, random = task_of(problem, backend=backend), np.random.default_rng(0)
    points = random.uniform(0.1, 10, (2, 2, problem.n))
    factors = [task.factor(x, s) for x, s in points]
    for k in 0, 1, 0, 0:
        (x, s), a = points[k], random.normal(size=problem.n)
        dx, ds = factors[k].solve(a)
        assert_array_equal(ds, problem.M @ dx)
        assert_allclose(s * dx + x * ds, a, atol=1e-7)


@pytest.mark.parametrize("x0", [None, [1, 1], [0, 9], [4, 3]])
def test_the_interior_point_is_strictly_feasible_and_is_x0_if_that_is(x0):
    x, s = task_of(sw.Problem(DEFINITE, [-5, -4], [3, 0], x0=x0)).interior_point()
    assert min(x.min(), s.min()) > 0
    assert_array_equal(s, DEFINITE @ x + [-5, -4])
    assert (list(x) == x0) == (x0 == [4, 3])


def test_a_method_gets_the_whole_problem_and_cannot_change_it():
    M = np.eye(4) - np.tri(4, k=-1)  # which auto takes block by block
    task = task_of(problem := sw.Problem(M, -1, 2))
    assert_array_equal(task.M.toarray(), M)
    for array in task.M.data, task.q, task.w:
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 7

    def cheat(task):
        task.M.data, task.q = 0 * task.M.data, np.ones(4)
        yield sw.Iterate(np.full(4, 2.0), np.ones(4))

    assert not problem.solve(method=method(cheat, exact=False)).success


@pytest.mark.parametrize("bounds", [{"lower": [0, 1]}, {"lower": -np.inf}, {"upper": [np.inf, 9]}])
def test_other_bounds_are_refused(bounds):
    with pytest.raises(ValueError, match=r"no other bounds.*, but (lower|upper)\["):
        sw.solve(DEFINITE, [-5, -4], **bounds, method=Damped())


@pytest.mark.parametrize(
    ("bad", "error", "message"),
    [
        (Damped, TypeError, r"pass Damped\(\)"),
        (object(), TypeError, "object with `iterates`"),
        (method(lambda task: [sw.Iterate(1, 1, step=(1, 1))]), TypeError, "step must be one"),
        (method(lambda task: None), TypeError, "must yield"),
        (method(lambda task: [(np.ones(2), np.ones(2))]), TypeError, "not a tuple"),
        (yielding((np.ones(3), np.ones(2))), ValueError, "x must .* 2 entries"),
        (method(lambda task: 1 / 0), ZeroDivisionError, "division"),
    ],
)
def test_a_mistake_in_a_method_raises(bad, error, message):
    with pytest.raises(error, match=message):
        sw.solve(DEFINITE, [-5, -4], method=bad)


def test_a_step_from_outside_the_orthant_is_a_stall_that_says_so():
    result = sw.solve(DEFINITE, [-5, -4], method=method(lambda t: t.factor([1, -1], [1, 1])))
    assert result.status == "stalled"
    assert "x > 0" in result.message


def test_a_method_that_ends_early_is_polished_and_named_by_its_class():
    class Brief:
        def iterates(self, task):
            return islice(Damped().iterates(task), 8)

    result = sw.solve(DEFINITE, [-6, 1], method=Brief())
    assert (result.status, result.method, result.iterations) == ("solved", "Brief", 8)
    assert result.history[-1].note == "exact finish after the method ended"
    assert_array_equal(result.x, [3, 0])


@pytest.mark.parametrize("shape", [2, (2, 1)])
def test_a_method_that_yields_nan_is_not_covered_up(shape):
    result = sw.solve(DEFINITE, [-6, 1], method=yielding((5, 5), (4, np.full(shape, np.nan))))
    assert result.status == "stalled"
    assert "s has an entry that is NaN" in result.message


def test_a_solver_gives_no_start_that_is_on_the_boundary():
    M, q = gallery.obstacle(10).M, gallery.obstacle(10).q
    solver = sw.Solver(sw.Problem(M, q), method=Damped())
    assert solver.solve(w=1e-12).success
    assert_array_equal(solver.solve(w=1).x, sw.solve(M, q, 1, method=Damped()).x)


@pytest.mark.parametrize("name", portfolio.METHODS)
def test_the_method_of_a_result_can_be_asked_for(name):
    market, problem = sw.FisherMarket([[1, 2], [3, 1]]), sw.Problem(DEFINITE, [-5, -4])
    subject = {"forest-pivots": market, "josephy-newton": sw.gallery.bratu_obstacle(3)}.get(
        name, problem
    )
    for options in {}, {"max_iter": 1}:
        answer = subject.solve(method=name, **options)
        ran = getattr(answer, "result", answer).method
        assert ran == name or name == "auto"
        assert subject.solve(method=ran).success


def test_forest_pivots_are_only_for_linear_markets():
    for subject in sw.Problem(1, 1), sw.FisherMarket([[1, 2]], utility="leontief"):
        with pytest.raises(ValueError, match="forest-pivots is for linear"):
            subject.solve(method="forest-pivots")


@pytest.mark.parametrize("utility", ["linear", "leontief"])
def test_a_market_takes_a_method_of_ones_own(utility):
    market = gallery.uniform_market(40, utility=utility)
    eq = market.solve(method=Damped())
    assert (eq.result.status, eq.result.method) == ("solved", "damped")
    assert_allclose(eq.utilities, market.solve().utilities, rtol=1e-8)


def conflict(limit):
    """Maximise x + y, where x − y ≥ 3, x − y ≤ 2.99 and x, y ≤ limit."""
    A = np.array([[1.0, -1], [-1, 1], [-1, 0], [0, -1]])
    M = sp.block_array([[None, -A.T], [sp.csr_array(A), None]], format="csr")
    return sw.Problem(M, [-1, -1, -3, 2.99, limit, limit]), [limit, limit - 3, 0, 1, 2, 0]


NO_SOLUTION = {
    "floating": (sw.Problem([[1, -1], [-1, 1]], [-1e-7, -1e-7]), [1e15, 1e15]),
    "weighted": (sw.Problem([[1, -1], [-1, 1]], [1, -1], 1e-3), [1e12, 1e12 + 1]),
    "negative s": (sw.Problem([[-1, 1, -1], [0, 1, -1], [0, -1, 1]], [-1, 0, 0]), [0, 1e13, 1e13]),
    "limit 1e15": conflict(1e15),
    "limit 1e12": conflict(1e12),
}
MISBEHAVIOURS = {
    "lies": lambda x, w: [(x, w / np.maximum(x, 1))] * 3,
    "yields NaN": lambda x, w: [(x + 1, 1 + 0 * x), (x * np.nan, 0 * x)],
    "yields only inf": lambda x, w: [(x + np.inf, 0 * x)],
    "yields nothing": lambda x, w: [],
    "runs away": lambda x, w: ((x * 10.0**k, w / (1 + x * 10.0**k)) for k in range(40)),
    "never ends": lambda x, w: ((x, 0 * x) for _ in count()),
}


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize("misbehaviour", MISBEHAVIOURS)
@pytest.mark.parametrize("name", NO_SOLUTION)
def test_no_method_gets_solved_where_there_is_no_solution(name, misbehaviour, exact):
    problem, near_miss = NO_SOLUTION[name]
    points = MISBEHAVIOURS[misbehaviour](np.array(near_miss), problem.w)
    result = problem.solve(
        method=method(lambda task: (sw.Iterate(*p) for p in points), exact=exact), max_iter=50
    )
    if result.status != "infeasible":  # a feasible point gives no cause to search before the limit
        assert (name, misbehaviour, result.status) == ("weighted", "never ends", "iteration_limit")
    else:
        assert hard.is_certificate(result.certificate, problem.M, problem.q, problem.w)


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize("misbehaviour", MISBEHAVIOURS)
@given(random=randoms, kind=st.sampled_from(sorted(planted.MATRICES)), weighted=st.booleans())
@settings(max_examples=10)
def test_no_method_gets_a_false_status_where_there_is_one(
    misbehaviour, exact, random, kind, weighted
):
    problem, _ = planted.plant(random, planted.MATRICES[kind](random, 8), weighted)
    points = MISBEHAVIOURS[misbehaviour](random.random(8), problem["w"])
    mine = method(lambda task: (sw.Iterate(*p) for p in points), exact=exact)
    result = sw.solve(**problem, method=mine, max_iter=50)
    assert result.status != "infeasible"
    assert not result.success or planted.violation(result.x, **problem) <= 1e-9
    assert np.isfinite(result.x).all()


def test_a_method_that_never_ends_has_a_limit():
    endless = method(lambda task: (sw.Iterate(1, 1) for _ in count()))
    result = sw.solve(DEFINITE, [-5, -4], method=endless)
    assert (result.status, result.iterations) == ("iteration_limit", 10_000)


def candidate(x, low_order=0.0, null_vector=None):
    x = np.array(x, float)
    return Report(x, 0.0, 0.0, candidate=Candidate(DoubleDouble(x, low_order + 0 * x), null_vector))


@pytest.fixture
def solve_by(monkeypatch):
    """As a built-in method, which may also suggest candidates and rays."""

    def solve(problem, *reports):
        attempt = portfolio.Attempt("liar", lambda context: iter(reports))
        monkeypatch.setitem(portfolio.METHODS, "liar", portfolio.Portfolio("liar", [attempt], 99))
        return problem.solve(method="liar")

    return solve


def test_suggestions_are_checked(solve_by):
    case = hard.ill_conditioned(np.random.default_rng(0), 30, 10)
    problem, free, soft = sw.Problem(case.M, case.q), case.x > 0, np.zeros(30)
    soft[free] = np.linalg.eigh(case.M[free][:, free])[1][:, 0] / 2
    rays = np.ones(30), np.zeros(30), np.abs(soft), np.full(30, np.inf)
    reports = [
        candidate(case.x + soft),
        candidate(case.x + soft, low_order=-soft),
        candidate(case.x + soft, null_vector=soft),
        candidate(case.x)._replace(x=case.x + soft),
        candidate(np.linalg.solve(case.M, -case.q)),
        candidate(np.full(30, np.nan)),
        *(Report(np.zeros(30), np.inf, 0.0, kind=Kind.REPEAT, ray=y) for y in rays),
    ]
    result = solve_by(problem, *reports)
    assert (result.status, result.certificate) == ("stalled", None)
    assert result.residual <= 1e-9
    assert "may be far from any solution" in result.message
    assert solve_by(problem, *reports, candidate(case.x)).success


@pytest.mark.parametrize("far", [1e9, 1e15, 1e31])
def test_a_point_that_has_run_away_is_no_solution(solve_by, far):
    report = candidate([far, far], null_vector=np.ones(2))
    assert solve_by(NO_SOLUTION["floating"][0], report).status == "infeasible"


def test_the_rounding_of_one_component_forces_no_weight_in_another(solve_by):
    """Equations as pairs of inequalities. The first has a gap, and so room for a weight."""
    M, gap = np.kron(np.eye(2), [[1, -1], [-1, 1]]), 2.0**-20
    problem = sw.Problem(M, [gap - 1, 1, -(2.0**40), 2.0**40], w=[gap, 0, 0, 0])
    rays = ([1, 1, size, size] for size in 2.0 ** np.arange(-40, 1, 10))
    reports = (Report(np.ones(4), np.inf, 0.0, ray=np.array(y)) for y in rays)
    assert solve_by(problem, *reports).status == "stalled"
    assert_allclose(problem.solve().x[:1] * problem.solve().s[:1], gap, rtol=1e-6)


def test_a_huge_solution_is_refused_if_it_is_one_of_many(solve_by):
    problem = sw.Problem([[1, -1], [-1, 1]], [-1, 1])  # x₀ − x₁ = 1
    assert solve_by(problem, candidate([1e17, 1e17], low_order=[1, 0])).status == "stalled"
    assert solve_by(problem, candidate([1e15 + 1, 1e15])).status == "stalled"
    assert solve_by(problem, candidate([1e6 + 1, 1e6])).success


def test_a_method_cannot_talk_a_market_into_solved():
    market = sw.FisherMarket([[8.0, 4, 2], [2, 6, 5]], utility="leontief")
    eq = market.solve(method=yielding((np.ones(5), np.ones(5)), exact=False))
    assert eq.result.status == "stalled"
