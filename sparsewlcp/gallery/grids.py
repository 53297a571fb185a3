"""Obstacle problems on a regular grid in the unit square or cube."""

from functools import reduce

import numpy as np
import scipy.sparse as sp

from sparsewlcp.gallery.counts import require_counts
from sparsewlcp.solver.problem import Problem


def obstacle(side: int, dimensions: int = 2, *, weighted: bool = False, seed: int = 0) -> Problem:
    """A loaded membrane over the obstacle ψ = Π sin(3π t_k); x is its height above ψ.

    M is the Laplacian stencil on side^dimensions inner points, h = 1 / (side + 1) apart, and
    q = M ψ + h². If `weighted`, w is h² U(0.01, 1), which keeps the membrane off the obstacle.
    """
    return convection_diffusion(side, dimensions, drift=0, weighted=weighted, seed=seed)


def convection_diffusion(
    side: int, dimensions: int = 2, *, drift: float = 20, weighted: bool = False, seed: int = 0
) -> Problem:
    """`obstacle` with a drift of this speed along every axis, by upwind differences.

    M is not symmetric.
    """
    require_counts(side=side, dimensions=dimensions)
    h = 1 / (side + 1)
    forward, backward = h * max(drift, 0), h * max(-drift, 0)
    stencil = [-1.0 - forward, 2.0 + forward + backward, -1.0 - backward]
    line = sp.diags_array(stencil, offsets=[-1, 0, 1], shape=(side, side), format="csr")
    M = reduce(sp.kronsum, [line] * dimensions)
    wave = np.sin(3 * np.pi * h * np.arange(1, side + 1))
    psi = reduce(np.multiply.outer, [wave] * dimensions).ravel()
    w = h**2 * np.random.default_rng(seed).uniform(0.01, 1, psi.size) if weighted else 0
    return Problem(M, M @ psi + h**2, w)
