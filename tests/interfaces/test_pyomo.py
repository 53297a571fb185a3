"""The Pyomo plug-in. Pyomo itself evaluates each condition at the answer."""

import gc

import numpy as np
import planted
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyomo.core.expr import EqualityExpression, InequalityExpression, RangedExpression
from pyomo.gdp import Disjunct
from pyomo.mpec import Complementarity, ComplementarityList, complements
from pyomo.opt import TerminationCondition

import sparsewlcp.interfaces.pyomo  # noqa: F401
from asv_benchmarks.peers.power_model import power_model

between, INF = pyo.inequality, float("inf")


def solve(model, **keywords):
    return pyo.SolverFactory("sparsewlcp").solve(model, **keywords)


def miss(relation):
    values = [pyo.value(side) for side in relation.args]
    steps = np.diff(values)
    return abs(steps[0]) if isinstance(relation, EqualityExpression) else max(0, -steps.min())


def worst_error(model):
    errors = [miss(c.expr) for c in model.component_data_objects(pyo.Constraint, active=True)]
    for condition in model.component_data_objects(Complementarity, active=True):
        a, b = condition._args
        a, b = (b, a) if isinstance(b, EqualityExpression | RangedExpression) else (a, b)
        if isinstance(a, InequalityExpression):
            errors.append(abs(min(pyo.value(side.args[1] - side.args[0]) for side in (a, b))))
        elif isinstance(a, RangedExpression):
            lower, x, upper = map(pyo.value, a.args)
            errors.append(abs(np.clip(pyo.value(b), x - upper, x - lower)))
        else:
            errors.append(miss(a))
    for x in model.component_data_objects(pyo.Var):
        errors += [x.lb - x.value] if x.has_lb() else []
        errors += [x.value - x.ub] if x.has_ub() else []
    return max(errors)


def values(model):
    return [x.value for x in model.component_data_objects(pyo.Var)]


def tiny(*conditions, **variables):
    """x and y, with these functions of them as conditions or constraints."""
    m = pyo.ConcreteModel()
    m.x, m.y = (pyo.Var(**variables.get(name, {})) for name in "xy")
    for name, condition in zip("abc", conditions, strict=False):
        rule = condition(m.x, m.y)
        kind = Complementarity if isinstance(rule, tuple) else pyo.Constraint
        m.add_component(name, kind(expr=rule))
    return m


@pytest.mark.parametrize("swap", [False, True])
@pytest.mark.parametrize(
    ("condition", "x"),
    [
        (lambda x, y: (x >= 0, x + y >= 4), 3),
        (lambda x, y: (x >= 5, x + y >= 4), 5),
        (lambda x, y: (x <= 2, x + y <= 4), 2),
        (lambda x, y: (-2 * x >= -14, x + y <= 4), 3),
        (lambda x, y: (x >= 6 * y, x + y >= 4), 6),
        (lambda x, y: (between(0, x, 2), x + y - 4), 2),
        (lambda x, y: (between(5, x, 9), x + y - 4), 5),
        (lambda x, y: (between(0, x, 9), x + y - 4), 3),
        (lambda x, y: (between(-8, 1 - 3 * x, -5), 4 * y - 4 * x), 2),
        (lambda x, y: (between(0, x - y, 1), x + y - 4), 2),
        (lambda x, y: (between(7, x, 7), x + y), 7),
        (lambda x, y: (between(4, x, INF), x - y), 4),
        (lambda x, y: (between(-INF, x, INF), x + y), -1),
        (lambda x, y: (between(0, x, 2), -3), 2),
        (lambda x, y: (x + y == 4, x), 3),
        (lambda x, y: (2 * x == 9 * y, x + y), 4.5),
        (lambda x, y: (x + y == 4, x >= 0), 3),
        (lambda x, y: (x + y <= INF, x >= 2 * y), 2),
    ],
)
def test_each_form_of_complements(condition, x, swap):
    step = -1 if swap else 1
    model = tiny(lambda x, y: complements(*condition(x, y)[::step]), lambda x, y: 2 * y == 2)
    pyo.assert_optimal_termination(solve(model))
    assert values(model) == pytest.approx([x, 1], abs=1e-14)


