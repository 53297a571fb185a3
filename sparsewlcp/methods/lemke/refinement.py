"""Iterative refinement, by pivots.

At a degenerate solution many bases tie, and the data's last digits decide which are feasible. A
path in float64 cannot see those digits, and the polish's block pivots may not find them. But a path
that starts at that point has only them for its b, once s is formed in twice the precision.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from sparsewlcp.arrays import largest
from sparsewlcp.checks.noise import ROUNDING, SMALL_ROW
from sparsewlcp.checks.solution import Candidate, errors_at
from sparsewlcp.compensated import DoubleDouble
from sparsewlcp.methods.lemke.form import StandardForm
from sparsewlcp.methods.lemke.path import LemkePath
from sparsewlcp.methods.lemke.starts import standard
from sparsewlcp.methods.protocol import Context, Kind, Report
from sparsewlcp.newton import NewtonSystem

LEEWAY = 0.5  # of the check's tolerance, as redundant rows may disagree by that
NOTE = "refinement"


def refined(context: Context, ended: LemkePath, most: int, random: Generator) -> Iterator[Report]:
    """Up to `most` more pivots, and then a candidate."""
    newton, problem, scale = context.newton, context.problem, context.newton.scaling.of_data
    x = problem.clipped(_vertex(newton, ended).x)
    if not largest(x) < np.inf:
        return
    errors = errors_at(problem, scale, DoubleDouble(x, 0 * x))
    form = StandardForm.of(problem, scale, x)
    # A row that is all zeros has a tolerance, but no rounding of its own to make up for.
    rounding = np.minimum(errors.tolerance, ROUNDING * (errors.d + SMALL_ROW * errors.scale.s))
    leeway = LEEWAY * rounding[form.owner] * np.sign(form.row_unit)
    form = replace(form, b=(errors.s[form.owner] + leeway) / form.row_unit)
    path = LemkePath(standard(form, random), newton.work)
    taken = np.array([path.pivots.t])
    while taken.size and not path.has_arrived and (most := most - taken.size) > 0:
        *earlier, last = path.cover * taken
        yield Report(x, np.inf, 0.0, float(last), note=NOTE, earlier=np.array(earlier))
        taken = path.advance(min(most, context.stride()))
    point = _vertex(newton, path)
    yield Report(point.x, np.inf, 0.0, note=NOTE, kind=Kind.REPEAT, candidate=Candidate(point))


def _vertex(newton: NewtonSystem, path: LemkePath) -> DoubleDouble:
    """In twice the precision, and exactly on the active bounds."""
    form, z = path.form, path.pivots.z()
    point = DoubleDouble(form.start, 0 * form.start).plus(form.move(z))
    return form.active_set(z).place(newton.problem, point)
