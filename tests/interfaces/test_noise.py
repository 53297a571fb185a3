"""A contradiction at the level of rounding is none to a modeller. A real one is, at any scale."""

import subprocess
import sys

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyomo.mpec import Complementarity, complements

import sparsewlcp as sw
import sparsewlcp.interfaces.pyomo
from sparsewlcp.backends.direct import ldl
from sparsewlcp.cli import main
from sparsewlcp.interfaces.cvxpy import SparseWLCP

STRAY = 0.3 - (0.1 + 0.2)
SEEDED = settings(max_examples=25, deadline=None, derandomize=True)


def status(objective, constraints):
    problem = cp.Problem(cp.Minimize(objective), constraints)
    problem.solve(solver=SparseWLCP())
    return problem.status


@pytest.mark.parametrize("unit", [1e-30, 1e-6, 1, 1e4])
@pytest.mark.parametrize(
    "noisy",
    [
        lambda u, e: [np.zeros((3, 2)) @ u <= [e, e / 8, 0]],
        lambda u, e: [np.zeros(2) @ u == e],
        lambda u, e: [u[0] - u[1] >= -e, u[0] - u[1] <= 0],
        lambda u, e: [(v := cp.Variable()) >= 0, v <= e],
        lambda u, e: [cp.abs(cp.Variable()) <= (v := cp.Variable()), v == e],
    ],
)
def test_a_stray_constant_is_zero_and_a_larger_one_is_not(noisy, unit):
    u = cp.Variable(2)
    distance, room = cp.sum_squares(u - unit), [cp.sum(u) <= unit]
    assert status(distance, room + noisy(u, STRAY * unit)) == "optimal"
    assert u.value == pytest.approx([unit / 2] * 2, rel=1e-12, abs=0)
    assert status(distance, room + noisy(u, -1e-9 * unit)) == "infeasible"


@SEEDED
@given(st.integers(0, 10**6), st.sampled_from(["rows", "columns", "all"]))
def test_a_real_contradiction_is_proved_in_any_units(seed, what):
    random = np.random.default_rng(seed)
    A, x = random.normal(size=(6, 4)), cp.Variable(4)
    A[-1] = -A[:3].sum(0)
    b = A @ random.normal(size=4) + [0, 0, 0, 1, 1, -1e-3]
    rows = 10.0 ** random.integers(-25, 5, 6 if what == "rows" else 1) * (what != "columns") + (
        what == "columns"
    )
    columns = 10.0 ** random.integers(-20, 21, 4) if what == "columns" else 1
    assert status(0, [(A * columns * np.c_[rows]) @ x <= rows * b]) == "infeasible"


def test_a_big_m_or_a_limit_of_1e20_hides_nothing():
    x = cp.Variable(2)
    assert status(0, [x[0] <= 1e12, x[1] >= 1e-8, x[1] <= 0]) == "infeasible"
    assert status(0, [x[0] <= 1e20, x[1] >= 1e-20, x[1] <= 0]) == "infeasible"


def test_a_part_in_small_units_is_judged_in_those():
    x, z = cp.Variable(2), cp.Variable()
    assert status(0, [cp.sum(x) >= 3e-12, x <= 1e-12, z <= 1e3]) == "infeasible"
    room = [x >= 0, cp.sum(x) <= 9e-12, z >= 0, z <= 1e3, np.zeros(2) @ x <= STRAY]
    assert status(z - 1e12 * x[0], room) == "optimal"
    assert x.value[0] == pytest.approx(9e-12, abs=0)


def test_a_stray_constant_stays_where_it_contradicts_nothing():
    x = cp.Variable()
    assert status(x, [x >= 1e-17, x <= 1]) == "optimal"
    assert x.value == 1e-17


def test_noise_does_not_make_an_unbounded_program_infeasible():
    x = cp.Variable(2)
    assert status(-x[0], [x >= 1, np.zeros(2) @ x <= STRAY]) == "unbounded"


@SEEDED
@given(st.integers(0, 10**6), st.booleans())
def test_an_answer_can_be_pinned(seed, is_homogeneous):
    random = np.random.default_rng(seed)
    A, x, bound = random.normal(size=(8, 3)), cp.Variable(3), cp.Variable()
    within = [cp.abs(A @ x - A @ random.normal(size=3) * (not is_homogeneous)) <= bound]
    assert status(bound, within) == "optimal"
    answer, least = x.value, float(bound.value)
    assert status(cp.sum(x), [*within, bound == least]) == "optimal"
    assert status(bound, [*within, x == answer, bound <= least]) == "optimal"


