"""Turns an approximate null vector into one that is exact to rounding."""

from collections import deque
from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import Matrix, Vector, magnitudes
from sparsewlcp.backends import Auto
from sparsewlcp.compensated import Precise
from sparsewlcp.newton.active_set import ActiveSet
from sparsewlcp.newton.refinement import refine, regularisations
from sparsewlcp.newton.system import NewtonSystem
from sparsewlcp.scaling import Sizes
from sparsewlcp.wlcp import WLCP


def null_vectors(B: Matrix, y: Vector, principal: bool, deadline: float) -> Iterator[Precise]:
    """Ever better solutions of B y = 0 near `y`, which has no zero entry.

    The proximal steps are inverse iteration: on B itself if that is a `principal` submatrix, and
    otherwise on the skew-symmetric [[0, −Bᵀ], [B, 0]], whose null space holds that of B.
    """
    count, terms = y.size, magnitudes(B) @ np.abs(y)
    sizes = Sizes.as_one_part(np.abs(y), np.where(terms > 0, terms, 1))
    if not principal:
        B, y = sp.block_array([[None, -B.T], [B, None]]), np.pad(y, (0, terms.size))
        sizes = Sizes.as_one_part(np.append(sizes.x, 1 / sizes.s), np.append(1 / sizes.x, sizes.s))
    problem = WLCP(B, 0, lower=-np.inf)
    newton, point = NewtonSystem(problem, Auto(), deadline=deadline), Precise(y, np.zeros_like(y))
    none = np.zeros(problem.n, bool)
    for regularisation in regularisations(problem, sizes):
        factors = newton.factor(np.zeros(problem.n), sizes.x, sizes, regularisation)
        [step] = deque(refine(problem, ActiveSet(none, none), factors, point), maxlen=1)
        point = step.point
        yield Precise(point.x[:count], point.tail[:count])
        if step.converged:
            return
