"""IPOPT on the gallery's nonlinear problems, Clarabel on CES markets, and a Pyomo model."""

from collections.abc import Callable
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from sparsewlcp import FisherMarket
from sparsewlcp.arrays import Vector, with_values
from sparsewlcp.comparison.families import FAMILIES
from sparsewlcp.comparison.timing import peak_bytes
from sparsewlcp.gallery.nonlinear import NonlinearProblem

OPTIONS = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-10,
    "bound_relax_factor": 0,
    "mu_strategy": "adaptive",
}


class Program(NamedTuple):
    """Minimise f, with g between 0 and `most`. `read` takes the point and the multipliers of g."""

    x: Any
    f: Any
    g: Any
    most: float
    unknowns: Any  # those of the problem that it has
    read: Callable[[Vector, Vector], Vector]


def ipopt(problem: NonlinearProblem, family: str) -> Callable[[], Vector]:
    """Building its exact derivatives is not timed."""
    import casadi

    data = {
        k: casadi.DM(sp.csc_matrix(v)) if sp.issparse(v) else v for k, v in problem._data.items()
    }
    x, f, g, most, own, read = PROGRAMS[family](casadi, **data)
    options = {"print_time": False, "ipopt": OPTIONS}
    solver = casadi.nlpsol("solver", "ipopt", {"x": x, "f": f, "g": g}, options)

    def solve() -> Vector:
        found = solver(
            x0=problem.x0[own], lbx=problem.lower[own], ubx=problem.upper[own], lbg=0, ubg=most
        )
        return read(found["x"].full().ravel(), found["lam_g"].full().ravel())

    return solve


def _energy(ca: Any, A: Any, load: float) -> Program:
    u = ca.SX.sym("u", A.size1())
    f = ca.dot(u, A @ u) / (2 * load) - ca.sum1(ca.exp(u))
    return Program(u, f, ca.SX(0, 1), 0, slice(None), lambda x, _: x)


def _surplus(
    ca: Any, margins: Any, cost: Vector, a: Vector, b: Vector, eta: Vector, e: Vector
) -> Program:
    """In the prices, with no route at a profit. The shipments are the multipliers."""
    x = ca.SX.sym("x", 2 * a.size)
    w, p = x[: a.size], x[a.size :]
    f = ca.sum1(a / (1 + eta) * w ** (1 + eta) - b / (1 - e) * (p ** (1 - e) - 1))
    return Program(
        x, f, margins @ x + cost, np.inf, slice(cost.size, None), lambda x, y: np.append(-y, x)
    )


def _gap(
    ca: Any, same_firm: Any, same_market: Any, cost: Vector, power: Vector, size: Vector, g: Vector
) -> Program:
    """Cournot's firms have no potential, so this is q·F(q), with F(q) ≥ 0."""
    q = ca.SX.sym("q", cost.size)
    Y, Q = same_firm @ q, same_market @ q
    F = cost + (Y / 5) ** power - (size / Q) ** g * (1 - g * q / Q)
    return Program(q, ca.dot(q, F), F, np.inf, slice(None), lambda x, _: x)


def _beckmann(ca: Any, E: Any, S: Any, demand: Vector, free: Vector, capacity: Vector) -> Program:
    """The times are the multipliers."""
    (times, flows), links = E.shape, free.size
    x = ca.SX.sym("x", flows + links)
    v, own = x[flows:], np.r_[:flows, flows + times : flows + times + links]
    f = ca.sum1(free * (v + 0.03 * capacity * (ca.fabs(v) / capacity) ** 5))
    g = ca.vertcat(E @ x[:flows] - demand, v - S @ x[:flows])
    return Program(x, f, g, 0, own, lambda x, y: np.r_[x[:flows], -y[:times], x[flows:]])


PROGRAMS: dict[str, Callable[..., Program]] = {
    "bratu-obstacle": _energy,
    "spatial-prices": _surplus,
    "cournot-markets": _gap,
    "traffic-network": _beckmann,
}


