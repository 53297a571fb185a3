"""`solve_nonlinear` finds published and planted solutions, however they are written."""

import numpy as np
import pytest
import scipy.sparse as sp
from classics import CLASSICS, OUTPUTS, complex_step, five_firms, mathiesen, natural_error
from hypothesis import given, settings
from matrices import randoms
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.csgraph import dijkstra

import sparsewlcp as sw
from sparsewlcp import gallery
from sparsewlcp.solver.nonlinear import driver

INF, METHODS = np.inf, ["auto", "josephy-newton", "long-step"]


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", CLASSICS)
def test_the_classics_from_every_start(name, method, exact):
    F, starts, published = CLASSICS[name]
    for start in starts:
        result = sw.solve_nonlinear(F, start, complex_step(F) if exact else None, method=method)
        assert result.success
        assert natural_error(F, result.x) < 1e-12
        assert min(abs(result.x - x).max() for x in published) < 1e-6
        assert_array_equal(result.s, F(result.x))


class Planted:
    """Strongly monotone, with every kind of bound, weights, and rows and units of any size."""

    def __init__(self, random, n, orders):
        A = sp.random_array((n, n), density=min(3 / n, 1), rng=random)
        self.M, self.x = sp.csr_array(A - A.T + sp.eye_array(n)), random.uniform(0.5, 2, n)
        kind, push = random.integers(6, size=n), random.uniform(0.1, 1, n)
        self.lower = np.choose(kind, [-INF, 0, self.x, 0, self.x, 0])
        self.upper = np.choose(kind, [INF, 3, INF, self.x, self.x, INF])
        self.s = np.choose(kind, [0, 0, push, -push, push - 0.5, push])
        self.w, self.on_bound = self.x * self.s * (kind == 5), np.isin(kind, [2, 3, 4])
        self.order, self.rows = np.arange(n), 10 ** random.uniform(-orders, orders, n)
        self.order[kind == 0] = random.permutation(self.order[kind == 0])
        self.rows[kind == 0] *= random.choice([-1, 1], np.sum(kind == 0))
        self.units = 2.0 ** random.integers(-3 * orders, 3 * orders + 1, n)

    def F(self, y):
        x = y * self.units
        assert ((self.lower <= x) & (x <= self.upper)).all()
        return self.rows * (self.M @ (x - self.x) + x**3 - self.x**3 + self.s)[self.order]

    def jacobian(self, y):
        J = self.M + sp.diags_array(3 * (y * self.units) ** 2)
        return sp.diags_array(self.rows) @ J[self.order] @ sp.diags_array(self.units)

    def check(self, x0, jacobian, **options):
        units = self.units
        box = {"lower": self.lower / units, "upper": self.upper / units}
        w = self.w * self.rows / units
        result = sw.solve_nonlinear(self.F, x0 / units, jacobian, w=w, **box, **options)
        assert result.success, result.message
        assert_allclose(result.x * units, self.x, rtol=1e-11)
        assert_array_equal((result.x * units)[self.on_bound], self.x[self.on_bound])
        return result


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=25)
@given(random=randoms)
def test_planted_solutions(method, random):
    problem = Planted(random, random.integers(1, 40), orders=random.choice([0, 5]))
    start = random.choice([0.0, 1, 10])
    problem.check(start, problem.jacobian, method=method)
    problem.check(1.0, None, method=method)


@pytest.mark.parametrize(("more", "method"), [(0, "josephy-newton"), (1, "long-step")])
def test_a_large_cold_problem_takes_the_path_and_a_warm_one_does_not(more, method):
    problem = Planted(np.random.default_rng(0), driver.FEW + more, orders=0)
    assert problem.check(2.0, problem.jacobian).method == method
    warm = np.where(problem.on_bound, problem.x, problem.x * 1.001)
    assert problem.check(warm, problem.jacobian).method == "josephy-newton"


@pytest.mark.parametrize("side", [4, 36])
@pytest.mark.parametrize(
    "make", ["bratu_obstacle", "spatial_prices", "cournot_markets", "traffic_network"]
)
def test_the_gallery(make, side):
    problem = getattr(gallery, make)(min(side, 12) if make == "traffic_network" else side)
    result = problem.solve()
    assert result.success
    assert natural_error(problem.F, result.x, problem.lower, problem.upper) < 1e-11
    x, d = np.random.default_rng(0).uniform(1, 2, (2, problem.n))
    slope = (problem.F(x + 1e-6 * d) - problem.F(x - 1e-6 * d)) / 2e-6
    assert_allclose(problem.jacobian(x) @ d, slope, rtol=1e-6, atol=1e-5)


