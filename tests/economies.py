"""Nonlinear models in Pyomo, as economists write them. The calibrated ones start at their data."""

import numpy as np
import pyomo.environ as pyo
from pyomo.mpec import Complementarity, complements


def armington(regions, goods, sigma=4.0, seed=0):
    """In calibrated share form. Region 0's wage is the numeraire, and `tariff` starts at 0."""
    random, m = np.random.default_rng(seed), pyo.ConcreteModel()
    R, G = range(regions), range(goods)
    trade = random.lognormal(0, 1.5, (goods, regions, regions)) + 10 * np.eye(regions)
    trade = trade + trade.transpose(0, 2, 1)  # from the first region to the second, and balanced
    trade *= random.lognormal(0, 1, (goods, 1, 1))
    made, used = trade.sum(2), trade.sum(1)
    labour = spending = made.sum(0)
    m.tariff = pyo.Param(R, R, initialize=0, mutable=True)
    m.output, m.price, m.use, m.deflator = (pyo.Var(G, R, initialize=1) for _ in range(4))
    m.wage, m.income = pyo.Var(R, initialize=1), pyo.Var(R, initialize=dict(enumerate(spending)))

    def paid(g, r, s):
        return m.price[g, r] * (1 + m.tariff[r, s])

    def index(m, g, s):
        terms = (trade[g, r, s] / used[g, s] * paid(g, r, s) ** (1 - sigma) for r in R)
        return sum(terms) ** (1 / (1 - sigma))

    def flow(m, g, r, s):
        return trade[g, r, s] * m.use[g, s] * (m.cost[g, s] / paid(g, r, s)) ** sigma

    def income(m, s):
        duties = sum(m.tariff[r, s] * m.price[g, r] * m.flow[g, r, s] for g in G for r in R)
        return m.income[s] == m.wage[s] * labour[s] + duties

    m.cost, m.flow = pyo.Expression(G, R, rule=index), pyo.Expression(G, R, R, rule=flow)
    for name, variable, row in (
        ("profit", m.output, lambda g, r: m.wage[r] - m.price[g, r]),
        ("blending", m.use, lambda g, r: m.cost[g, r] - m.deflator[g, r]),
        (
            "exports",
            m.price,
            lambda g, r: made[g, r] * m.output[g, r] - sum(m.flow[g, r, s] for s in R),
        ),
        (
            "demand",
            m.deflator,
            lambda g, r: used[g, r] * (m.use[g, r] - m.income[r] / spending[r] / m.deflator[g, r]),
        ),
    ):
        m.add_component(name, conditions := Complementarity(G, R))
        for key in variable:
            conditions[key] = complements(variable[key] >= 0, row(*key) >= 0)
    m.labour = Complementarity(
        R,
        rule=lambda m, r: complements(
            m.wage[r] >= 0, labour[r] >= sum(made[g, r] * m.output[g, r] for g in G)
        ),
    )
    m.budget = pyo.Constraint(R, rule=income)
    m.wage[0].fix(1)
    m.labour[0].deactivate()
    return m