def growth(family: str, n: int) -> tuple[float, int]:
    """The bytes by which a solve raises the process's peak, and the entries of its factors."""
    FAMILIES[family].build(2_000).solve()  # which loads the libraries
    before = peak_bytes() or np.nan
    result = FAMILIES[family].build(n).solve()
    return (peak_bytes() or np.nan) - before, max(each.factor_size for each in result.systems)


def ces_by_cvxpy(market: FisherMarket, cones: str) -> Callable[[], Any]:
    """Eisenberg and Gale's program for Clarabel, for one elasticity. Compiling it is timed."""
    import cvxpy as cp

    V, rho = market.values, 1 - 1 / float(market.elasticity[0])
    buyers = sp.csr_array((np.ones(V.nnz), np.arange(V.nnz), V.indptr))
    goods = sp.csr_array((np.ones(V.nnz), (V.indices, np.arange(V.nnz))))
    weights = V.data / (buyers.T @ (buyers @ V.data))

    def solve() -> Any:
        x, u, r = cp.Variable(V.nnz), cp.Variable(V.shape[0]), cp.Variable(V.nnz)
        own, terms = buyers.T @ u, buyers @ cp.multiply(weights, r)
        if cones == "exponential":  # in the logarithms of amounts and utilities
            sums = buyers @ cp.exp(np.log(weights) + rho * (x - own))
            amounts, welfare, utility = cp.exp(x), u, [sums <= 1]
        elif rho > 0:
            amounts, welfare, utility = x, cp.log(u), [cp.PowCone3D(x, own, r, rho), terms >= u]
        else:
            cone = cp.PowCone3D(r, x, own, 1 / (1 - rho))
            amounts, welfare, utility = x, cp.log(u), [cone, terms <= u]
        supply = goods @ amounts <= market.supply
        cp.Problem(cp.Maximize(market.budgets @ welfare), [supply, *utility]).solve(cp.CLARABEL)
        return supply.dual_value, with_values(V, amounts.value)

    return solve


def trade_model(regions: int) -> tuple[int, float, float, float]:
    """The rows, and the seconds to build, to read and load values, and to solve after a tariff.

    Each region on a ring has a good of its own, and CES demand for that and its neighbours'.
    """
    import pyomo.environ as pyo
    from pyomo.mpec import Complementarity, complements

    import sparsewlcp.interfaces.pyomo  # noqa: F401

    started, m, R = perf_counter(), pyo.ConcreteModel(), range(regions)
    shares = {-2: 0.05, -1: 0.1, 0: 0.7, 1: 0.1, 2: 0.05}
    m.price, m.deflator, m.income, m.output = (pyo.Var(R, initialize=1) for _ in range(4))
    m.tariff = pyo.Param(R, initialize=lambda _, r: 0.5 * (r % 7 == 0), mutable=True)

    def paid(r: int, k: int) -> Any:
        return m.price[(r + k) % regions] * (1 + m.tariff[r] if k else 1)

    def bought(r: int, k: int) -> Any:
        return shares[k] * m.income[r] * m.deflator[r] ** 3 / paid(r, k) ** 4

    def market(_: Any, r: int) -> Any:
        demand = sum(bought((r - k) % regions, k) for k in shares)
        return complements(m.price[r] >= 0, m.output[r] >= demand)

    def costs(_: Any, r: int) -> Any:
        return m.deflator[r] == sum(a * paid(r, k) ** -3 for k, a in shares.items()) ** (-1 / 3)

    m.market, m.costs = Complementarity(R, rule=market), pyo.Constraint(R, rule=costs)
    m.supply = pyo.Constraint(R, rule=lambda _, r: m.output[r] == pyo.sqrt(m.price[r]))
    m.budget = pyo.Constraint(
        R, rule=lambda _, r: m.income[r] == (1 + m.price[r] * m.output[r]) / 2
    )
    built = perf_counter()
    results = pyo.SolverFactory("sparsewlcp").solve(m)
    whole, solving = perf_counter() - built, results.solver.time
    pyo.assert_optimal_termination(results)
    return results.problem.number_of_constraints, built - started, whole - solving, solving
