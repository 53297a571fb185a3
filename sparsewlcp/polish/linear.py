"""The equations of an active set, linearised at a solution, for any number of right-hand sides."""

from collections import deque

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import lsmr

from sparsewlcp.arrays import Vector, largest
from sparsewlcp.checks.noise import NOISE
from sparsewlcp.compensated import DoubleDouble
from sparsewlcp.newton import ActiveSet, Factorisation, NewtonSystem, regularisations
from sparsewlcp.polish.refinement import Refined, refine
from sparsewlcp.presolve.scaling import Scale
from sparsewlcp.problem.data import WLCP

LSMR_STEPS = 4  # for each unknown; one would do but for rounding


class LinearSystem:
    """(M + D) u + b = 0, with u = 0 and no equation where D is infinite."""

    def __init__(self, newton: NewtonSystem, D: Vector, x: Vector, scale: Scale) -> None:
        self.active, self.scale = np.isinf(D), scale
        A = newton.problem.M + sp.diags_array(np.where(self.active, 0, D))
        self.equations = WLCP(A, 0, lower=-np.inf)
        # A right-hand side with a share in every direction is solved only if none is singular.
        probe = scale.s * np.random.default_rng(0).uniform(1, 2, x.size) * ~self.active
        tried = []
        for rho in regularisations(newton.problem, scale):
            tried.append(factors := newton.factor(D, x, scale, rho))
            if (last := self._refine(factors, probe)).converged or last.null_vector is not None:
                break
        self.is_invertible = last.errors.worst <= 1  # as it is stored
        self.is_singular = not last.converged or last.errors.null_residual(last.point.x) <= 1
        self.factors = tried[0 if self.is_singular else -1]

    def solve(self, b: Vector) -> Vector:
        """If the system is singular, the smallest solution; if there is none, by least squares."""
        b = b * ~self.active
        if not (size := largest(b, self.scale.s)):
            return np.zeros_like(b)
        last = self._refine(self.factors, b / size)
        if not self.is_singular or last.converged or last.errors.are_acceptable(last.null_vector):
            return size * last.point.x
        left, right = ~self.active / self.scale.s, ~self.active * self.scale.x
        A, most = sp.csr_array(self.equations.M * right * left[:, None]), LSMR_STEPS * b.size
        u: Vector = right * lsmr(A, -left * b, atol=NOISE, btol=NOISE, maxiter=most)[0]
        return u

    def _refine(self, factors: Factorisation, b: Vector) -> Refined:
        problem, zero = self.equations.changed(q=b), DoubleDouble(0 * b, 0 * b)
        steps = refine(problem, ActiveSet(self.active, self.active), factors, zero)
        return deque(steps, maxlen=1)[0]
