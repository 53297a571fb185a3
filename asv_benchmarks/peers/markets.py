"""Other ways to a linear market's equilibrium. Each prepares, and returns the call to time."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp

from sparsewlcp import FisherMarket, NashWelfare
from sparsewlcp.arrays import Matrix, Vector, with_values

Solve: TypeAlias = Callable[[], tuple[Vector, Matrix]]  # prices and allocation

TOL = 1e-8  # the default of Clarabel and ECOS; that of SCS gives two digits of the prices
PRICE_ACCURACY = 1e-3


class EisenbergGale:
    """Maximise Σ B_i t_i with exp(t_i) ≤ Σ_j v_ij x_ij, as: minimise c z with b − A z in a cone.

    z is (x, t). The rows are supply, x ≥ 0, and for each buyer t, 1 and utility in `order`.
    """

    def __init__(self, market: FisherMarket, order: tuple[int, int, int] = (0, 1, 2)) -> None:
        self.values = V = market.values
        self.buyers, self.goods = V.shape
        self.linear = self.goods + V.nnz
        x, t = np.arange(V.nnz), V.nnz + np.arange(self.buyers)
        log, one, utility = (self.linear + 3 * np.arange(self.buyers) + k for k in order)
        rows = np.r_[V.indices, self.goods + x, utility.repeat(np.diff(V.indptr)), log]
        entries = np.r_[np.ones(V.nnz), -np.ones(V.nnz), -V.data, -np.ones(self.buyers)]
        self.c = np.r_[np.zeros(V.nnz), -market.budgets]
        self.b = np.r_[market.supply, np.zeros(V.nnz + 3 * self.buyers)]
        self.b[one] = 1
        self.A = sp.csc_matrix((entries, (rows, np.r_[x, x, x, t])), (self.b.size, self.c.size))

    def read(self, primal: Vector, dual: Vector) -> tuple[Vector, Matrix]:
        amounts = np.asarray(primal[: self.values.nnz])
        return np.asarray(dual[: self.goods]), with_values(self.values, amounts)


class Capped(EisenbergGale):
    """With rows for finite caps after those of x ≥ 0, and the disagreement point in the utility."""

    def __init__(self, welfare: NashWelfare) -> None:
        super().__init__(FisherMarket(V := welfare.values, welfare.weights, welfare.supply))
        totals = sp.csr_array((np.ones(V.nnz), np.arange(V.nnz), V.indptr))
        rows = sp.vstack([totals, sp.eye_array(V.nnz)], format="csr")
        caps = np.r_[welfare.max_total, np.full(V.nnz, welfare.max_each)]
        rows.resize(caps.size, self.c.size)
        self.b[self.linear + 2 :: 3] = -welfare.disagreement
        self.A = sp.csc_matrix(sp.vstack([self.A[: self.linear], rows, self.A[self.linear :]]))
        self.b = np.insert(self.b, self.linear, caps)
        self.linear += caps.size


def clarabel(market: FisherMarket | NashWelfare) -> Solve:
    from clarabel import DefaultSettings, DefaultSolver, ExponentialConeT, NonnegativeConeT

    program = Capped(market) if isinstance(market, NashWelfare) else EisenbergGale(market)
    settings = DefaultSettings()
    settings.verbose = False
    P = sp.csc_matrix((program.c.size, program.c.size))
    cones = [NonnegativeConeT(program.linear)] + [ExponentialConeT()] * program.buyers

    def solve() -> tuple[Vector, Matrix]:
        found = DefaultSolver(P, program.c, program.A, program.b, cones, settings).solve()
        return program.read(found.x, found.z)

    return solve


def scs(market: FisherMarket) -> Solve:
    from scs import SCS

    program = EisenbergGale(market)
    data = {"A": program.A, "b": program.b, "c": program.c}
    cones = {"l": program.linear, "ep": program.buyers}

    def solve() -> tuple[Vector, Matrix]:
        found = SCS(data, cones, eps_abs=TOL, eps_rel=TOL, verbose=False).solve()
        return program.read(found["x"], found["y"])

    return solve


def ecos(market: FisherMarket) -> Solve:
    from ecos import solve as solve_conic

    program = EisenbergGale(market, order=(0, 2, 1))
    cones = {"l": program.linear, "q": [], "e": program.buyers}

    def solve() -> tuple[Vector, Matrix]:
        found = solve_conic(program.c, program.A, program.b, cones, max_iters=500, verbose=False)
        return program.read(found["x"], found["z"])

    return solve


def proportional_response(market: FisherMarket) -> Solve:
    """It is told the true prices, and stops once all of its own are within `PRICE_ACCURACY`."""
    V, exact = market.values, market.solve().prices
    goods, counts = V.indices.astype(np.intp), np.diff(V.indptr)

    def solve() -> tuple[Vector, Matrix]:
        bids = V.data.copy()
        while True:
            bids *= (market.budgets / np.add.reduceat(bids, V.indptr[:-1])).repeat(counts)
            prices = np.bincount(goods, bids) / market.supply
            bids *= (1 / prices)[goods]
            if abs(prices / exact - 1).max() <= PRICE_ACCURACY:
                return prices, with_values(V, bids)
            bids *= V.data
            np.maximum(bids, 1e-200, out=bids)  # subnormal numbers would slow it unfairly

    return solve
