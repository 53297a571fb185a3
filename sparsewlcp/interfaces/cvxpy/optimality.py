"""A program's optimality conditions, which are a monotone weighted LCP in x and z.

| unknown | its s | bounds | weight |
| x | P x + c + Aᵀz | from the rows with one variable | of a logarithm of x_j alone |
| z | b − A x | z ≥ 0, or none for an equation | w |
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import Vector
from sparsewlcp.interfaces.cvxpy.program import Point, Program
from sparsewlcp.solver.problem import Problem


class Conditions:
    def __init__(self, program: Program) -> None:
        self.program, self.n = program, program.c.size
        self.rows = np.flatnonzero(~program.bounds.replaced & (program.b < np.inf))
        self.A = program.A[self.rows]

    def problem(self, start: Point | None) -> Problem:
        program, bounds, rows = self.program, self.program.bounds, self.rows
        return Problem(
            sp.block_array([[program.P, self.A.T], [-self.A, None]], format="csr"),
            q=np.append(program.c, program.b[rows]),
            w=np.append(bounds.w, program.w[rows]),
            lower=np.append(bounds.lower, np.where(program.is_equation[rows], -np.inf, 0)),
            upper=np.append(bounds.upper, np.full(rows.size, np.inf)),
            x0=None if start is None else np.append(start.x, start.z[rows]),
        )

    def point(self, unknowns: Vector, s: Vector) -> Point:
        x = unknowns[: self.n]
        z = self.program.bounds.multipliers_at(x, s[: self.n])
        z[self.rows] = unknowns[self.n :]
        return Point(x, z)

    def farkas(self, certificate: Vector) -> Vector | None:
        """Multipliers that show the constraints to be infeasible, if the certificate is just that.

        One with a part in x may instead be a direction in which the objective falls for ever.
        """
        if certificate[: self.n].any():
            return None
        z = self.program.bounds.multipliers(certificate[self.n :] @ self.A)
        z[self.rows] = certificate[self.n :]
        return z


def feasibility(program: Program) -> Program:
    """With ½ ‖x‖² in place of P and c, there is an optimum just when there is a feasible point."""
    return replace(program, P=sp.eye_array(program.c.size, format="csr"), c=0 * program.c)
