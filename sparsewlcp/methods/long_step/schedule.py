"""When to try the finish, each round of which costs as much as an iteration."""

from sparsewlcp.methods.guesses import Effort
from sparsewlcp.methods.long_step.path import Path

# From here the active set is usually plain to see. A degenerate program shows its bounds only late.
FINISH_FROM, IF_SADDLE_POINT = 1e-8, 1e-11
AGAIN = 30  # the factor by which a measure must fall before another try, which is one good step
# A step that divides μ by this much has found its way, so from this gap it is worth one guess.
SUPERLINEAR, GUESS_FROM = 20, 1e-6


class Schedule:
    def __init__(self, path: Path, tol: float) -> None:
        self.path, self.error_due = path, tol
        self.remaining_due = IF_SADDLE_POINT if path.saddle_point else FINISH_FROM

    def effort(self, error: float) -> Effort | None:
        """What the path's present point deserves, given its estimated error."""
        path, within_tol = self.path, error < self.error_due
        remaining = path.relative_gap if path.saddle_point and path.gap else path.remaining
        superlinear = remaining < GUESS_FROM and SUPERLINEAR * path.mu <= path.previous_mu
        if remaining < self.remaining_due or (within_tol and not path.saddle_point):
            effort, self.remaining_due = Effort.USUAL, remaining / AGAIN
        elif path.saddle_point and (within_tol or superlinear):
            effort = Effort.ONE_GUESS
        else:
            return None
        self.error_due = min(self.error_due, error / AGAIN)
        return effort