def open_economy(sectors, sigma=2.0, seed=0):
    """A square system in levels, after Hosoe, Gasawa and Hashimoto's textbook model (2010).

    It has an equation too many once the wage is fixed, until a balance is deactivated.
    """
    random, m = np.random.default_rng(seed), pyo.ConcreteModel()
    S, H, size = range(sectors), ("labour", "capital"), random.lognormal(4, 1, sectors)
    A = random.random((sectors, sectors))
    A *= 0.5 / A.sum(0)
    rate, imported = random.uniform(0.05, 0.3, sectors), random.uniform(0.05, 0.4, sectors)
    consumed, exported = size, size * random.uniform(0.05, 0.5, sectors)
    Z = np.linalg.solve(
        np.eye(sectors) - (1 - imported)[:, None] * A, (1 - imported) * size + exported
    )
    Q = A @ Z + consumed
    D, M, share = Z - exported, imported * Q / (1 + rate), random.uniform(0.2, 0.8, sectors)
    F = {(h, j): Z[j] / 2 * (share[j] if h == "labour" else 1 - share[j]) for h in H for j in S}
    owned, deficit = {h: sum(F[h, j] for j in S) for h in H}, M.sum() - exported.sum()

    def variable(values, *index):
        values = dict(enumerate(values)) if isinstance(values, np.ndarray) else values
        return pyo.Var(*index, initialize=values, bounds=(1e-5, None))

    m.tariff = pyo.Param(S, initialize=dict(enumerate(rate)), mutable=True)
    m.Z, m.Q, m.D, m.M, m.E, m.C, m.Y = (
        variable(each, S) for each in (Z, Q, D, M, exported, consumed, Z / 2)
    )
    m.F, m.pf, m.exchange = variable(F, H, S), variable(1, H), variable(1)
    m.py, m.pz, m.pq, m.pd = (variable(1, S) for _ in range(4))
    m.income, m.duty = variable(consumed.sum()), pyo.Var(S, initialize=dict(enumerate(rate * M)))
    rho, phi, sold = 1 - 1 / sigma, 1 + 1 / sigma, exported / Z

    def paid(j):
        return m.exchange * (1 + m.tariff[j]) / (1 + rate[j])

    for name, rule in {
        "value_added": lambda m, j: (
            m.Y[j] == Z[j] / 2 * pyo.prod((m.F[h, j] / F[h, j]) ** (2 * F[h, j] / Z[j]) for h in H)
        ),
        "leontief": lambda m, j: m.Y[j] == m.Z[j] / 2,
        "unit_cost": lambda m, j: m.pz[j] == m.py[j] / 2 + sum(A[i, j] * m.pq[i] for i in S),
        "armington": lambda m, j: (
            m.Q[j]
            == Q[j]
            * (imported[j] * (m.M[j] / M[j]) ** rho + (1 - imported[j]) * (m.D[j] / D[j]) ** rho)
            ** (1 / rho)
        ),
        "imports": lambda m, j: m.M[j] == M[j] * (m.pq[j] / paid(j)) ** sigma * m.Q[j] / Q[j],
        "home_demand": lambda m, j: m.D[j] == D[j] * (m.pq[j] / m.pd[j]) ** sigma * m.Q[j] / Q[j],
        "transformation": lambda m, j: (
            m.Z[j]
            == Z[j]
            * (sold[j] * (m.E[j] / exported[j]) ** phi + (1 - sold[j]) * (m.D[j] / D[j]) ** phi)
            ** (1 / phi)
        ),
        "exports": lambda m, j: m.E[j] == sold[j] * (m.exchange / m.pz[j]) ** sigma * m.Z[j],
        "home_supply": lambda m, j: m.D[j] == (1 - sold[j]) * (m.pd[j] / m.pz[j]) ** sigma * m.Z[j],
        "consumption": lambda m, j: m.C[j] == consumed[j] / consumed.sum() * m.income / m.pq[j],
        "duties": lambda m, j: m.duty[j] == m.tariff[j] * m.exchange * m.M[j],
        "goods_market": lambda m, j: m.Q[j] == m.C[j] + sum(A[j, k] * m.Z[k] for k in S),
    }.items():
        m.add_component(name, pyo.Constraint(S, rule=rule))
    m.factor_demand = pyo.Constraint(
        H, S, rule=lambda m, h, j: m.F[h, j] == 2 * F[h, j] / Z[j] * m.py[j] * m.Y[j] / m.pf[h]
    )
    m.factor_market = pyo.Constraint(H, rule=lambda m, h: sum(m.F[h, :]) == owned[h])
    m.payments = pyo.Constraint(expr=sum(m.E[:]) + deficit == sum(m.M[:]))
    earned = sum(m.pf[h] * owned[h] for h in H) + sum(m.duty[:]) + m.exchange * deficit
    m.budget = pyo.Constraint(expr=m.income == earned)
    m.pf["labour"].fix(1)
    return m


def activity_analysis(goods, activities, households=4, seed=0):
    """Scarf's kind of economy: linear activities, CES households, and no numeraire."""
    random, m = np.random.default_rng(seed), pyo.ConcreteModel()
    G, S, H = range(goods), range(activities), range(households)
    factors = goods // 3
    A = -random.random((goods, activities)) * (random.random((goods, activities)) < 0.3)
    A[random.integers(factors, size=activities), S] -= 0.5
    A[factors + np.arange(activities) % (goods - factors), S] = random.uniform(1, 4, activities)
    owned = random.uniform(0, 5, (goods, households))
    owned[factors:] *= 0.1
    liked = random.random((goods, households)) * (random.random((goods, 1)) < 0.7)
    liked[0], sigma = 1, random.uniform(0.3, 2.5, households)
    m.level, m.price, m.income = (pyo.Var(each, initialize=1) for each in (S, G, H))
    m.deflator = pyo.Expression(
        H, rule=lambda m, h: sum(liked[g, h] * m.price[g] ** (1 - sigma[h]) for g in G)
    )

    def market(m, g):
        supply = owned[g].sum() + sum(A[g, s] * m.level[s] for s in S if A[g, s])
        demand = sum(liked[g, h] * m.income[h] / m.deflator[h] * m.price[g] ** -sigma[h] for h in H)
        return complements(m.price[g] >= 0, supply >= demand)

    m.market = Complementarity(G, rule=market)
    m.profit = Complementarity(
        S,
        rule=lambda m, s: complements(
            m.level[s] >= 0, sum(A[g, s] * m.price[g] for g in G if A[g, s]) <= 0
        ),
    )
    m.budget = pyo.Constraint(
        H, rule=lambda m, h: m.income[h] == sum(owned[g, h] * m.price[g] for g in G)
    )
    return m


def growth(periods, first_capital=0.5):
    """Ramsey's model with log utility and full depreciation, where k' = α β k^α exactly."""
    m, T, alpha, beta = pyo.ConcreteModel(), range(periods), 0.3, 0.95
    m.capital, m.consumption = pyo.Var(range(periods + 1)), pyo.Var(T)
    k, c = m.capital, m.consumption
    k[0].fix(first_capital)
    m.resources = pyo.Constraint(T, rule=lambda m, t: c[t] + k[t + 1] == k[t] ** alpha)
    m.euler = pyo.Constraint(
        T[:-1], rule=lambda m, t: 1 / c[t] == beta * alpha * k[t + 1] ** (alpha - 1) / c[t + 1]
    )
    m.end = pyo.Constraint(expr=k[periods] == alpha * beta * k[periods - 1] ** alpha)
    return m
