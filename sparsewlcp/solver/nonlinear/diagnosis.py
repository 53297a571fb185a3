"""What a failed nonlinear solve can tell its caller about the model."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from sparsewlcp.arrays import Indices, Vector, every
from sparsewlcp.checks.nonlinear import natural_residuals
from sparsewlcp.methods.nonlinear.merit import row_merits
from sparsewlcp.presolve.scaling import Scale
from sparsewlcp.problem.nonlinear import NAMED, NCP, Point

WORST = 0.1  # of the worst row's merit, down to which others are named with it
AWAY = 0.01  # of its size: how far each unknown moves off any bound, kink or special value
STEP = 1e-5  # of its size, where a central difference is at its best: about ε^⅓
LONGER = 100  # times that, a second step shows what truncation and rounding have put in
WRONG = 1e-4  # of a row's terms. The differences are far more accurate, and a slip far less.


def findings(problem: NCP, point: Point, scale: Scale) -> str:
    """In sentences. The likeliest cause comes first."""
    undefined_at = problem.undefined_at  # before the comparison adds its own
    sentences = [_wrong_derivatives(problem, point, scale), _worst_rows(problem, point, scale)]
    if undefined_at is not None and not every(np.isfinite(s := problem.s_at(undefined_at))):
        sentences.append(f"At a trial point, {problem.undefined(undefined_at, s)}.")
    (lower, upper), bounds, x = problem.domain, problem.bounds, point.x
    held = ((x == lower) & (x > bounds.lower)) | ((x == upper) & (x < bounds.upper))
    if held.any():
        sentences.append(
            f"The declared bounds stop {problem.unknowns(np.flatnonzero(held))}. Widen them, or "
            "put them in a condition, as in complements(inequality(0, x, 10), b)."
        )
    sentences.append(problem.advice)
    return " ".join(filter(None, sentences))


def _worst_rows(problem: NCP, point: Point, scale: Scale) -> str:
    merits = np.abs(row_merits(problem.bounds, scale, point.x, point.s))
    worst = np.argsort(-merits, kind="stable")[:NAMED]
    r = np.abs(natural_residuals(problem, point))
    named = [
        f"{problem.rows([i])} by {r[i]:.2g}" for i in worst if merits[i] > WORST * merits.max()
    ]
    return f"The worst rows miss their conditions: {', '.join(named)}." if named else ""


def _wrong_derivatives(problem: NCP, point: Point, scale: Scale) -> str:
    if not problem.told_by:
        return ""
    random, (lower, upper) = np.random.default_rng(0), problem.domain
    sizes = np.where(point.x != 0, np.abs(point.x), scale.x)
    sizes = np.minimum(np.maximum(sizes, AWAY * scale.x), upper - lower)
    moves = sizes * problem.inwards(point.x) * random.uniform(0.5, 1, (2, problem.n))
    x = problem.clipped(point.x + AWAY * moves[0])
    if not (beside := problem.point(x, problem.s_at(x))):
        return ""
    entries = [
        f"that of {problem.rows([i])} by {problem.unknowns([j])} is {given:.6g}, "
        f"where differences give {found + 0:.6g}"
        for i, j, given, found in islice(_Comparison(problem, beside, STEP * moves[1]), NAMED + 1)
    ]
    if not entries:
        return ""
    listed = "; ".join(entries[:NAMED] + ["and there are more"] * (len(entries) > NAMED))
    fault = "The Jacobian is wrong" if problem.told_by == "jacobian" else "`sparsity` lacks entries"
    return f"{fault}. Of the derivatives near x, {listed}."


class _Comparison:
    """One step in all unknowns shows the wrong rows, and bisection their wrong columns.

    So it needs no pattern, and finds entries that are missing too, in some log n calls of F each.
    """

    def __init__(self, problem: NCP, point: Point, steps: Vector) -> None:
        self.problem, self.point, self.steps = problem, point, steps
        self.tolerance = WRONG * point.terms(steps)

    def __iter__(self) -> Iterator[tuple[int, int, float, float]]:
        """The row, the column, the given derivative and the difference quotient."""
        columns = np.flatnonzero(self.steps)
        errors = self._errors(columns)
        for row in np.argsort(-errors, kind="stable")[: min(np.count_nonzero(errors), NAMED + 1)]:
            yield from self._in_row(int(row), columns)

    def _in_row(self, row: int, columns: Indices) -> Iterator[tuple[int, int, float, float]]:
        if columns.size == 1:
            problem, column = self.problem, int(columns[0])
            # Differences in a given pattern can be wrong only by what is not in it.
            if problem.jacobian or not problem.differences.has(row, column):
                found = self._change(columns, 1.0)[row] / self.steps[column]
                yield row, column, self.point.linear.M[row, column], found
            return
        for half in np.array_split(columns, 2):
            if self._errors(half)[row]:
                yield from self._in_row(row, half)

    def _errors(self, columns: Indices) -> Vector:
        """Relative, and 0 where the two agree, or the difference changes as much with its step."""
        found, rough = self._change(columns, 1.0), self._change(columns, LONGER)
        error = np.abs(found - self.point.linear.matrix.times(self._along(columns)))
        noise = 2 * np.abs(found - rough) + 100 * np.spacing(np.abs(self.point.s))
        return np.where(error > self.tolerance + noise, error / (error + self.tolerance), 0)

    def _change(self, columns: Indices, factor: float) -> Vector:
        """Per unit of `factor`. NaN in a row that is far from linear over so long a step."""
        problem, x, step = self.problem, self.point.x, factor * self._along(columns)
        ahead, behind = (problem.s_at(problem.clipped(y)) for y in (x + step, x - step))
        bend, rounding = np.abs(ahead + behind - 2 * self.point.s), 8 * np.spacing(np.abs(ahead))
        is_resolved = bend <= np.abs(ahead - behind) / 2 + rounding
        return np.where(is_resolved, (ahead - behind) / (2 * factor), np.nan)

    def _along(self, columns: Indices) -> Vector:
        step = np.zeros(self.problem.n)
        step[columns] = self.steps[columns]
        return step
