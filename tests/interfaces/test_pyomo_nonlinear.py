"""Nonlinear Pyomo models, judged by Pyomo's own evaluation of them."""

import re

import economies
import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from matrices import randoms
from pyomo.core.expr import EqualityExpression
from pyomo.core.expr.calculus.derivatives import differentiate
from pyomo.mpec import Complementarity, complements

import sparsewlcp.interfaces.pyomo  # noqa: F401
from sparsewlcp.interfaces.pyomo.forms import FormList, Forms
from sparsewlcp.kernels.tape import OPERATIONS


def solve(model, **options):
    solver = pyo.SolverFactory("sparsewlcp").solve(model, **options).solver
    return str(solver.termination_condition), solver.message, solver.iterations


def worst_error(model):
    """Of all conditions, with those that were deactivated: they hold by Walras's law."""
    errors = []
    for constraint in model.component_data_objects(pyo.Constraint):
        left, right = map(pyo.value, constraint.expr.args)
        errors.append(abs(left - right) / (1 + abs(left)))
    for condition in model.component_data_objects(Complementarity):
        errors.append(abs(min(pyo.value(s.args[1] - s.args[0]) for s in condition._args)))
    return max(errors)


def one_unknown(rule, start=None, bounds=None):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=start, bounds=bounds)
    m.row = pyo.Constraint(expr=rule(m.x))
    return m


@pytest.mark.parametrize("name", OPERATIONS[OPERATIONS.index("abs") :])
def test_each_function_and_its_slope(name):
    function, at = abs if name == "abs" else getattr(pyo, name), 1.3 if name == "acosh" else 0.3
    m = one_unknown(lambda x: function(2 * x) == function(at), start=0.55 * at)
    condition, _, iterations = solve(m)
    assert (condition, m.x.value) == ("optimal", pytest.approx(at / 2, rel=1e-13))
    assert iterations <= 5  # which takes the right slope


@given(randoms)
def test_random_expressions_against_pyomo(random):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), initialize=lambda *_: random.uniform(0.5, 1.5))
    m.p, m.named = (
        pyo.Param(range(3), initialize=lambda _, i: i, mutable=True),
        pyo.Expression(pyo.Any),
    )
    m.x[3].fix()
    pool = [*m.x.values()]
    for k in range(14):
        a, b = (pool[i] for i in random.integers(len(pool), size=2))
        p = m.p[random.integers(3)]
        choices = [
            a + b,
            a * b,
            a / b,
            a**p,
            a ** (1 / (1 + b)),
            p * a + 1,
            (a + p) / 3,
            2 - pyo.exp(-a),
        ]
        m.named[k] = made = choices[random.integers(len(choices))]
        pool.append(m.named[k] if random.random() < 0.5 else made)
    listed = FormList()
    for expression in pool:
        listed.add(expression, pool[5])
    forms = Forms(listed)
    x = np.array([variable.value for variable in forms.variables])
    differences = [expression - pool[5] for expression in pool]
    assert forms.values(x) == pytest.approx(
        [pyo.value(e) for e in differences], rel=1e-12, abs=1e-12
    )
    slopes = [differentiate(e, wrt_list=forms.variables) for e in differences]
    J = forms.jacobian(x, np.arange(len(pool))).toarray()
    assert J.ravel() == pytest.approx(np.ravel(slopes), rel=1e-11, abs=1e-11)


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("linear", [True, False])
def test_a_deep_chain_whose_links_are_shared(named, linear):
    """Written out, it would have 2^5000 terms."""
    m = pyo.ConcreteModel()
    m.x, m.link = pyo.Var(initialize=1), pyo.Expression(pyo.Any)
    last = m.x
    for t in range(5000):
        last = 0.5 * last + 0.5 * (last if linear else pyo.sqrt(last * m.x))
        if named:
            m.link[t] = last
            last = m.link[t]
    m.row = pyo.Constraint(rule=lambda _: EqualityExpression((last, 7)))
    assert (solve(m)[0], m.x.value) == ("optimal", pytest.approx(7, rel=1e-11))


@pytest.mark.parametrize(("regions", "sigma", "tariff"), [(3, 0.5, 1), (6, 4, 3), (5, 12, 10)])
def test_a_trade_war(regions, sigma, tariff):
    m = economies.armington(regions, 4, sigma)
    assert solve(m)[::2] == ("optimal", 0)
    for other in range(2, regions):
        m.tariff[other, 1] = m.tariff[1, other] = tariff
    assert solve(m)[0] == "optimal"
    assert worst_error(m) < 1e-10


@pytest.mark.parametrize("seed", range(4))
def test_a_square_system_with_bounded_variables(seed):
    m = economies.open_economy(30, 3, seed)
    m.factor_market["labour"].deactivate()
    for j in m.tariff:
        m.tariff[j] = 3 * (j % 2 == 0)
    assert solve(m)[0] == "optimal"
    assert worst_error(m) < 1e-12