def test_the_library_stays_exact_and_says_by_how_little():
    result = sw.solve([[1, 0], [0, 0]], [-1, -7e-18])
    assert result.status == "infeasible"
    assert "misses by 7e-18 or more" in result.message
    assert "misses by 1 or more" in sw.solve([[1, -1], [-1, 1]], [-1, -1]).message


@pytest.mark.parametrize(("gap", "condition"), [(STRAY, "optimal"), (-1e-9, "infeasible")])
@pytest.mark.parametrize("kind", ["row", "bound", "fixed"])
def test_pyomo_overlooks_a_stray_constant(kind, gap, condition):
    m = pyo.ConcreteModel()
    m.x, m.y, m.z = pyo.Var(), pyo.Var(bounds=(0, None)), pyo.Var()
    m.z.fix(gap)
    m.first = Complementarity(expr=complements(m.x >= 0, 2 * m.x >= 6))
    if kind == "row":
        m.second = Complementarity(expr=complements(m.y >= 0, m.z >= 0))
    else:
        m.second = pyo.Constraint(expr=m.y == gap * (kind == "bound"))
        m.third = pyo.Constraint(expr=m.z * float(kind == "fixed") + 0 * m.z >= 0)
    assert pyo.SolverFactory("sparsewlcp").solve(m).solver.termination_condition == condition
    assert m.x.value == (3 if condition == "optimal" else None)


def vouched(P, x):
    return cp.quad_form(x, cp.psd_wrap(np.array(P, float)))


@pytest.mark.parametrize("affordable", [True, False])
@pytest.mark.parametrize(
    "P", [[[1, 3], [3, 1]], [[0, 1], [1, 0]], [[1e12, 0], [0, -1]], [[1, 2e5], [2e5, 1e10]]]
)
def test_a_saddle_is_refused(P, affordable, monkeypatch):
    if not affordable:
        monkeypatch.setattr(ldl, "HOPELESS", 0)
    x = cp.Variable(2)
    with pytest.raises(cp.SolverError, match="not convex"):
        status(vouched(P, x), [x >= -1, x <= 1, cp.Variable() == 1])


def test_curvature_that_no_two_variables_show_is_seen_through_an_equation():
    x, P = cp.Variable(3), 1.9 * np.eye(3) - 0.9
    with pytest.raises(cp.SolverError, match="not convex"):
        status(vouched(P, 2 * x + 1), [x >= -1, x <= 1])
    assert status(vouched(P, x), [cp.sum(x) == 3]) == "optimal"  # which rules that direction out
    assert x.value == pytest.approx(1)


def test_a_covariance_that_rounding_made_indefinite_is_taken():
    returns, x = np.random.default_rng(0).normal(size=(10, 30)), cp.Variable(30, nonneg=True)
    P = np.cov(returns.T).round(6)
    assert np.linalg.eigvalsh(P)[0] < 0
    assert status(vouched(P, x) - returns.mean(0) @ x, [cp.sum(x) == 1]) == "optimal"
    with pytest.warns(UserWarning, match="inaccurate"):
        assert status(vouched(P.round(3), x), [cp.sum(x) == 1]) == "optimal_inaccurate"


@pytest.mark.parametrize("flag", ["--file-determinism=2", "--solver-options=timelimit=60"])
def test_the_pyomo_command_needs_no_import(flag, tmp_path):
    (tmp_path / "model.py").write_text(
        "import pyomo.environ as pyo\n"
        "model = pyo.ConcreteModel()\n"
        "model.x = pyo.Var()\n"
        "model.c = pyo.Constraint(expr=2 * model.x == 6)\n"
    )
    script = "from pyomo.scripting.pyomo_main import main_console_script as main; main()"
    command = [sys.executable, "-c", script, "solve", "--solver=sparsewlcp", "--summary", flag]
    done = subprocess.run([*command, "model.py"], cwd=tmp_path, capture_output=True, text=True)
    assert ": 3.0 :" in " ".join(done.stdout.split())


def test_a_script_without_the_import_is_told_what_to_add(capsys):
    assert main(["model.nl", "-AMPL"]) == 2
    assert "import sparsewlcp.interfaces.pyomo" in " ".join(capsys.readouterr().err.split())


def test_a_block_may_have_a_component_named_solutions():
    m = pyo.ConcreteModel()
    m.b = pyo.Block()
    m.b.solutions = pyo.Var()
    m.b.c = pyo.Constraint(expr=2 * m.b.solutions == 6)
    pyo.SolverFactory("sparsewlcp").solve(m.b)
    assert m.b.solutions.value == 3
