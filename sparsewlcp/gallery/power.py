"""An electricity market of Cournot firms on a grid."""

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import Matrix, Vector
from sparsewlcp.gallery.counts import require_counts
from sparsewlcp.solver.problem import Problem


class PowerMarket(Problem):
    """A `Problem` that can read the consumers' prices from a solution.

    Apart from `solve`, `prices` and the attributes below, everything on it is internal.

    Attributes
    ----------
    M, q, w, lower, upper, x0, n
        As for any `Problem`. `power_market` gives the order of the unknowns.
    """

    _intercepts: Vector  # of the demand curves, by hour and node
    _slopes: Matrix  # what each unknown takes off each price

    def prices(self, x: Vector) -> Vector:
        """The consumers' prices at a solution x: a row for each hour, a column for each node."""
        return self._intercepts - (self._slopes @ x).reshape(self._intercepts.shape)


def power_market(nodes: int, hours: int, seed: int = 0, *, firms: int = 4) -> PowerMarket:
    """Each firm builds and runs a plant at every node, and sells at any, over limited lines.

    The lines are a ring, and half as many chords. The unknowns are output and sales by hour, firm
    and node, then new capacity and flows, and then the multipliers: of capacity, of each firm's
    balance and of each node's. One balance in each hour follows from the others.
    """
    require_counts(nodes=nodes, hours=hours, firms=firms)
    random, eye, kron = np.random.default_rng(seed), sp.eye_array, sp.kron
    lines, hourly = _incidence(random, nodes), eye(hours)
    plants, flows = firms * nodes, hours * lines.shape[1]
    n = hours * plants
    at_node = kron(hourly, kron(np.ones((1, firms)), eye(nodes)))
    of_firm = kron(hourly, kron(eye(firms), np.ones((1, nodes))))

    slope = np.tile(10 ** random.uniform(-2, 0, nodes), hours)
    intercepts = np.outer(random.uniform(0.5, 1.5, hours), random.uniform(80, 200, nodes))
    running_cost = np.tile(random.choice([0, 12, 35, 35, 70.0], plants), hours)
    building_cost = hours * random.choice([15, 25, 60.0], plants)
    capacity = np.tile(random.choice([0, 0, 50, 400.0], plants), hours)
    limit = np.tile(random.choice([20, 100, 1000.0], lines.shape[1]), hours)

    # A firm's marginal revenue is the price, less what its own sales take off that.
    slopes = sp.diags_array(slope) @ at_node
    cournot = at_node.T @ slopes + sp.diags_array(at_node.T @ slope)
    H = sp.block_diag([sp.csr_array((n, n)), cournot, sp.csr_array((plants + flows,) * 2)])
    A = sp.block_array(
        [
            [-eye(n), None, kron(np.ones((hours, 1)), eye(plants)), None],
            [of_firm, -of_firm, None, None],
            [at_node, -at_node, None, kron(hourly, lines)],
        ]
    )
    costs = np.r_[running_cost, -at_node.T @ intercepts.ravel(), building_cost, np.zeros(flows)]
    free = np.full(hours * (firms + nodes), np.inf)
    market = PowerMarket(
        sp.block_array([[H, -A.T], [A, None]], format="csr"),
        q=np.r_[costs, capacity, np.zeros(free.size)],
        lower=np.r_[np.zeros(2 * n + plants), -limit, np.zeros(n), -free],
        upper=np.r_[np.full(2 * n + plants, np.inf), limit, np.full(n, np.inf), free],
    )
    market._intercepts = intercepts
    market._slopes = sp.csr_array(slopes @ eye(n, market.n, k=n))
    return market


def _incidence(random: np.random.Generator, nodes: int) -> sp.csc_array:
    """A column for each line, with 1 where it arrives and −1 where it leaves."""
    tails = np.r_[np.arange(nodes), random.integers(0, nodes, nodes // 2)]
    heads = (tails + np.r_[np.ones(nodes, int), random.integers(2, 6, nodes // 2)]) % nodes
    ends = sp.eye_array(nodes, format="csc")
    return ends[:, heads] - ends[:, tails]