def written_in_any_way(random, n):
    """A strictly monotone mixed LCP with a planted solution, each row in a form of its own."""
    M, x = planted.monotone(random, n), random.normal(size=n)
    m = pyo.ConcreteModel()
    m.x, m.slack = pyo.Var(range(n)), pyo.VarList()
    m.conditions, m.equations = ComplementarityList(), pyo.ConstraintList()
    for i in random.permutation(n):
        held = random.choice([-1, 0, 1])  # at the upper bound, between, or at the lower
        lower, upper = x[i] - (held < 1), x[i] + (held > -1)
        F = sum(M[i, j] * m.x[j] for j in np.flatnonzero(M[i])) + (held - M[i] @ x)
        own, sign = m.x[i], random.choice([-2.0, 1.0])
        if random.random() < 0.2:
            F, definition = m.slack.add(), F
            m.equations.add(sign * F == sign * definition)
        if random.random() < 0.2:
            own = m.slack.add()
            m.equations.add(own == m.x[i])
        forms = [(between(lower, own, upper), F), (between(-upper, -own, -lower), -F)]
        forms += [(own >= lower, F >= 0), (3 * lower - 3 * own <= 0, -F <= 0)] * int(held >= 0)
        forms += [(own <= upper, F <= 0)] * int(held <= 0)
        forms += [(sign * F == 0, own), None] * int(held == 0)
        if (form := forms[random.integers(len(forms))]) is None:
            m.equations.add(sign * F == 0)
        else:
            m.conditions.add(complements(*form[:: random.choice([-1, 1])]))
    return m, x


@settings(max_examples=60)
@given(st.integers(0, 2**32), st.sampled_from([1, 2, 5, 20, 150]))
def test_planted_solutions_however_they_are_written(seed, n):
    model, x = written_in_any_way(np.random.default_rng(seed), n)
    pyo.assert_optimal_termination(solve(model))
    np.testing.assert_allclose(values(model)[:n], x, atol=1e-10)


@settings(max_examples=30)
@given(st.integers(0, 2**32), st.sampled_from([2, 6, 40]))
def test_conditions_between_general_expressions(seed, n):
    random = np.random.default_rng(seed)
    M, q = planted.monotone(random, n), random.normal(size=n)
    T = np.eye(n)[random.permutation(n)] + 0.3 * planted.sparse_normal(random, n, n)
    model = pyo.ConcreteModel()
    model.y = pyo.Var(range(n))
    x = [sum(T[i, j] * model.y[j] for j in np.flatnonzero(T[i])) for i in range(n)]
    s = [sum(M[i, j] * x[j] for j in np.flatnonzero(M[i])) + q[i] for i in range(n)]
    model.c = Complementarity(range(n), rule=lambda _, i: complements(x[i] >= 0, s[i] >= 0))
    pyo.assert_optimal_termination(solve(model))
    assert worst_error(model) < 1e-9


def test_the_power_market_and_a_change_to_it():
    model = power_model(nodes=6, hours=4)
    cold = solve(model)
    assert pyo.check_optimal_termination(cold)
    assert worst_error(model) < 1e-10
    assert solve(model).solver.iterations <= 1 < cold.solver.iterations
    assert solve(model, warmstart=False).solver.iterations == cold.solver.iterations

    before = values(model)
    model.demand[2] = 500
    pyo.assert_optimal_termination(solve(model))
    assert worst_error(model) < 1e-10 < 1 < abs(np.subtract(before, values(model))).max()


@pytest.mark.parametrize("start", [0, 2])
def test_the_values_choose_among_solutions(start):
    model = tiny(lambda x, y: complements(x >= 0, 2 - x >= 0), x={"initialize": start})
    solve(model)
    assert values(model) == [start, None]


