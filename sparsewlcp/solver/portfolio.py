"""What each name of a method runs: a list of attempts, which the driver takes in turn."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from enum import Enum, auto
from functools import partial
from itertools import chain
from typing import NamedTuple

from sparsewlcp.arrays import some
from sparsewlcp.backends.auto import FULL
from sparsewlcp.methods import Method
from sparsewlcp.methods.active_set import active_set
from sparsewlcp.methods.lemke.method import (
    NEW_PATH,
    USUAL_LENGTH,
    lemke,
    lemke_after_a_ray,
    lemke_briefly,
)
from sparsewlcp.methods.long_step.method import (
    ITERATIONS,
    cold_path,
    dominant_path,
    feasible_path,
    warm_path,
)
from sparsewlcp.methods.paper.method import CorrectorPredictor, FullNewton, PaperMethod
from sparsewlcp.methods.protocol import Context, Report
from sparsewlcp.methods.smoothing import smoothing, smoothing_from_seeds
from sparsewlcp.methods.start import given_start
from sparsewlcp.presolve.structure import nonmonotone_entries, nonmonotone_rows
from sparsewlcp.solver.monitor import monitored
from sparsewlcp.solver.monotonicity import is_known_monotone

ROOM = 100  # iterations; of fewer, active sets that fail could leave too few for a path
FEW_TO_PIVOT = 500  # unknowns, up to which pivoting is the quicker bet even if M is sparse
EARLY_PIVOTS = 40  # times the briefest of Lemke's limits, which cost about as much as a failed path
FEW_TO_SEED = 100  # unknowns, beyond which seeded starts are all but hopeless
PIVOT_ENTRIES = 100  # a pivot costs a pass over M, and over so many entries for each unknown
PIVOTING_ENTRIES = 3e10  # what all pivots may cost under auto, which is up to half a minute
# The defaults for max_iter.
ACTIVE_SETS = 1000  # single pivots can take hundreds
PIVOTS = 100_000  # enough for most games of some hundreds of strategies
SMOOTHING_STEPS = 5000  # room for several spells without progress
OWN_ITERATIONS = 10_000  # a short-step method takes some 50 √n

FOREST_PIVOTS = "forest-pivots"
JOSEPHY_NEWTON = "josephy-newton"


class Role(Enum):
    SHORTCUT = auto()  # cheap and often in vain, so what follows it is no restart
    MAIN = auto()
    HEURISTIC = auto()  # dear and with no guarantee, so a certificate is searched for first


class Attempt(NamedTuple):
    method: str
    reports: Callable[[Context], Iterable[Report]]
    role: Role = Role.MAIN
    when: Callable[[Context], bool] = lambda _: True


class Portfolio(NamedTuple):
    name: str  # for the result, unless an attempt says otherwise
    attempts: Sequence[Attempt]
    max_iter: int  # the default, with `per_unknown` more for each unknown
    per_unknown: int = 0
    exact: bool = True  # or else it is not polished, and is stopped by the paper's rule
    takes_weights: bool = True
    own: bool = False  # whether it is on the public interface, and so gets no blocks or warm start


def _has_x0(context: Context) -> bool:
    return context.problem.x0 is not None


def _is_small(context: Context) -> bool:
    return context.problem.n <= FEW_TO_SEED


def _suits_active_sets(context: Context) -> bool:
    """Without a diagonal in each row, most active sets are singular. Weights need a start."""
    started = _has_x0(context) or not context.problem.box.has_weights
    return context.problem.has_positive_diagonal and started and context.max_iter >= ROOM


def _may_be_sufficient(context: Context) -> bool:
    """Unless a diagonal entry or a 2 × 2 minor shows that M is not P*(κ)."""
    return not some(nonmonotone_rows(context.problem) > 0)


def _may_not_be_monotone(context: Context) -> bool:
    return not is_known_monotone(context.problem)


def _suits_seeds(context: Context) -> bool:
    return _is_small(context) and _may_not_be_monotone(context)


def _suits_pivots(context: Context, first: bool) -> bool:
    problem, n = context.problem, context.problem.n
    quicker = n <= FEW_TO_PIVOT or problem.M.nnz >= FULL * n * n
    in_turn = first == (quicker and context.max_iter >= USUAL_LENGTH * n)
    return in_turn and not problem.weighted.size and _may_not_be_monotone(context)


def _suits_pivots_at_once(context: Context) -> bool:
    """A small M that is plainly not P*(κ), as a game's is, gives a path no promise."""
    problem, n = context.problem, context.problem.n
    has_room = n <= FEW_TO_PIVOT and context.max_iter >= 2 * EARLY_PIVOTS * (n + NEW_PATH)
    if not has_room or problem.box.has_weights or _has_x0(context) or _may_be_sufficient(context):
        return False
    # Equations in another order may only seem so.
    return not problem.box.has_free or some(
        nonmonotone_entries(problem.M, problem.fixed | problem.free) > 0
    )


