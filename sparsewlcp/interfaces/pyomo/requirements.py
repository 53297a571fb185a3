"""What a model asks that its conditions do not say, such as a bound that no condition mentions.

No variable complements such a requirement, so nothing can give way for it: a solution of the
conditions either meets it or does not.
"""

from copy import copy
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import Vector, largest
from sparsewlcp.interfaces.noise import noise_beside, stray_constants
from sparsewlcp.interfaces.pyomo.names import names
from sparsewlcp.interfaces.pyomo.pairs import Pairs
from sparsewlcp.interfaces.pyomo.reader import NOT_FIXED, Side
from sparsewlcp.presolve.row_matching import RowMatching
from sparsewlcp.solver.problem import Problem


def declared_bounds(pairs: Pairs) -> tuple[Vector, Vector]:
    bounds = np.array([each.bounds for each in pairs.model.forms.variables], float).reshape(-1, 2)
    return np.fmax(bounds[:, 0], -np.inf), np.fmin(bounds[:, 1], np.inf)


def asked_sides(pairs: Pairs) -> list[tuple[Any, Side]]:
    """The requirements that are not bounds, each with its component."""
    model, constant = pairs.model, np.flatnonzero(~pairs.kept & (pairs.fixing == NOT_FIXED))
    equations = [(model.components[k], Side(pairs.function[k], 0, 0)) for k in constant]
    return equations + model.requirements


def unmet(pairs: Pairs, declared: tuple[Vector, Vector], x: Vector, tol: float) -> list[Any]:
    """The components that a nonlinear model's solution violates by over `tol` of their terms."""
    forms, asked = pairs.model.forms, asked_sides(pairs)
    outside = [forms.variables[j] for j in np.flatnonzero(np.clip(x, *declared) != x)]
    if not asked:
        return outside
    numbers, lower, upper = np.array([side for _, side in asked]).T
    values = forms.values(x)[rows := numbers.astype(int)]
    slack = tol * np.nan_to_num(abs(forms.jacobian(x, rows)) @ np.abs(x), posinf=0)
    slack[slack == 0] = largest(noise_beside(x))  # as where all its variables are fixed
    is_unlimited = np.isinf(lower) & np.isinf(upper)
    holds = is_unlimited | ((lower - slack <= values) & (values <= upper + slack))
    return outside + [asked[k][0] for k in np.flatnonzero(~holds)]


class Requirements:
    """Those of a linear model: G x + g ≥ 0, and the component that each row comes from."""

    def __init__(self, pairs: Pairs, declared: tuple[Vector, Vector], problem: Problem) -> None:
        model, n, asked = pairs.model, pairs.n, asked_sides(pairs)
        self.lower, self.upper = declared

        # least ≤ F x + f ≤ most, for each variable and then for each side that is asked for.
        forms = [side.form for _, side in asked]
        F = sp.vstack([sp.eye_array(n), model.forms.matrix[forms]], format="csr")
        F.resize(F.shape[0], problem.n)
        f = np.append(np.zeros(n), model.forms.constants[forms])
        least = np.where(self.lower > problem.lower[:n], self.lower, -np.inf)
        most = np.where(self.upper < problem.upper[:n], self.upper, np.inf)
        least = np.append(least, [side.lower for _, side in asked])
        most = np.append(most, [side.upper for _, side in asked])

        low, high = np.flatnonzero(least > -np.inf), np.flatnonzero(most < np.inf)
        self.G = sp.vstack([F[low], -F[high]], format="csr")
        self.g = np.append((f - least)[low], (most - f)[high])
        sources = model.forms.variables + [component for component, _ in asked]
        self.components: list[Any] = [sources[k] for k in np.append(low, high)]

    def without_strays(self, problem: Problem) -> tuple[Problem, Self] | None:
        """Both, with 0 for each constant or bound that is noise. None if there is no such."""
        n, identity, cleaned = problem.n, sp.eye_array(problem.n), copy(self)
        A = sp.vstack([problem.M, identity, identity, self.G], format="csr")
        constants = np.concatenate([problem.q, problem.lower, problem.upper, self.g])
        # As A x ≤ b. A row with only an upper bound asks for s ≤ 0, and one with two for nothing.
        of_rows = 1.0 * np.isinf(problem.upper) - np.isinf(problem.lower) + problem.free
        signs = np.concatenate([of_rows, -np.ones(n), np.ones(n + self.g.size)])
        stray = stray_constants(A, signs * constants, np.pad(problem.free, (0, signs.size - n)))
        if not stray.any():
            return None
        q, lower, upper, cleaned.g = np.split(np.where(stray, 0, constants), [n, 2 * n, 3 * n])
        return Problem(problem.M, q, lower=lower, upper=upper, x0=problem.x0), cleaned

    def violation(self, x: Vector) -> str:
        """In words, if there is any."""
        slack = self.G @ x + self.g
        if not (unmet := np.argsort(slack)[: np.count_nonzero(slack < 0)]).size:
            return ""
        return (
            f"Solving the conditions alone violates {names(self.components[k] for k in unmet)}, by "
            f"up to {-slack.min():.3g}. A bound that may be pressed against belongs in a "
            "condition, as in complements(inequality(0, x, 10), b). "
        )

    def as_box(self, problem: Problem) -> Problem:
        """The LCP in which a variable's row gives way at its declared bounds.

        That is another model, but a monotone one if this is. Where this has many solutions, as when
        prices are fixed only up to a constant, it finds one within the bounds.
        """
        n, box = self.lower.size, RowMatching.of(problem).restated
        lower, upper = box.lower.copy(), box.upper.copy()
        lower[:n] = np.clip(self.lower, lower[:n], upper[:n])
        upper[:n] = np.clip(self.upper, lower[:n], upper[:n])
        return Problem(box.M, box.q, lower=lower, upper=upper)

    def added_to(self, problem: Problem, x: Vector) -> Problem:
        """An LCP whose solutions are those that meet them: their multipliers are in no row."""
        M, zeros = sp.vstack([problem.M, self.G], format="csr"), np.zeros(self.g.size)
        M.resize(M.shape[0], M.shape[0])
        return Problem(
            M,
            np.append(problem.q, self.g),
            lower=np.append(problem.lower, zeros),
            upper=np.append(problem.upper, zeros + np.inf),
            x0=np.append(x, zeros),
        )
