"""The solver object that CVXPY calls."""

from typing import Any

import numpy as np
from cvxpy import settings
from cvxpy.constraints import PSD, SOC, ExpCone, NonNeg, PowCone3D, PowConeND, Zero
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values

from sparsewlcp.arrays import Vector
from sparsewlcp.interfaces.cvxpy.cones import ConeProgram
from sparsewlcp.interfaces.cvxpy.outcome import Outcome, solve_program
from sparsewlcp.solver.options import check_exact_options

# The last four are let in only to be refused by name. CVXPY's own refusal gives no reason.
CONES: list[Any] = [Zero, NonNeg, ExpCone, SOC, PSD, PowCone3D, PowConeND]
CITATION = """@misc{sparsewlcp,
  author = {{The sparsewlcp developers}},
  title = {sparsewlcp: large sparse weighted linear complementarity problems},
  year = {2026}
}"""


class SparseWLCP(ConicSolver):
    """A CVXPY solver for linear, quadratic and logarithmic objectives under linear constraints.

    Parameters
    ----------
    **options
        Those of `sparsewlcp.solve`. They may be given to `problem.solve` instead, which has the
        last word. `method` must be given here, since CVXPY keeps that name for itself.

    Examples
    --------
    >>> import cvxpy as cp
    >>> x = cp.Variable(2)
    >>> problem = cp.Problem(cp.Maximize([3, 1] @ cp.log(x)), [cp.sum(x) <= 8])
    >>> _ = problem.solve(solver=SparseWLCP())
    >>> problem.status, x.value.round(12)
    ('optimal', array([6., 2.]))
    """

    SUPPORTED_CONSTRAINTS = CONES
    EXP_CONE_ORDER: Any = 0, 1, 2

    def __init__(self, **options: Any) -> None:
        super().__init__()
        check_exact_options("CVXPY", **options)
        self._options = options

    def __eq__(self, other: object) -> bool:
        """CVXPY keeps its compiled problem and the warm start while the solver compares equal."""
        return isinstance(other, SparseWLCP) and self._options == other._options

    def __hash__(self) -> int:
        return hash(self.name())

    def name(self) -> str:
        return "SPARSEWLCP"

    def import_solver(self) -> None:
        """There is nothing more to import."""

    def supports_quad_obj(self) -> bool:
        return True

    def cite(self, data: Any) -> str:
        return CITATION

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: dict[str, Any] | None = None,
    ) -> tuple[ConeProgram, Outcome]:
        options = self._options | solver_opts | ({"verbose": True} if verbose else {})
        options.pop("use_quad_obj", None)  # meant for the compiler
        check_exact_options("CVXPY", **options)
        cones, cache = ConeProgram(data), {} if solver_cache is None else solver_cache
        with np.errstate(all="ignore"):
            earlier = cache.get(self.name()) if warm_start else None
            outcome = cache[self.name()] = solve_program(cones.program, earlier, options)
        return cones, outcome

    def invert(self, solution: tuple[ConeProgram, Outcome], inverse_data: Any) -> Solution:
        cones, outcome = solution
        results = outcome.results
        statistics = {
            settings.SOLVE_TIME: sum(result.seconds for result in results),
            settings.NUM_ITERS: sum(result.iterations for result in results),
            settings.EXTRA_STATS: results[0] if results else None,
        }

        def by_constraint(z: Vector) -> Any:
            constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
            return get_dual_values(z, extract_dual_value, constraints)

        if outcome.point is None:
            duals = {} if outcome.farkas is None else by_constraint(cones.farkas(outcome.farkas))
            return failure_solution(outcome.status, statistics, duals)
        with np.errstate(all="ignore"):
            value, x, z = cones.solution(outcome.point, outcome.status != settings.USER_LIMIT)
        value += inverse_data[settings.OFFSET]
        primal = {inverse_data[self.VAR_ID]: x}
        return Solution(outcome.status, value, primal, by_constraint(z), statistics)