def _early_pivots(context: Context) -> Iterator[Report]:
    return _pivots_up_to(EARLY_PIVOTS * (context.problem.n + NEW_PATH), context, lemke_briefly)


def _affordable_pivots(context: Context) -> Iterator[Report]:
    n, entries = context.problem.n, context.problem.M.nnz
    most = min(PIVOTING_ENTRIES / (entries + PIVOT_ENTRIES * n), PIVOTS + USUAL_LENGTH * n)
    return _pivots_up_to(int(most), context, lemke, lemke_after_a_ray)


def _pivots_up_to(
    most: int, context: Context, *methods: Callable[[Context], Iterable[Report]]
) -> Iterator[Report]:
    limited = context._replace(stride=lambda: min(context.stride(), most))
    for report in chain.from_iterable(method(limited) for method in methods):
        yield report
        most -= 1 if report.earlier is None else 1 + report.earlier.size
        if most < 1:
            return


START = Attempt("", given_start, Role.SHORTCUT)
LONG_STEP = [
    START,
    Attempt("long-step", warm_path, when=_has_x0),
    Attempt("long-step", cold_path),
    Attempt("long-step", feasible_path),
    Attempt("long-step", dominant_path, Role.HEURISTIC),
]
AUTO = [
    Attempt("active-set", partial(active_set, single_pivots=0), Role.SHORTCUT, _suits_active_sets),
    Attempt("lemke", _early_pivots, Role.SHORTCUT, _suits_pivots_at_once),
    *LONG_STEP[:-1],
    Attempt("long-step", dominant_path, Role.HEURISTIC, _may_be_sufficient),
    Attempt("lemke", _affordable_pivots, Role.HEURISTIC, partial(_suits_pivots, first=True)),
    Attempt("smoothing", smoothing, Role.HEURISTIC, _may_not_be_monotone),
    Attempt("smoothing", smoothing_from_seeds, Role.HEURISTIC, _suits_seeds),
    Attempt("lemke", _affordable_pivots, Role.HEURISTIC, partial(_suits_pivots, first=False)),
]
LEMKE = [START, Attempt("lemke", lemke), Attempt("lemke", lemke_after_a_ray, Role.HEURISTIC)]
SMOOTHING = [
    START,
    Attempt("smoothing", smoothing),
    Attempt("smoothing", smoothing_from_seeds, Role.HEURISTIC, _is_small),
]


def portfolio_of(method: Method) -> Portfolio:
    """For an object with `iterates`. It runs once, and on the whole problem."""
    name = str(getattr(method, "name", type(method).__name__))
    exact = bool(getattr(method, "exact", True))
    # The paper's methods need no limit: μ falls at the rate that θ sets, or they report a stall.
    max_iter = sys.maxsize if isinstance(method, PaperMethod) else OWN_ITERATIONS
    attempt = Attempt(name, partial(monitored, method, exact))
    return Portfolio(name, [attempt], max_iter, exact=exact, own=True)


METHODS = {
    "auto": Portfolio("long-step", AUTO, ITERATIONS + PIVOTS + SMOOTHING_STEPS, USUAL_LENGTH),
    "long-step": Portfolio("long-step", LONG_STEP, ITERATIONS),
    "active-set": Portfolio("active-set", [Attempt("active-set", active_set)], ACTIVE_SETS),
    "lemke": Portfolio("lemke", LEMKE, PIVOTS, USUAL_LENGTH, takes_weights=False),
    "smoothing": Portfolio("smoothing", SMOOTHING, SMOOTHING_STEPS),
    "corrector-predictor": portfolio_of(CorrectorPredictor()),
    "full-newton": portfolio_of(FullNewton()),
    # A linear market runs this itself. The attempts are for when its pivots give up.
    FOREST_PIVOTS: Portfolio(FOREST_PIVOTS, LONG_STEP, ITERATIONS),
    JOSEPHY_NEWTON: Portfolio(JOSEPHY_NEWTON, [], 0),  # its attempts are in `nonlinear/driver.py`
}