def test_free_trade_makes_duties_zero_and_is_no_collapse():
    m = economies.open_economy(4)
    m.payments.deactivate()
    m.tariff[:] = 0
    condition, message, _ = solve(m)
    assert (condition, [duty.value for duty in m.duty.values()]) == ("optimal", [0] * 4)
    assert "numeraire" not in message


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("method", ["auto", "josephy-newton"])
def test_activities_without_a_numeraire(seed, method):
    m = economies.activity_analysis(9, 14, seed=seed)
    assert solve(m, options={"method": method})[0] == "optimal"
    assert worst_error(m) < 1e-11
    assert m.price[0].value > 1e-3


def test_variables_without_values():
    m = economies.growth(300)
    assert solve(m)[0] == "optimal"
    k = np.array([m.capital[t].value for t in range(301)])
    assert k[1:] == pytest.approx(0.3 * 0.95 * k[:-1] ** 0.3, rel=1e-13)


@pytest.mark.parametrize(
    ("price", "balance"),
    [
        ("pf[labour]", "factor_market[labour]"),
        ("exchange", "payments"),
        ("pq[1]", "goods_market[1]"),
    ],
)
def test_the_redundant_balance_is_named_and_the_cure_works(price, balance):
    m = economies.open_economy(3)
    m.pf["labour"].unfix()
    m.find_component(price).fix(1)
    m.tariff[0] = 1
    with pytest.raises(ValueError, match=f"'{re.escape(price)}'.*Walras.*'{re.escape(balance)}'"):
        solve(m)
    m.find_component(balance).deactivate()
    assert solve(m)[0] == "optimal"
    assert worst_error(m) < 1e-12


def test_an_equation_too_many_without_a_fixed_price():
    m = one_unknown(lambda x: x**2 == 4)
    m.other = pyo.Constraint(expr=m.x**3 == 8)
    with pytest.raises(ValueError, match=r"not square.*Conditions without a variable"):
        solve(m)


def test_an_undefined_start_names_the_row_and_the_term():
    with pytest.raises(ValueError, match=r"'row'.*log\(x - 2\), which is log\(-1\)"):
        solve(one_unknown(lambda x: pyo.log(x - 2) == 0))
    assert solve(one_unknown(lambda x: pyo.log(x - 2) == 0, bounds=(2, None)))[0] == "optimal"


def test_a_failure_names_rows_terms_and_bounds_and_changes_nothing():
    condition, message, _ = solve(m := one_unknown(lambda x: pyo.sqrt(x) == -1, start=4))
    assert (condition, m.x.value) == ("noSolution", 4)
    assert re.search(r"'row' by 1.*sqrt\(x\), which is sqrt\(-", message)
    condition, message, _ = solve(one_unknown(lambda x: x**2 == 4, bounds=(0, 1)))
    assert condition == "noSolution"
    assert "stop 'x'" in message


def test_what_a_model_asks_besides_its_conditions():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var()
    m.first = Complementarity(expr=complements(pyo.exp(m.x) == 2, pyo.log(m.y) >= 1))
    m.second = Complementarity(expr=complements(m.y**2 >= 4, m.y**3 - m.x >= 0))
    condition, message, _ = solve(m, warmstart=False)
    assert (condition, m.y.value) == ("noSolution", None)
    assert "violates 'first'" in message
    m.first.set_value(complements(pyo.exp(m.x) == 2, pyo.log(m.y) >= 0))
    assert (solve(m)[0], m.y.value) == ("optimal", pytest.approx(2))


def test_what_is_linear_once_its_constants_are_known_keeps_its_certificate():
    m = pyo.ConcreteModel()
    m.x, m.y, m.share = pyo.Var(), pyo.Var(), pyo.Param(initialize=0, mutable=True)
    m.y.fix(1)
    row = m.y * m.x**m.y + m.share * pyo.log(m.x) + pyo.exp(m.y)
    m.condition = Complementarity(expr=complements(m.x >= 0, row <= 0))
    assert solve(m)[0] == "infeasible"


@pytest.mark.parametrize(
    "term",
    [
        lambda m: m.closed * m.z,
        lambda m: m.share * m.z**2,
        lambda m: m.share * pyo.floor(m.x),
        lambda m: m.closed * (m.x / m.share),
        lambda m: m.z**m.share - 1,
        lambda m: (1 + m.share * m.x) * m.x - m.x,
        lambda m: pyo.Expr_if(m.share >= 1, pyo.log(m.z), 0),
    ],
)
def test_a_term_that_is_switched_off_leaves_a_model_linear(term):
    m = pyo.ConcreteModel()
    m.x, m.z, m.closed, m.share = (
        pyo.Var(),
        pyo.Var(),
        pyo.Var(),
        pyo.Param(default=0, mutable=True),
    )
    m.closed.fix(0)
    m.limit = pyo.Constraint(expr=m.closed * m.x <= 5)
    m.condition = Complementarity(expr=complements(m.x >= 0, m.x + 1 + term(m) <= 0))
    assert solve(m)[0] == "infeasible"
