"""Algorithm 1 of Chi, Yang and Chen, and the two baselines of their Table 4."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

from sparsewlcp.arrays import Vector
from sparsewlcp.checks.residual import gap_norm
from sparsewlcp.methods.paper import theory
from sparsewlcp.methods.paper.aet import AET, as_aet
from sparsewlcp.methods.paper.path import ShortStepPath
from sparsewlcp.methods.paper.requirements import require_number
from sparsewlcp.methods.protocol import Iterate
from sparsewlcp.methods.task import Task
from sparsewlcp.problem.arguments import as_vector
from sparsewlcp.problem.data import WLCP

THETA = 1 / 6  # the paper's, in Table 4


class PaperMethod:
    exact: ClassVar[bool] = False

    def residual(self, problem: WLCP, x: Vector) -> float:
        """‖x s − w‖₂, which is what `tol` bounds for this method."""
        return gap_norm(problem.copied(), as_vector("x", x, problem.n, finite=False))


@dataclass(frozen=True)
class CorrectorPredictor(PaperMethod):
    """A full corrector step, a predictor step of length θ μ, and then μ ← (1 − 2θ) μ.

    The arguments are kept as read-only attributes. Its other attributes and methods are internal.

    Attributes
    ----------
    theta : float in (0, 1/2), or None
        A constant θ, which sets how fast μ falls. θ is 1/6 if neither this nor `kappa` is given.
    aet : str or AET
        The function φ that gives the corrector its direction, or a name that `AET.named` takes.
    kappa : float or None
        The handicap of M: a κ ≥ 0 for which M is P*(κ), which is 0 if M is monotone. It selects
        θ = (1 + μ) / (12 (2 + κ′) √n), with the κ′ of the paper's Lemma 1, and needs w > 0.
    double_predictor : bool
        Predict along −x s, as the published runs seem to, and not along equation (18)'s −x s / 2.
    """

    name: ClassVar[str] = "corrector-predictor"

    theta: float | None = None
    aet: str | AET = "t^2+sqrt(t)"
    _: KW_ONLY
    kappa: float | None = None
    double_predictor: bool = False

    def __post_init__(self) -> None:
        as_aet(self.aet)
        if self.theta is not None:
            require_number("theta", self.theta, below=0.5)
        if self.kappa is not None:
            require_number("kappa", self.kappa, zero_allowed=True)
            if self.theta is not None:
                raise ValueError("give theta or kappa, not both: kappa sets the theoretical theta")

    def iterates(self, task: Task) -> Iterator[Iterate]:
        if self.kappa is not None:
            theory.require_positive_weights(task.w)
        path = ShortStepPath(task, as_aet(self.aet))
        while True:
            yield path.iterate()
            if path.correct():
                theta = self._theta(path)
                share = path.predict(theta * path.mu * (2 if self.double_predictor else 1))
                path.reduce_mu(2 * theta, share)

    def _theta(self, path: ShortStepPath) -> float:
        if self.kappa is None:
            return float(self.theta or THETA)
        scaled_kappa = theory.scaled_handicap(self.kappa, path.start_products, path.task.w)
        return theory.theoretical_theta(path.mu, scaled_kappa, path.x.size)


@dataclass(frozen=True)
class FullNewton(PaperMethod):
    """One full Newton step towards the target, and then μ ← (1 − θ) μ.

    The arguments are kept as read-only attributes. Its other attributes and methods are internal.

    Attributes
    ----------
    theta : float in (0, 1)
        θ, the share by which μ falls in each iteration.
    aet : str or AET
        The function φ that gives the step its direction, or a name that `AET.named` takes. "wang"
        and "kheirfam" give the baselines of the paper's Table 4.
    """

    name: ClassVar[str] = "full-newton"

    theta: float = THETA
    aet: str | AET = "wang"

    def __post_init__(self) -> None:
        as_aet(self.aet)
        require_number("theta", self.theta, below=1)

    def iterates(self, task: Task) -> Iterator[Iterate]:
        path = ShortStepPath(task, as_aet(self.aet))
        while True:
            yield path.iterate()
            if path.correct():
                path.reduce_mu(float(self.theta))