def test_every_kind_of_linear_expression():
    m = pyo.ConcreteModel()
    m.x, m.z = pyo.Var(), pyo.Var(within=pyo.Integers, initialize=3)
    m.p, m.off = pyo.Param(initialize=2, mutable=True), pyo.Param(initialize=0, mutable=True)
    m.e = pyo.Expression(expr=m.x - 1)
    m.z.fix()
    terms = [m.e * m.p, -m.e / m.p, m.z * m.x, m.x**1, pyo.exp(m.p) * m.x, m.z**2, np.int32(2)]
    terms += [m.off * m.x**2, (m.x + m.z) * (m.z + 1), pyo.Expr_if(m.p >= 1, m.x, -m.x)]
    m.c = pyo.Constraint(expr=sum(terms) == 100)
    solve(m)
    assert pyo.value(sum(terms)) == pytest.approx(100, rel=1e-15)


def test_blocks_and_what_is_deactivated():
    def region(b, demand):
        b.output, b.price = pyo.Var(), pyo.Var()
        b.supply = Complementarity(expr=complements(b.output >= 0, 1 + b.output >= b.price))
        b.clearing = pyo.Constraint(expr=b.output == demand)

    m = pyo.ConcreteModel()
    m.region = pyo.Block([1, 2, 3], rule=region)
    m.unused, m.goal = pyo.Var(initialize=9), pyo.Objective(expr=m.region[1].price)
    m.spare = Complementarity(expr=complements(m.unused >= 0, m.unused >= 1))
    for component in m.goal, m.spare, m.region[3]:
        component.deactivate()
    solve(m.region[2])
    assert [b.price.value for b in m.region.values()] == [None, 3, None]
    solve(m)
    assert [b.price.value for b in m.region.values()] == [2, 3, None]
    assert (m.unused.value, m.unused.stale, m.region[1].price.stale) == (9, True, False)


def plant():
    """Its output x is at most 4, with y as the rent of that."""
    return tiny(
        lambda x, y: complements(x >= 0, x + y >= 10), lambda x, y: complements(x <= 4, y >= 0)
    )


@pytest.mark.parametrize(
    ("fixed", "at", "dropped", "x"), [("x", 3, "a", [3, 0]), ("y", 1, "b", [9, 1])]
)
def test_a_fixed_variable_loses_its_condition_with_a_warning(fixed, at, dropped, x):
    model = plant()
    model.component(fixed).fix(at)
    with pytest.warns(UserWarning, match=f"'{dropped}': the condition of a fixed variable") as told:
        pyo.assert_optimal_termination(solve(model))
    assert (values(model), told[0].filename) == (x, __file__)


@pytest.mark.parametrize("step", [1, -1])
def test_which_condition_it_loses_is_never_left_to_their_order(step):
    market = lambda x, price: complements(price >= 0, x >= 5)  # noqa: E731
    floor = lambda x, price: complements(price >= 0.5, x >= 5)  # noqa: E731
    supply = lambda x, price: complements(x <= 10, price >= 1)  # noqa: E731
    plain, doubtful = (tiny(*[first, supply][::step]) for first in (market, floor))
    plain.y.fix(2)
    doubtful.y.fix(2)
    with pytest.warns(UserWarning, match="left out"):
        solve(plain)
    assert values(plain) == [10, 2]
    with pytest.raises(ValueError, match=r"not square.*'a', 'b'"):
        solve(doubtful)


@pytest.mark.parametrize(
    ("condition", "ending"),
    [
        (lambda x, y: complements(x >= 0, y + 0.2 <= 0.3), "optimal"),
        (lambda x, y: x + y + 0.2 == 0.3, "optimal"),
        (lambda x, y: complements(x >= 0, y * x + 0.2 * x - 0.3 * x >= 1), "infeasible"),
    ],
)
def test_what_cancels_but_for_rounding_is_zero(condition, ending):
    model = tiny(condition, x={"bounds": (0, None)})
    model.y.fix(0.1)
    model.nothing = pyo.Constraint(rule=lambda _: pyo.Constraint.Feasible)
    assert solve(model).solver.termination_condition == ending


def test_it_keeps_it_where_another_variable_needs_it():
    model = tiny(lambda x, y: complements(x >= 0, x + y >= 10))
    model.x.fix(3)
    with pytest.warns(UserWarning, match="'a': the condition of a fixed variable is kept"):
        pyo.assert_optimal_termination(solve(model))
    assert values(model) == [3, 7]


