"""Games between two players."""

import numpy as np

from sparsewlcp.gallery.counts import require_counts
from sparsewlcp.solver.problem import Problem


def bimatrix_game(strategies: int, seed: int = 0) -> Problem:
    """Each player's costs are whole numbers from 1 to 100, so there are ties.

    The unknowns are the first player's probabilities, the second's, and the two expected costs.
    """
    require_counts(strategies=strategies)
    n = 2 * strategies
    first, second = slice(strategies), slice(strategies, n)
    M, random = np.zeros((n + 2, n + 2)), np.random.default_rng(seed)
    M[first, second], M[second, first] = random.integers(1, 101, (2, strategies, strategies))
    M[n, first] = M[n + 1, second] = 1
    M[:n, n:] = -M[n:, :n].T
    return Problem(M, np.append(np.zeros(n), [-1, -1]))
