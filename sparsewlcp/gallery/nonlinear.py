"""Nonlinear problems on a square grid, with exact Jacobians."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import Indices, Matrix, Vector
from sparsewlcp.gallery.counts import require_counts
from sparsewlcp.problem.result import Result
from sparsewlcp.solver.nonlinear.solve import solve_nonlinear


@dataclass(frozen=True, eq=False, repr=False)
class NonlinearProblem:
    """A gallery problem with s = F(x): the arguments of `solve_nonlinear`.

    Attributes
    ----------
    F, jacobian : functions of x
        They return n floats, and a sparse n × n matrix.
    x0 : array of n floats
        A cold start.
    lower, upper : arrays of n floats
        The bounds on x.
    n : int
        The number of unknowns.
    """

    F: Callable[[Vector], Vector]
    jacobian: Callable[[Vector], Matrix]
    x0: Vector
    lower: Vector
    upper: Vector
    _data: dict[str, Any]  # from which a benchmark writes the same model for another solver

    @property
    def n(self) -> int:
        """The number of unknowns."""
        return self.x0.size

    def solve(self, **options: Any) -> Result:
        """Solve it from `x0`, with the options of `solve_nonlinear`."""
        bounds = {"lower": self.lower, "upper": self.upper}
        return solve_nonlinear(self.F, self.x0, self.jacobian, **bounds | options)

    def __repr__(self) -> str:
        return f"NonlinearProblem(n={self.n})"


def bratu_obstacle(side: int) -> NonlinearProblem:
    """−Δu = 6 exp(u) on side² inner points of the unit square, with u under a wavy ceiling."""
    require_counts(side=side)
    h, line = 1 / (side + 1), sp.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(side, side))
    wave = np.sin(3 * np.pi * h * np.arange(1, side + 1))
    A, load, zero = sp.csr_array(sp.kronsum(line, line)), 6 * h**2, np.zeros(side**2)
    return NonlinearProblem(
        lambda u: A @ u - load * np.exp(u),
        lambda u: A - sp.diags_array(load * np.exp(u)),
        zero,
        zero.copy(),
        0.4 + 0.1 * np.outer(wave, wave).ravel(),
        {"A": A, "load": load},
    )


def spatial_prices(side: int, *, seed: int = 0) -> NonlinearProblem:
    """Regions on a torus ship a good to themselves and their four neighbours.

    The 7 side² unknowns are the shipments, the supply prices w and the demand prices p. Supply is
    a w^η and demand is b p^−e.
    """
    random, (source, sink), k = np.random.default_rng(seed), _neighbours(side), side**2
    cost = random.uniform(0.05, 1, 5 * k) * np.where(source == sink, 0.1, 1)
    (a, b), eta, e = (
        random.lognormal(1, 1, (2, k)),
        random.uniform(1, 2, k),
        random.uniform(0.3, 2, k),
    )
    margins = sp.hstack([_incidence(source).T, -_incidence(sink).T])
    M = sp.block_array([[None, margins], [-margins.T, None]], format="csr")

    def F(x: Vector) -> Vector:
        _, w, p = np.split(x, [5 * k, 6 * k])
        s: Vector = M @ x + np.concatenate([cost, a * w**eta, -b * p**-e])
        return s

    def jacobian(x: Vector) -> Matrix:
        shipped, w, p = np.split(x, [5 * k, 6 * k])
        slopes = 0 * shipped, a * eta * w ** (eta - 1), b * e * p ** (-e - 1)
        return M + sp.diags_array(np.concatenate(slopes))

    data = {"margins": margins, "cost": cost, "a": a, "b": b, "eta": eta, "e": e}
    return _nonnegative(F, jacobian, np.repeat([0.0, 1.0], [5 * k, 2 * k]), data)


def cournot_markets(side: int, *, seed: int = 0) -> NonlinearProblem:
    """A firm in each market of a torus sells there and in the four next to it: 5 side² sales.

    A market's price is (size / Q)^g, and a firm's marginal cost c + (Y / 5)^power, as in Murphy,
    Sherali and Soyster (1982). The Jacobian is not symmetric.
    """
    random, (firm, market), k = np.random.default_rng(seed), _neighbours(side), side**2
    cost = random.uniform(2, 10, k)[firm] + random.uniform(0, 12, 5 * k) * (firm != market)
    power, size = 1 / random.uniform(0.8, 1.2, k)[firm], random.uniform(500, 5000, k)[market]
    g = 1 / random.uniform(1.1, 1.6, k)[market]
    same_firm, same_market = (sp.csr_array(A.T @ A) for A in map(_incidence, (firm, market)))

    def F(q: Vector) -> Vector:
        Y, Q = same_firm @ q, same_market @ q
        s: Vector = cost + (Y / 5) ** power - (size / Q) ** g * (1 - g * q / Q)
        return s

    def jacobian(q: Vector) -> Matrix:
        Y, Q = same_firm @ q, same_market @ q
        slope, rising = g * (size / Q) ** g / Q, power / 5 * (Y / 5) ** (power - 1)
        by_rivals = sp.diags_array(slope * (1 - (1 + g) * q / Q)) @ same_market
        return sp.diags_array(rising) @ same_firm + by_rivals + sp.diags_array(slope)

    data = {"same_firm": same_firm, "same_market": same_market, "cost": cost}
    return _nonnegative(
        F, jacobian, np.full(5 * k, 10.0), data | {"power": power, "size": size, "g": g}
    )


def traffic_network(side: int, destinations: int = 8, *, seed: int = 0) -> NonlinearProblem:
    """Wardrop's equilibrium on a grid of two-way streets, with trips from each node to a few.

    The unknowns are the flows by destination and link, the times to each destination, and each
    link's total flow v. A link takes free (1 + 0.15 (v / capacity)⁴). Only the flows have bounds.
    """
    require_counts(side=side, destinations=destinations)
    if side**2 < max(destinations, 2):
        raise ValueError(f"side must give a node to each destination, but it is {side}")
    random, nodes = np.random.default_rng(seed), np.arange(side**2).reshape(side, side)
    one, other = np.append(nodes[:-1], nodes[:, :-1]), np.append(nodes[1:], nodes[:, 1:])
    N = _incidence(np.append(one, other)) - _incidence(np.append(other, one))
    links = N.shape[1]
    free, capacity = random.uniform(1, 3, links), random.uniform(1, 3, links) * side
    elsewhere = nodes.ravel() != random.choice(side**2, destinations, replace=False)[:, None]
    demand = random.uniform(0, 16 / destinations, elsewhere.shape)[elsewhere]
    E = sp.block_diag([N[rows] for rows in elsewhere], format="csr")
    S, (times, flows) = sp.hstack([sp.eye_array(links)] * destinations, format="csr"), E.shape
    M = sp.block_array(
        [[None, -E.T, None], [E, None, None], [-S, None, sp.eye_array(links)]], format="csr"
    )
    places, n = (np.arange(flows), flows + times + np.arange(flows) % links), M.shape[0]

    def F(x: Vector) -> Vector:
        time = free * (1 + 0.15 * (x[-links:] / capacity) ** 4)
        s: Vector = M @ x + np.concatenate([time @ S, -demand, np.zeros(links)])
        return s

    def jacobian(x: Vector) -> Matrix:
        slope = 0.6 * free * x[-links:] ** 3 / capacity**4
        return M + sp.csr_array((slope @ S, places), shape=(n, n))

    lower = np.repeat([0, -np.inf], [flows, times + links])
    data = {"E": E, "S": S, "demand": demand, "free": free, "capacity": capacity}
    return NonlinearProblem(F, jacobian, np.zeros(n), lower, np.full(n, np.inf), data)


def _neighbours(side: int) -> tuple[Indices, Indices]:
    """Each cell of a torus, with itself and with each of the four next to it."""
    require_counts(side=side)
    cells = np.arange(side**2).reshape(side, side)
    shifted = [np.roll(cells, step, axis) for step in (1, -1) for axis in (0, 1)]
    return np.tile(cells.ravel(), 5), np.ravel([cells, *shifted])


def _incidence(owners: Indices) -> Matrix:
    """A column for each entry, with 1 in the row of its owner."""
    return sp.csr_array((np.ones(owners.size), (owners, np.arange(owners.size))))


def _nonnegative(
    F: Callable[[Vector], Vector],
    jacobian: Callable[[Vector], Matrix],
    x0: Vector,
    data: dict[str, Any],
) -> NonlinearProblem:
    return NonlinearProblem(F, jacobian, x0, np.zeros(x0.size), np.full(x0.size, np.inf), data)