@pytest.mark.parametrize(("at", "ending"), [(1, "optimal"), (2, "infeasible")])
def test_an_equation_of_fixed_variables_is_checked(at, ending):
    model = tiny(lambda x, y: complements(x >= 0, x >= y), lambda x, y: y == 1)
    model.y.fix(at)
    assert solve(model).solver.termination_condition == ending


@pytest.mark.parametrize(("nodes", "hours"), [(4, 2), (10, 24)])
def test_prices_that_are_free_up_to_a_constant_keep_their_bounds(nodes, hours):
    model = power_model(nodes, hours)
    model.fee.setlb(500)
    pyo.assert_optimal_termination(solve(model))
    assert worst_error(model) < 1e-10


@pytest.mark.parametrize(("nodes", "hours"), [(4, 2), (10, 24)])
def test_a_bound_that_only_rounding_violates_is_met(nodes, hours):
    model = power_model(nodes, hours)
    model.sold = pyo.Var(model.T)
    model.total = pyo.Constraint(model.T, rule=lambda m, t: m.sold[t] == sum(m.sales[t, :, :]))
    solve(model)
    for sold in model.sold.values():
        sold.setlb(np.nextafter(sold.value, np.inf))
    pyo.assert_optimal_termination(solve(model))
    assert worst_error(model) < 1e-10


def test_bounds_that_no_condition_mentions_choose_a_solution():
    model = tiny(
        lambda x, y: complements(x >= 0, 2 - x >= 0),
        lambda x, y: 0.1 * x + 0.1 == y + 0.3,  # rounding puts y just off its bound
        x={"bounds": (1, 5)},
        y={"bounds": (None, 0)},
    )
    pyo.assert_optimal_termination(solve(model))
    assert values(model) == [2, 0]


@pytest.mark.parametrize(
    ("condition", "bounds", "culprit", "ending"),
    [
        (lambda x, y: complements(x >= 0, x >= 5), (0, 2), "x", "infeasible"),
        (lambda x, y: complements(x >= 0, x >= -5), (1, None), "x", "noSolution"),
        (lambda x, y: complements(between(0, x, 9), x - 5), (0, 2), "x", "noSolution"),
        (lambda x, y: x == -1, (0, None), "x", "infeasible"),
        (lambda x, y: complements(x == -1, x >= 0), None, "a", "infeasible"),
    ],
)
def test_no_answer_violates_a_bound_or_a_side(condition, bounds, culprit, ending):
    model = tiny(condition, x={"bounds": bounds})
    results = solve(model)
    assert results.solver.termination_condition == ending
    assert f"violates '{culprit}'" in results.solver.message
    assert model.x.value is None


def test_a_failed_solve_leaves_the_values_and_names_the_conflict():
    model = tiny(
        lambda x, y: complements(x >= 0, x >= y + 1),
        lambda x, y: complements(y >= 0, y >= x + 1),
        x={"initialize": 7},
    )
    results = solve(model)
    assert (results.solver.status, results.solver.termination_condition) == (
        "warning",
        "infeasible",
    )
    assert "'a', 'b'" in results.solver.message
    assert (values(model), len(results.solution)) == ([7, None], 0)


@pytest.mark.parametrize(
    ("keywords", "ending"),
    [
        ({"options": {"max_iter": 1}}, TerminationCondition.maxIterations),
        ({"options_string": "max_iter=2 backend=superlu"}, TerminationCondition.maxIterations),
        ({"timelimit": 1e-9}, TerminationCondition.maxTimeLimit),
        ({"options": {"callback": lambda _: True}}, TerminationCondition.userInterrupt),
    ],
)
def test_limits(keywords, ending):
    model = power_model(nodes=4, hours=2)
    assert solve(model, **keywords).solver.termination_condition == ending
    assert set(values(model)) == {None}


