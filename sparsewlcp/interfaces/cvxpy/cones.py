"""CVXPY's cone program as a `Program`, and the way back.

CVXPY minimises ½ xᵀP x + c·x with b − A x in a product of cones. For each logarithm it adds a
variable t and an exponential cone (t, 1, u), which says t ≤ log u. If t has a negative cost and is
used nowhere else, the optimum has t = log u. So t can go, and its cost becomes the weight of u.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp
from cvxpy import settings
from cvxpy.error import SolverError
from scipy.optimize import linprog
from scipy.special import rel_entr

from sparsewlcp.arrays import TINY, Vector, row_lengths
from sparsewlcp.checks.noise import ROUNDING
from sparsewlcp.interfaces.cvxpy.program import Point, Program
from sparsewlcp.problem.arguments import as_matrix

OTHER_CONES = {
    "soc": "a second-order cone (SOC), as for a 2-norm, a root, geo_mean or a quadratic constraint",
    "psd": "a positive semidefinite cone (PSD)",
    "p3d": "a power cone (PowCone3D)",
    "pnd": "a power cone (PowConeND)",
}
NO_LOG = (
    "an exponential cone (ExpCone) that is no logarithm in the objective, as for exp, entr, "
    "log_sum_exp or a log in a constraint"
)


class ConeProgram:
    def __init__(self, data: dict[str, Any]) -> None:
        dims, c, b = data["dims"], data[settings.C], data[settings.B]
        if others := [words for name, words in OTHER_CONES.items() if getattr(dims, name)]:
            raise _refusal(" and ".join(others))
        # The copies lose the zeros that CVXPY stores wherever a parameter is 0.
        A = as_matrix("A", data[settings.A])
        P = as_matrix("P", data.get(settings.P, sp.csr_array((c.size, c.size))))
        self.P, self.c, self.linear = P, c, dims.zero + dims.nonneg

        # A cone's rows are (t, scale, u), and say t ≤ scale log(u / scale).
        first = np.arange(self.linear, b.size, 3)
        logs, self.scale, self.offsets = A[first], b[first + 1], b[first]
        if (row_lengths(logs) != 1).any() or A[first + 1].nnz:
            raise _refusal(NO_LOG)
        self.t, self.slopes = logs.indices, logs.data
        self.gains = c[self.t] / self.slopes  # what a unit of the first row takes off the objective
        uses = np.bincount(A.indices, minlength=c.size) + row_lengths(P)
        if (uses[self.t] > 1).any() or (self.gains < 0).any() or (self.scale < 0).any():
            raise _refusal(NO_LOG)

        self.kept = kept = np.delete(np.arange(c.size), self.t)
        rows = np.append(np.arange(self.linear), first + 2)
        self.program = Program(
            P=(P + P.T)[kept][:, kept] / 2,
            c=c[kept],
            A=A[rows][:, kept],
            b=b[rows],
            w=np.append(np.zeros(self.linear), self.gains * self.scale),
            is_equation=rows < dims.zero,
        )

    def solution(self, point: Point, is_optimal: bool) -> tuple[float, Vector, Vector]:
        """The objective, the variables and the multipliers."""
        program, x = self.program, np.zeros(self.c.size)
        x[self.kept] = inside = self._inside(point.x) if is_optimal else point.x
        u = np.maximum((program.b - program.A @ inside)[self.linear :], TINY)
        x[self.t] = (self.offsets + rel_entr(self.scale, u)) / self.slopes
        cones = [-self.gains, self.gains * (np.log(u / self.scale) - 1)]
        return x @ (self.P @ x / 2 + self.c), x, self._multipliers(point.z, cones)

    def farkas(self, z: Vector) -> Vector:
        return self._multipliers(z, [0 * self.gains] * 2)

    def _multipliers(self, z: Vector, cones: list[Vector]) -> Vector:
        return np.append(z[: self.linear], np.column_stack([*cones, z[self.linear :]]))

    def _inside(self, x: Vector) -> Vector:
        """With a weight of 0, u may end at 0, where CVXPY makes the objective 0 log 0, or NaN.

        A step of the size of rounding avoids that, in a direction in which each such u grows.
        """
        program, bounds = self.program, self.program.bounds
        A, b = program.A[self.linear :], program.b[self.linear :]
        shortfall = ROUNDING * (np.abs(b) + abs(A) @ np.abs(x)) - (b - A @ x)
        on_edge = (program.w[self.linear :] == 0) & (shortfall >= 0) & (row_lengths(A) > 0)
        if not on_edge.any():
            return x
        lengths = abs(A[on_edge]).sum(axis=1)
        ways = [np.where(x == bounds.lower, 0, -np.inf), np.where(x == bounds.upper, 0, np.inf)]
        rows = A[on_edge] / lengths[:, None]
        found = linprog(0 * x, rows, -np.ones(lengths.size), bounds=np.column_stack(ways))
        step = max((shortfall[on_edge] / lengths).max(), np.sqrt(TINY))
        return x + step * found.x if found.success else x


def _refusal(cones: str) -> SolverError:
    return SolverError(
        f"sparsewlcp cannot solve this problem, which needs {cones}. It takes linear constraints, "
        "and an objective of linear terms, convex quadratics and weighted logarithms. "
        "Write the model in those terms, or use another solver."
    )
