"""The search for the active set: which guess to try next, and when to give up.

From the end of a path a few flips find it, or none will. From further off, two things go wrong.

- On a mesh a flip moves the free boundary by one cell. So the bounds are first made springs, which
  spread a force over many cells, and then stiffened (after Hintermüller and Kunisch, 2006).
- The guesses may cycle. Flipping only the first wrong unknown ends that for a P-matrix (Murty,
  1974), and whole flips resume once fewer are wrong than ever (Júdice and Pires, 1994).
"""

import math
from enum import Enum, auto

import numpy as np

from sparsewlcp.arrays import TINY, Mask
from sparsewlcp.newton import ActiveSet, Guess, Trial
from sparsewlcp.wlcp import WLCP

SETBACK = 3  # more wrong guesses than in the round before, from which the guesses are diverging
FEW, MOST_WRONG = 10, 0.01  # a count and a share, beyond which the path should go on instead
GAIN = 0.8  # of the fewest wrong guesses so far: what counts as progress
PATIENCE = 6  # rounds without progress, after which whole flips are not paying
SINGLE_FLIPS = 200  # without progress; they may need exponentially many
FAR = 5  # cells; a free boundary that has less far to go gets there sooner without springs
STIFFENING = 1.5, 10  # the least and the most in a round. After more, the boundary would lag.
RIGID = 0.3  # of the diagonal: a spring this stiff spreads no force


class Effort(Enum):
    ONE_GUESS = auto()  # give up if it is plainly wrong
    USUAL = auto()
    DOUBTFUL = auto()  # the same, from an x0 that may be far off
    LAST = auto()  # the path has ended, so no better guess will come
    WHILE_IT_PAYS = auto()  # from any start, with another method in reserve
    TO_THE_END = auto()

    @property
    def from_afar(self) -> bool:
        return self in (Effort.WHILE_IT_PAYS, Effort.TO_THE_END)


class Guesses:
    """Near the end of a path: flip all that is wrong, while its number does not grow."""

    stiffness = math.inf
    loose = False

    def __init__(self, problem: WLCP, active: ActiveSet, effort: Effort) -> None:
        self.problem, self.active, self.effort = problem, active, effort
        self.wrong = math.inf

    @property
    def current(self) -> Guess:
        return Guess(self.active, self.loose, self.stiffness)

    @property
    def note(self) -> str:
        return "" if self.stiffness == math.inf else "springs"

    def after_trial(self, trial: Trial) -> bool:
        """Move on from a wrong guess, and say whether to go on."""
        too_soon = (
            self.effort is not Effort.LAST and trial.wrong > FEW + MOST_WRONG * self.problem.n
        )
        if too_soon or self.effort is Effort.ONE_GUESS:
            return False
        return self.flip(trial.corrected, trial.wrong)

    def after_refinement(self, corrected: ActiveSet, wrong: int) -> bool:
        if wrong:
            return self.flip(corrected, wrong)
        self.active = corrected
        return True

    def flip(self, corrected: ActiveSet, wrong: int) -> bool:
        diverging = wrong >= self.wrong + SETBACK
        self.active, self.wrong = corrected, wrong
        return not diverging


class GuessesFromAfar(Guesses):
    """With loose solves while they make progress, with springs, and at last with single flips."""

    loose = True
    idle = 0  # rounds since the last progress
    reach = math.inf  # of the last springs when they were softest, in cells

    def after_refinement(self, corrected: ActiveSet, wrong: int) -> bool:
        return self.flip(corrected, wrong)

    def after_trial(self, trial: Trial) -> bool:
        released = self.active.held & ~trial.corrected.held
        if self.stiffness < math.inf:
            self._stiffen(trial, released)
        elif self._soften(trial, released):
            self.wrong, self.idle = math.inf, 0
        else:
            return self.flip(trial.corrected, trial.wrong)
        self.active = trial.corrected
        return True

    def flip(self, corrected: ActiveSet, wrong: int) -> bool:
        if 0 < wrong < self.wrong * (GAIN if self.idle < PATIENCE else 1):
            self.wrong, self.idle = wrong, 0
        else:
            self.idle += 1
        self.loose = self.idle < PATIENCE // 2  # after that, their errors may be all that flips
        patient = self.effort is Effort.TO_THE_END
        self.active = corrected if self.idle < PATIENCE else self.active.one_step_to(corrected)
        return self.idle < PATIENCE + SINGLE_FLIPS * patient

    def _front(self, trial: Trial, released: Mask) -> Mask:
        """The unknowns that are still held, next to those that were released."""
        touched = self.problem.magnitudes @ released.astype(float) > 0
        front: Mask = touched & trial.corrected.held & self.active.held & ~self.problem.fixed
        return front

    def _soften(self, trial: Trial, released: Mask) -> bool:
        """The pull on the released cells over the push on the next says how many more will go."""
        problem, diagonal = self.problem, self.problem.diagonal
        if problem.n < FAR * problem.longest_row or not problem.has_positive_diagonal:
            return False  # it is no mesh
        front = self._front(trial, released)
        pull, push = (np.abs(trial.s[rows] / diagonal[rows]).sum() for rows in (released, front))
        reach = min(pull / (push + TINY), problem.n)
        if not (push and FAR < reach < self.reach / FAR):
            return False
        self.reach, self.stiffness = reach, reach**-2  # a spring k spreads a force over 1 / √k
        return True

    def _stiffen(self, trial: Trial, released: Mask) -> None:
        """To the springs whose reach is the distance that the boundary has just moved."""
        front = int(np.count_nonzero(self._front(trial, released)))
        moved = int(np.count_nonzero(released)) / max(front, 1)
        least, most = (factor * self.stiffness for factor in STIFFENING)
        stiffness = min(max(least, moved**-2), most) if moved else most
        self.stiffness = stiffness if stiffness < RIGID else math.inf
