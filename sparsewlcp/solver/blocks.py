"""Solves a block-triangular problem level by level. `presolve/blocks.py` finds the levels."""

from itertools import pairwise

import numpy as np

from sparsewlcp.arrays import Matrix, Vector
from sparsewlcp.checks.solution import Candidate
from sparsewlcp.compensated import DoubleDouble, affine, exact_sum
from sparsewlcp.deadline import time_left
from sparsewlcp.methods.protocol import Kind, Report
from sparsewlcp.newton import Analysis
from sparsewlcp.presolve.blocks import BlockForm
from sparsewlcp.problem.data import WLCP
from sparsewlcp.problem.result import Status
from sparsewlcp.solver.driver import Driver
from sparsewlcp.solver.portfolio import Attempt, Role
from sparsewlcp.solver.run import OUT_OF_TIME, SOLVED, STUCK, Run, Termination


class BlockSolver:
    def __init__(self, form: BlockForm) -> None:
        self.form = form
        self.kept: dict[int, tuple[WLCP, Analysis | None]] = {}  # by group, for solving again

    def solve(self, run: Run, problem: WLCP) -> tuple[DoubleDouble, Termination]:
        """The point, and how the last group that was reached ended."""
        order, M = self.form.order, self.form.M
        vectors = problem.q, problem.w, problem.lower, problem.upper, problem.origin
        q, w, lower, upper, x = (vector[order] for vector in vectors)
        low_order, termination, methods = np.zeros(problem.n), SOLVED, [(0, run.method)]
        for group, (first, last) in enumerate(pairwise(self.form.cuts.tolist())):
            if first == last:
                continue
            own, rows = slice(first, last), M[first:last]
            data = {"w": w[own], "lower": lower[own], "upper": upper[own]}
            x[own] = 0 if group % 2 else np.where(w[own] > 0, lower[own], 0)
            data["q"] = affine(rows, x, q[own]) + rows @ low_order
            if not time_left():
                termination = OUT_OF_TIME
            elif not np.isfinite(data["q"]).all():
                termination = STUCK
            elif group % 2:
                data |= {} if problem.x0 is None else {"x0": problem.x0[order[own]]}
                (x[own], low_order[own]), termination = self._by_driver(run, group, rows, data)
                methods.append((last - first, run.method))
            else:
                x[own], low_order[own] = _closed_form(rows.diagonal(first), **data)
            if termination.status is not Status.SOLVED:
                break
        else:
            run.method = max(methods)[1]  # that of the largest block has done most
        back = np.argsort(order)
        return DoubleDouble(problem.clipped(np.nan_to_num(x[back])), low_order[back]), termination

    def _by_driver(
        self, run: Run, group: int, rows: Matrix, data: dict[str, Vector]
    ) -> tuple[DoubleDouble, Termination]:
        if group in self.kept:
            block, analysis = self.kept[group]
            block = block.changed(**data)
        else:
            columns = slice(*self.form.cuts[group : group + 2])
            block, analysis = WLCP(rows[:, columns], **data), None
        driver = Driver(run, block, analysis)
        termination, best = driver.solve(), driver.best
        self.kept[group] = block, driver.newton.latest
        return best.candidate.point if best.candidate else DoubleDouble(
            best.x, 0 * best.x
        ), termination


def as_attempt(point: DoubleDouble, method: str) -> Attempt:
    """Offer the blocks' point to the whole problem's driver."""
    report = Report(point.x, np.inf, 0.0, note="by blocks", kind=Kind.REPEAT)
    return Attempt(method, lambda _: [report._replace(candidate=Candidate(point))], Role.SHORTCUT)


def _closed_form(d: Vector, q: Vector, w: Vector, lower: Vector, upper: Vector) -> DoubleDouble:
    """For s = d x + q; or where w > 0, for g (d g + q) = w with g = x − lower."""
    root = np.hypot(q, 2 * np.sqrt(d) * np.sqrt(w))
    weighted = exact_sum(lower, np.where(q > 0, 2 * w / (q + root), (root - q) / (2 * d)))
    x = np.where(w > 0, weighted.x, np.clip(-q / d, lower, upper))
    return DoubleDouble(x + 0.0, np.where(w > 0, weighted.low_order, 0))