def test_the_solver_object(capsys, tmp_path):
    model = power_model(nodes=4, hours=2)
    with pyo.SolverFactory("sparsewlcp", options={"backend": "superlu"}) as solver:
        assert solver.available()
        solver.options["max_iter"] = 1
        results = solver.solve(model, options={"max_iter": 99}, load_solutions=False)
        assert dict(solver.options) == {"backend": "superlu", "max_iter": 1}
        assert (set(values(model)), capsys.readouterr().out) == ({None}, "")
        model.solutions.load_from(results)
        assert worst_error(model) < 1e-10
        assert results.problem.number_of_variables == len(values(model))

        solver.solve(model, tee=True, logfile=tmp_path / "log", warmstart=False)
        assert "superlu" in (printed := capsys.readouterr().out)
        assert (tmp_path / "log").read_text("utf-8") == printed
        with pytest.raises(TypeError, match="unknown option 'major_iteration_limit'"):
            solver.solve(model, options={"major_iteration_limit": 5})
    assert gc.isenabled()


def test_the_model_gains_no_component():
    model = plant()
    before = [component.name for component in model.component_objects(descend_into=True)]
    solve(model)
    assert [component.name for component in model.component_objects()] == before
    assert (values(model), model.x.bounds) == ([4, 6], (None, None))


@pytest.mark.parametrize(
    ("condition", "complaint"),
    [
        (lambda x, y: pyo.floor(y) == x, r"'b': floor\(y\) is not a smooth function"),
        (lambda x, y: pyo.Expr_if(x >= 1, x, y) == 2, "'b': the condition .* depends on a var"),
        (lambda x, y: x + y <= 2, "'b': an inequality needs"),
        (lambda x, y: complements(y >= 0, x + y), "'b': it must have two bounds"),
        (lambda x, y: complements(between(0, y, 1), x >= 0), "'b': it must have two bounds"),
        (lambda x, y: complements(between(0, y, x), x), "'b': the bounds .* unlike x"),
        (
            lambda x, y: complements(RangedExpression((2, y, 1), False), x),
            "'b': nothing lies between",
        ),
        (lambda x, y: complements(y > 0, x >= 0), "'b': it has a strict"),
        (lambda x, y: complements(y >= 0, 1 >= 0), "'b': a side must be an expression, not a bool"),
        (lambda x, y: complements(y >= 0, np.nan * x >= 0), "'b': .* not finite"),
        (lambda x, y: complements(y >= INF, x >= 0), "'b': .* not finite"),
        (lambda x, y: x + x == 4, "1 variable and 2 conditions.* without a variable: 'b'"),
    ],
)
def test_what_is_wrong_is_named(condition, complaint):
    model = tiny(lambda x, y: complements(x >= 0, x >= 1), condition)
    with pytest.raises(ValueError, match=complaint):
        solve(model)
    assert values(model) == [None, None]
    assert gc.isenabled()


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (lambda m: m.add_component("cost", pyo.Objective(expr=m.x)), "Objective 'cost'"),
        (lambda m: m.add_component("either", Disjunct()), "Disjunct 'either'"),
        (lambda m: m.a.add_component("c", pyo.Constraint(expr=m.x == 5)), "'a': it must hold no"),
        (lambda m: m.b.deactivate(), "not square.* without a condition: 'y'"),
        (lambda m: setattr(m.y, "domain", pyo.Binary), "Var 'y' must be continuous"),
        (lambda m: m.y.fix(), "'a': y has no value"),
    ],
)
def test_what_is_wrong_with_the_model_is_named(spoil, complaint):
    spoil(model := plant())
    with pytest.raises(ValueError, match=complaint):
        solve(model)


def test_equations_that_are_square_by_themselves_are_not_blamed():
    model = plant()
    model.total = pyo.Var()
    model.definition = pyo.Constraint(expr=model.total == 2 * model.x)
    model.b.deactivate()
    with pytest.raises(ValueError, match=r"without a condition: 'y'\. .* variable: none"):
        solve(model)


def test_an_empty_model_is_solved():
    pyo.assert_optimal_termination(solve(pyo.ConcreteModel()))


def test_an_abstract_model_is_refused():
    with pytest.raises(ValueError, match="create_instance"):
        solve(pyo.AbstractModel())
