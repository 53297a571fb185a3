"""One of Lemke's paths: the solutions of w = A z + b + t d, from t = ∞ down to 0.

The variables are numbered w, then z, then t. A basis holds t, and one of w_i and z_i for every i
but one. When a variable leaves, its partner enters, and that one rule traces the whole path.

Ties need no lexicographic rule. A degenerate vertex with t > 0 would put d in the span of b and
n − 2 columns, and a d with a random part lies in no such plane. So however degenerate the data,
ties come only at t = 0, which is the end.
"""

from time import perf_counter

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import Vector, largest
from sparsewlcp.backends import BreakdownError
from sparsewlcp.backends.direct.basis import Basis
from sparsewlcp.methods.lemke.starts import Start
from sparsewlcp.problem.work import Work

LEAST_PIVOT = 1e-11  # of its column's largest entry; what is smaller may be the rounding of a zero
# The share of t by which a variable may overstep its bound, so that a larger pivot is taken
# (Harris, 1973), or t's own. It is far below the random part of t d.
SLACK = 1e-9
VANISHED = 1e-14  # of its first value: a t that is only rounding


class LemkePath:
    def __init__(self, start: Start, work: Work) -> None:
        form, n = start.form, start.rates.size
        self.form, self.work = form, work
        z_rates = start.rates * start.basic
        d = start.rates - z_rates - form.A @ z_rates
        self.cover = largest(d * form.row_unit)  # the most that t = 1 adds to an s
        columns = sp.hstack([sp.eye_array(n), -form.A, sp.csr_array(-d[:, None])], format="csc")
        self.basis = Basis(columns, np.arange(n) + n * start.basic)
        self.values = np.zeros(2 * n + 1)
        self.lower = np.zeros(2 * n + 1)
        self.upper = np.concatenate([np.full(n, np.inf), form.room, [np.inf]])
        self.z, self.artificial = self.values[n:-1], 2 * n
        self.ray: Vector | None = None  # the direction of z, if the path has ended in one
        self._factor()

        # Coming in along the ray, this is the first variable to reach 0.
        needed = -self.values[self.basis.chosen] / start.rates
        self.entering, self.direction, self.t_place = self.artificial, 1.0, int(needed.argmax())
        self.first_t = max(float(needed[self.t_place]), 0.0)
        if self.first_t > 0:
            self._step(start.rates, self.first_t, self.t_place)

    @property
    def t(self) -> float:
        return float(self.values[-1])

    @property
    def has_arrived(self) -> bool:
        """Where rows are redundant, t may fade away and never leave the basis."""
        return self.t <= VANISHED * self.first_t

    def pivot(self) -> None:
        """Follow the edge of the entering variable to its end, or else set `ray`."""
        if self.basis.is_stale:
            self._sort()
            self._factor()
        chosen, entering = self.basis.chosen, self.entering
        rates = self._solve(self.basis.column(entering)) * -self.direction
        if not (scale := largest(rates)) < np.inf:
            raise BreakdownError("the basis is singular")
        ahead = np.where(rates < 0, self.lower[chosen], self.upper[chosen]) - self.values[chosen]
        pivots = np.abs(rates)
        lengths = np.where(pivots > LEAST_PIVOT * scale, ahead / rates, np.inf)
        tied = lengths <= (lengths + SLACK * min(self.t, self.first_t) / pivots).min()
        place = self.t_place if tied[self.t_place] else int((pivots * tied).argmax())
        length, room = max(lengths[place], 0), self.upper[entering] - self.lower[entering]
        if length < room:
            self._step(rates, length, place)
        elif room < np.inf:
            self.values[chosen] += room * rates
            self._rest(entering, self.direction)
        else:
            edge = np.zeros_like(self.values)
            edge[chosen], edge[entering] = rates, self.direction
            self.ray = np.maximum(edge[chosen.size : -1], 0)

    def _step(self, rates: Vector, length: float, place: int) -> None:
        entering, leaving = self.entering, int(self.basis.chosen[place])
        self.values[self.basis.chosen] += length * rates
        self.values[entering] += length * self.direction
        self.basis.exchange(place, entering, rates * -self.direction)
        self._rest(leaving, -1.0 if entering == self.artificial else rates[place])

    def _rest(self, variable: int, direction: float) -> None:
        """Put a variable on the bound that it has run into, and let its partner enter."""
        n = self.z.size
        self.values[variable] = (self.upper if direction > 0 else self.lower)[variable]
        if variable == self.artificial:
            return
        i = variable % n
        at_top = self.z[i] == self.form.room[i]
        self.lower[i], self.upper[i] = (-np.inf, 0) if at_top else (0, np.inf)
        self.entering, self.direction = (variable + n) % (2 * n), -1.0 if at_top else 1.0

    def _sort(self) -> None:
        """Put each variable in its own row's place, and t in the one that is left."""
        chosen, n = self.basis.chosen.copy(), self.z.size
        self.t_place = self.entering % n
        self.basis.chosen[np.where(chosen == self.artificial, self.t_place, chosen % n)] = chosen

    def _factor(self) -> None:
        """Work out the basic variables afresh too, which drops the rounding of earlier steps."""
        basis, started = self.basis, perf_counter()
        self.work.factorisations += 1
        self.system = system = self.work.begin(basis.chosen.size)
        try:
            basis.factor()
        finally:
            system.backend, system.factor_size = basis.name, basis.factor_size
            system.factor_seconds = perf_counter() - started
        self.values[basis.chosen] += self._solve(self.form.b - basis.columns @ self.values)

    def _solve(self, rhs: Vector) -> Vector:
        started, x = perf_counter(), self.basis.solve(rhs)
        self.system.solve_seconds += perf_counter() - started
        return x
