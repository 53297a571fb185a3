"""A row scaling t that makes a matrix symmetric: t_i A_ij = t_j A_ji.

Each pair of mirror entries fixes the ratio of two factors. A spanning forest of the pairs then
gives the only candidate, and the other pairs confirm or refute it.
"""

import numpy as np

from sparsewlcp.arrays import Indices, Matrix, Vector, compiled, with_values
from sparsewlcp.kernels import graph


def along_forest(ratios: Matrix, known: Vector | None = None) -> tuple[Vector, Indices, float]:
    """Values with t_i = ratios_ij t_j along a spanning forest, each one's tree, and the mismatch.

    That is the largest relative error on any entry but the zeros, which are no links. The roots are
    the nonzero entries of `known`, and in a component that has none its first node, with t = 1.
    """
    return graph.along_forest(
        compiled(ratios), np.zeros(ratios.shape[0]) if known is None else known
    )


def sides(pattern: Matrix, flips: Vector) -> tuple[Vector, Indices] | None:
    """Signs that differ across the entries with a flip of −1 alone, and each one's component."""
    signs, component, mismatch = along_forest(with_values(pattern, flips))
    return None if mismatch else (signs, component)
