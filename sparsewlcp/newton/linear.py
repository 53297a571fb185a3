"""The equations of an active set, linearised at a solution, for any number of right-hand sides."""

from collections import deque

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import lsmr

from sparsewlcp.arrays import Vector, largest
from sparsewlcp.checks import NOISE, is_excused, resistance
from sparsewlcp.compensated import Precise
from sparsewlcp.newton.active_set import ActiveSet
from sparsewlcp.newton.refinement import Step, refine, regularisations
from sparsewlcp.newton.system import Factorisation, NewtonSystem
from sparsewlcp.scaling import Sizes
from sparsewlcp.wlcp import WLCP

STEPS = 4  # of lsmr for each unknown; one would do but for rounding


class LinearSystem:
    """(M + D) u + b = 0, with u = 0 and no equation where D is infinite."""

    def __init__(self, newton: NewtonSystem, diagonal: Vector, x: Vector, sizes: Sizes) -> None:
        self.held, self.sizes = np.isinf(diagonal), sizes
        M = newton.analysis.M
        self.equations = WLCP(
            M + sp.diags_array(np.where(self.held, 0, diagonal)), 0, lower=-np.inf
        )
        # A right-hand side with a share in every direction is solved only if none is singular.
        probe = sizes.s * np.random.default_rng(0).uniform(1, 2, x.size) * ~self.held
        tried = []
        for regularisation in regularisations(newton.scaling.problem, sizes):
            tried.append(factors := newton.factor(diagonal, x, sizes, regularisation))
            problem, step = self._refine(factors, probe)
            if step.converged:
                self.singular = resistance(problem, step.errors, step.point.x) <= 1
                break
            self.singular = True
            if step.null is not None:
                break
        self.factors = tried[0 if self.singular else -1]

    def solve(self, b: Vector) -> Vector:
        """If the system is singular, the smallest solution; if there is none, by least squares."""
        b = b * ~self.held
        if not (scale := largest(b / self.sizes.s)):
            return np.zeros_like(b)
        problem, step = self._refine(self.factors, b / scale)
        if not self.singular or step.converged:
            return scale * step.point.x
        if is_excused(problem, step.point.x, step.errors, step.null):
            return scale * step.point.x
        left, right = ~self.held / self.sizes.s, ~self.held * self.sizes.x
        A = sp.csr_array(problem.M * right * left[:, None])
        u: Vector = right * lsmr(A, -left * b, atol=NOISE, btol=NOISE, maxiter=STEPS * b.size)[0]
        return u

    def _refine(self, factors: Factorisation, b: Vector) -> tuple[WLCP, Step]:
        problem, zero = self.equations.changed(q=b), np.zeros_like(b)
        steps = refine(problem, ActiveSet(self.held, self.held), factors, Precise(zero, zero))
        return problem, deque(steps, maxlen=1)[0]