def test_no_traveller_has_a_shorter_way():
    problem = gallery.traffic_network(5, destinations=3)
    data, x = problem._data, problem.solve().x
    links, E = data["free"].size, data["E"].toarray()
    time = data["free"] * (1 + 0.15 * (x[-links:] / data["capacity"]) ** 4)
    least = 0
    for k in range(3):
        N = E[24 * k : 24 * (k + 1), links * k : links * (k + 1)]
        N = np.vstack([N, -N.sum(0)])  # the destination is the last node
        ways = dijkstra(sp.csr_array((time, (N.argmin(0), N.argmax(0)))), indices=24)
        least += ways[:24] @ data["demand"][24 * k : 24 * (k + 1)]
    assert x[-links:] @ time == pytest.approx(least, rel=1e-12)


@pytest.mark.parametrize("start", [[1, 1, 1, 1], [0, 0.01, 1, 100], [100, 100, 1, 0]])
@pytest.mark.parametrize("numeraire", [True, False])
@pytest.mark.parametrize("method", METHODS)
def test_prices_keep_their_level(start, numeraire, method):
    box = {"lower": [0, 0, 1, 0], "upper": [INF, INF, 1, INF]} if numeraire else {}
    result = sw.solve_nonlinear(mathiesen, start, complex_step(mathiesen), method=method, **box)
    assert result.success
    assert result.x[2] > 1e-4
    assert_allclose(result.x, [3, *(result.x[2] * np.array([6, 1, 5]))], rtol=1e-10)


def test_a_start_that_is_a_solution_is_returned_as_it_is():
    x = sw.solve_nonlinear(five_firms, OUTPUTS).x * (1 + 1e-14)
    again = sw.solve_nonlinear(five_firms, x, max_iter=0)
    assert (again.status, again.iterations, again.systems) == ("solved", 0, ())
    assert_array_equal(again.x, x)
    assert again.x is not x


@pytest.mark.parametrize(
    ("F", "x0", "lower", "x"),
    [
        (lambda x: np.arctan(x - 1), [3, -2], -INF, [1, 1]),  # full steps diverge
        (lambda x: np.exp(x) - 2, [300], -INF, [np.log(2)]),
        (lambda x: x**3, [1, -7], -INF, [0, 0]),
        (lambda x: x**2, [5], 0, [0]),
        (lambda x: x - 1e-20, [0], 0, [1e-20]),
        (lambda x: 1 - 1e-12 / x, [1e-10], 0, [1e-12]),
        (lambda x: np.exp(x) * [1, 0.1 + 0.2] - [2, 0.3], [0, 0], -INF, [np.log(2), 0]),
        (lambda x: np.array([x[0], x[1], x[2] - 1 + x[0] + x[1]]), [1, 2, 3], -INF, [0, 0, 1]),
        (lambda x: np.array([x[0], x[1], x[0] + x[1] + x[2] ** 2 - 1]), [1, 2, 1], 0, [0, 0, 1]),
    ],
)
def test_far_starts_double_roots_tiny_units_and_plain_zeros(F, x0, lower, x):
    result = sw.solve_nonlinear(F, x0, lower=lower)
    assert result.success
    assert "numeraire" not in result.message
    assert_allclose(result.x, x, rtol=1e-12, atol=1e-15 * max(x))


def test_a_linearisation_without_a_solution_gets_a_proximal_term():
    F = CLASSICS["josephy"][0]
    result = sw.solve_nonlinear(F, np.zeros(4), complex_step(F), method="josephy-newton")
    assert result.success
    assert result.history[0].note.startswith("proximal term")


@pytest.mark.parametrize("backend", ["superlu", "gmres", "cg", "qdldl", "dense"])
@pytest.mark.parametrize("method", [*METHODS, "active-set", "lemke"])
def test_methods_and_backends(method, backend):
    problem, records = gallery.bratu_obstacle(8), []
    result = problem.solve(method=method, backend=backend, callback=records.append)
    assert natural_error(problem.F, result.x, 0, problem.upper) < 1e-14
    assert (result.status, result.backend, result.history) == ("solved", backend, tuple(records))
    assert {system.iteration for system in result.systems} <= set(range(result.iterations + 1))
    assert sum(r.linear_iterations for r in records) == result.work.linear_iterations


def test_limits(capsys):
    problem = gallery.spatial_prices(3)
    for options, status, iterations in [
        ({"max_iter": 0}, "iteration_limit", 0),
        ({"max_iter": 2}, "iteration_limit", 2),
        ({"time_limit": 0}, "time_limit", 0),
        ({"callback": lambda record: record.iteration == 3}, "interrupted", 3),
    ]:
        result = problem.solve(**options)
        assert (result.status, result.iterations) == (status, iterations)
    assert capsys.readouterr().out == ""
    assert problem.solve(verbose=True).iterations + 2 == len(capsys.readouterr().out.splitlines())


def test_a_study_takes_nonlinear_problems():
    study = sw.compare(
        ["spatial-prices", "ces-market"], sizes=[60], backends=["superlu"], repeats=1
    )
    assert [(row.status, row.n) for row in study.rows] == [("solved", 63), ("solved", 60)]
