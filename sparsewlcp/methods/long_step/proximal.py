"""The size of the proximal term ρ P Δx, which keeps a step's matrix regular.

It adds ρ_j P_j Δx_j to row j of r, and x_j times that to the gap. If either is too much, r stays
while the gap collapses. So ρ_j follows the last step (Pougkakiotis and Gondzio, 2021).
"""

import numpy as np

from sparsewlcp.arrays import TINY, Vector

# It is at most what fixed pivots need, which is √ε where it is itself the pivot,
MOST_RHO, MOST_SADDLE_POINT_RHO = 1e-10, 1e-8
# and at least what keeps a pivot from being zero, or there from being lost in a row's rounding.
LEAST_RHO, LEAST_SADDLE_POINT_RHO = 1e-18, 1e-14
GROWTH = 10  # in an iteration, or an unknown would be freed and held in turn
SHARE_OF_R = 0.01  # which is all that the term may take up in a step outwards


class ProximalTerm:
    def __init__(self, n: int, saddle_point: bool) -> None:
        self.saddle_point = saddle_point
        self.least = LEAST_SADDLE_POINT_RHO if saddle_point else LEAST_RHO
        self.most = MOST_SADDLE_POINT_RHO if saddle_point else MOST_RHO
        self.rho = np.full(n, self.most)

    def fit(self, gap: float, in_gap: Vector, infeasibility: float, in_r: Vector | None) -> None:
        """To what a unit of each ρ_j added to the gap, and in a step outwards to r.

        An unknown that has far to go is then not held back, and the others keep their safe pivots.
        """
        rho = (gap or infeasibility) / (in_gap + TINY)
        if in_r is not None:
            rho = np.minimum(rho, SHARE_OF_R * infeasibility / (in_r + TINY))
        if not self.saddle_point:  # no pivot needs it, and an uneven term steers along null vectors
            rho[:] = rho.min()
        self.rho = np.clip(np.minimum(rho, GROWTH * self.rho), self.least, self.most)
