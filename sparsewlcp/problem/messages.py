"""Why a solve ended, as data and in words: what is known, and then what to try."""

from collections.abc import Callable
from enum import Enum
from typing import NamedTuple


class Cause(Enum):
    SOLUTION = "Solved: on the original data, x is a solution but for rounding."
    SMALL_GAP = "Solved: on the original data, ‖x s − w‖₂ is within {tol}."
    SMALL_MODEL_ERROR = "Solved: the equilibrium error and the residual are small enough."
    SMALL_BACKWARD_ERROR = "Solved: each condition holds to within {tol} of its terms."
    NO_FEASIBLE_POINT = (
        "Infeasible: no x within its bounds gives s the required signs. Some s[i] always misses by "
        "{margin:.2g} or more. See the certificate."
    )
    S_FORCED_TO_ZERO = (
        "Infeasible: every feasible point has s[{i}] = 0, but w[{i}] > 0. See the certificate."
    )
    X_FORCED_TO_BOUND = (
        "Infeasible: every feasible point has x[{i}] at its lower bound, but w[{i}] > 0. "
        "See the certificate."
    )
    MODEL_HAS_NO_SOLUTION = "Infeasible: {detail}."
    ITERATION_LIMIT = "Reached the iteration limit. Raise {max_iter}."
    TIME_LIMIT = (
        "Reached the time limit{aside}. Raise {time_limit}, or try another backend or method."
    )
    OUT_OF_MEMORY = "Out of memory{aside}. Try another backend: gmres and cg need the least."
    INTERRUPTED = "Stopped on request."
    NO_PROGRESS = (
        "No start led to a solution, and no proof of infeasibility was found. The least residual "
        "was {residual:.1e}. If M is not positive semidefinite, a solution may have been missed. "
        "Check the data, or try another method or backend."
    )
    UNCONFIRMED = (
        "The residual, {residual:.1e}, is within {tol}, but x is not confirmed, and may be far "
        "from any solution. M may be singular or too ill conditioned for double precision, or the "
        "problem may just fail to have a solution. Look for rows that nearly repeat others."
    )
    NO_NONLINEAR_SOLUTION = (
        "No solution was found, though there may be one. The residual at x is {residual:.1e}."
    )
    NONLINEAR_UNCONFIRMED = (
        "The residual, {residual:.1e}, is within {tol}, but x is not confirmed. It may be running "
        "away to where F only tends to 0; or F may be noisy, and need a larger {tol}."
    )
    NO_NUMERAIRE = (
        "{detail} collapse to zero, which is no solution. Only their ratios matter, as with prices "
        "that have no numeraire."
    )
    ROUNDING = "x is a solution but for rounding, which holds the residual at {residual:.1e}."
    BREAKDOWN = "The {backend} backend broke down: {detail}. Try another."
    MODEL_ERROR = "The equilibrium error has stopped falling at {error:.1e}."
    MODEL_ERROR_AT_SMALL_GAP = (
        "‖x s − w‖₂ is within {tol}, but the equilibrium error is {error:.1e}. "
        "Lower {tol}, or use long-step."
    )
    PRICES_TOO_FAR_APART = (
        "The prices lie too far apart for double precision: some goods are all but free. Higher "
        "elasticities bring them closer."
    )
    NO_START = "No strictly feasible start was found. This method needs one; long-step does not."
    GAP_STUCK = (
        "The gap has stopped falling, most likely at the level of rounding. For this method "
        "{tol} bounds ‖x s − w‖₂ in the data's own units; long-step has no such floor."
    )
    BLOCKED = (
        "The steps keep running into the boundary. M may not be a P*(κ) matrix, or its handicap "
        "may be huge. Try a smaller theta, or long-step."
    )
    OVERFLOW = (
        "The method's iterates left the range of floating point{aside}. Try long-step, or check "
        "the last step if the method is your own."
    )
    NOT_INTERIOR = (
        "The method asked for a Newton step at a point without x > 0 and s ≥ 0. Take shorter steps."
    )
    METHOD_ENDED = "The method ran out of iterates, short of a solution. Let it yield more."


class Reason(NamedTuple):
    """A cause, and the facts that its message gives."""

    cause: Cause
    unknown: int = 0  # the one that a certificate is about
    residual: float = 0.0
    error: float = 0.0  # by a model's own measure
    backend: str = ""
    detail: str = ""  # in the words of a backend or method that gave up, or of a model
    within_tol: bool = False  # whether the residual is, so that a larger tol would not help
    takes_start: bool = True  # whether the caller can pass an x0
    findings: str = ""  # sentences about a nonlinear model
    margin: float = 0.0  # the least violation that a certificate proves


CAN_GO_ON = {Cause.ITERATION_LIMIT, Cause.TIME_LIMIT, Cause.INTERRUPTED}
START_MATTERS = {Cause.NO_PROGRESS, Cause.BLOCKED, Cause.NO_NONLINEAR_SOLUTION}
# What a failure is called if its residual is within `tol`.
WITHIN_TOL = {
    Cause.NO_PROGRESS: Cause.UNCONFIRMED,
    Cause.NO_NONLINEAR_SOLUTION: Cause.NONLINEAR_UNCONFIRMED,
}
TOL_MATTERS = {Cause.ROUNDING, Cause.MODEL_ERROR, Cause.GAP_STUCK}


def explain(reason: Reason, spell: Callable[[str], str] = str) -> str:
    """The message. `spell` writes the name of an option as the reader would type it."""
    sentences = [reason.cause.value]
    if reason.cause is Cause.SOLUTION:  # the usual case, with nothing to fill in
        return sentences[0]
    sentences += ["{findings}"] * bool(reason.findings)
    if reason.within_tol and reason.cause in CAN_GO_ON:
        sentences.append("The residual is within {tol}, but x is not yet shown to be a solution.")
    if reason.takes_start and reason.cause in CAN_GO_ON:
        sentences.append("Pass this x as {x0} to go on from it.")
    if reason.takes_start and reason.cause in START_MATTERS:
        sentences.append("Another {x0} may do better.")
    if not reason.within_tol and reason.cause in TOL_MATTERS:
        sentences.append("To accept that, raise {tol}.")
    elif reason.cause is Cause.MODEL_ERROR:
        sentences.append("Try another method.")
    options = {name: spell(name) for name in ("tol", "max_iter", "time_limit", "x0")}
    aside = f": {reason.detail}" if reason.detail else ""
    return " ".join(sentences).format(**reason._asdict(), **options, i=reason.unknown, aside=aside)
