"""Any bounds, as the one kind that the pivots know: w = A z + b with 0 ≤ z ≤ room.

Each z is a move away from the start, up or down, in scaled units. An unknown that can go both ways
has two, with opposite rows and columns, and a fixed one has none. So the start is z = 0, no basis
has to be found for the free unknowns, and A is monotone or copositive-plus wherever M is.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import Indices, Mask, Matrix, Vector, compiled, with_values
from sparsewlcp.checks.noise import ROUNDING
from sparsewlcp.checks.residual import Rows
from sparsewlcp.kernels.csr import Csr
from sparsewlcp.kernels.entries import scaled, transposed
from sparsewlcp.kernels.sparsity import Sparsity
from sparsewlcp.lazy import lazy
from sparsewlcp.newton import ActiveSet
from sparsewlcp.presolve.scaling import Scale
from sparsewlcp.presolve.structure import nonmonotone_rows
from sparsewlcp.problem.data import WLCP


@dataclass(frozen=True)
class StandardForm:
    problem: WLCP
    start: Vector
    owner: Indices  # the unknown that each z moves,
    unit: Vector  # and how far for z = 1, with the sign of its direction
    row_unit: Vector  # and the s for w = 1
    A: Matrix
    b: Vector
    room: Vector

    @classmethod
    def of(cls, problem: WLCP, scale: Scale, start: Vector) -> "StandardForm":
        up, down = (start < problem.upper).nonzero()[0], (start > problem.lower).nonzero()[0]
        owner, sign = np.concatenate([up, down]), np.ones(up.size + down.size)
        sign[up.size :] = -1
        unit, row_unit = sign * scale.x[owner], sign * scale.s[owner]
        is_as_written = up.size == problem.n and not down.size
        A = problem.M if is_as_written else sp.csr_array(problem.M[owner][:, owner])
        A = with_values(A, scaled(compiled(A), 1 / row_unit, unit))
        # A row that only fixed unknowns enter has no other scale, so its rounding must not count.
        s, _, d = Rows.at(problem, start)
        b = np.where(np.abs(s) > ROUNDING / 2 * d, s, 0)[owner] / row_unit
        room = (np.concatenate([problem.upper[up], problem.lower[down]]) - start[owner]) / unit
        return cls(problem, start, owner, unit, row_unit, A, b, room)

    @lazy
    def transpose(self) -> Csr:
        data, indices, indptr = transposed(compiled(self.A))
        return Csr(Sparsity(indptr, indices, self.b.size), data)

    @lazy
    def constraints(self) -> Mask:
        """Of the problem's rows: equations, and those that mirror their multiplier's column."""
        problem = self.problem
        mirrored = (problem.diagonal == 0) & (nonmonotone_rows(problem) == 0)
        constraints: Mask = problem.free | mirrored
        return constraints

    def column(self, j: int) -> Vector:
        """Of A."""
        return compiled(self.A).times(1.0 * (np.arange(self.b.size) == j))

    def move(self, z: Vector | Mask) -> Vector:
        """The change in x."""
        return np.bincount(self.owner, self.unit * z, self.problem.n).astype(float, copy=False)

    def point(self, z: Vector) -> Vector:
        return self.problem.clipped(self.start + self.move(z))

    def active_set(self, z: Vector) -> ActiveSet:
        """The active bounds. Scaling rounds, so z says which have been reached, and not x."""
        moved, reached = self.move(z > 0), self.move(z == self.room)
        low, high = (
            (self.start == bound) & (moved == 0)
            for bound in (self.problem.lower, self.problem.upper)
        )
        return ActiveSet(low | (reached < 0), high | (reached > 0))
