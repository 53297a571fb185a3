"""Rigid bodies in contact, with Coulomb friction."""

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import Matrix, Vector
from sparsewlcp.gallery.counts import require_counts
from sparsewlcp.solver.problem import Problem

JITTER, TOUCHING = 0.05, 1.03  # in diameters: how far a centre strays, and what counts as contact
FALL, TREMOR = 0.1, 0.01  # the speed that gravity adds in a step, and the spread of those before
MOBILITY = [1.0, 1.0, 8.0]  # 1 / mass twice, and 1 / moment of inertia, for unit mass and diameter


def disc_pile(side: int, seed: int = 0, *, friction: float = 0.5) -> Problem:
    """One time step of side² discs in a box, as the LCP of Stewart and Trinkle (1996).

    The unknowns are each contact's normal impulse, then its friction one way, then the other way,
    and then its sliding speed. There are more contacts than freedoms, so M is singular.
    """
    require_counts(side=side)
    random = np.random.default_rng(seed)
    normal, tangent = _contacts(side, random)
    J = sp.vstack([normal, tangent, -tangent], format="csr")
    velocities = random.normal([0, -FALL, 0], TREMOR, (side**2, 3)).ravel()
    W = J @ sp.diags_array(np.tile(MOBILITY, side**2)) @ J.T
    each = sp.eye_array(normal.shape[0])
    sliding, cone = sp.vstack([0 * each, each, each]), sp.hstack([friction * each, -each, -each])
    M = sp.block_array([[W, sliding], [cone, None]])
    return Problem(M, np.append(J @ velocities, np.zeros(normal.shape[0])))


def _contacts(side: int, random: np.random.Generator) -> tuple[Matrix, Matrix]:
    """From the discs' velocities and spins to each contact's normal and tangential velocity."""
    from scipy.spatial import KDTree

    layer, place = np.divmod(np.arange(side**2), side)
    centres = place + layer % 2 / 2 + 1j * np.sqrt(0.75) * layer  # in the complex plane
    centres += random.uniform(-JITTER, JITTER, (side**2, 2)) @ [1, 1j]
    tree = KDTree(np.column_stack([centres.real, centres.imag]))
    one, other = np.unique(tree.query_pairs(TOUCHING, output_type="ndarray"), axis=0).T
    apart = (centres[one] - centres[other]) / np.abs(centres[one] - centres[other])
    wall, walled = np.nonzero([layer == 0, place == 0, place == side - 1])

    # A pair of discs has two ends, with opposite normals, and a wall's contact has one.
    contact = np.append(np.arange(one.size), np.arange(one.size + wall.size))
    disc = np.concatenate([one, other, walled])
    n = np.concatenate([apart, -apart, np.array([1j, 1, -1])[wall]])
    places = contact.repeat(3), (3 * disc[:, None] + np.arange(3)).ravel()

    def along(direction: Vector, lever: float) -> Matrix:
        entries = np.column_stack([direction.real, direction.imag, np.full(n.size, lever)])
        return sp.csr_array((entries.ravel(), places), (contact[-1] + 1, 3 * side**2))

    return along(n, 0), along(1j * n, -0.5)
