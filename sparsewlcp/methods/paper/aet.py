"""Algebraically equivalent transformations: Newton's method on φ(x s / target) = φ(1)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sparsewlcp.arrays import Vector
from sparsewlcp.methods.paper.requirements import require_number


@dataclass(frozen=True)
class AET:
    """An algebraically equivalent transformation: a function φ that sets the search direction.

    The paper's methods apply Newton's method to φ(x s / target) = φ(1), where the target is the
    point of the central path that they aim for. The arguments are kept as read-only attributes.

    Attributes
    ----------
    phi : function
        φ, which must increase on (xi, ∞). It takes an array, and acts entry by entry.
    derivative : function
        φ′, which takes an array in the same way.
    xi : float in [0, 1)
        The lower end of φ's domain. Where x s / target is not above it, a step uses φ(t) = t.

    Examples
    --------
    >>> import numpy as np, sparsewlcp as sw
    >>> sw.AET(np.log, lambda t: 1 / t).direction([1.0])
    array([0.])
    """

    phi: Callable[[Vector], Vector]
    derivative: Callable[[Vector], Vector | float]
    xi: float = 0.0

    def __post_init__(self) -> None:
        for name, function in {"phi": self.phi, "derivative": self.derivative}.items():
            if not callable(function):
                raise TypeError(f"{name} must be a function, but it is {function!r}")
        require_number("xi", self.xi, below=1, zero_allowed=True)
        slope = np.min(self.derivative(np.ones(1)))
        if not slope > 0:
            raise ValueError(f"phi must increase, but derivative(1) is {slope:g}")

    @staticmethod
    def named(name: str) -> "AET":
        """The built-in AET with this name.

        The names are "t^2+sqrt(t)", "wang", "sqrt(t)", "t-sqrt(t)" and "kheirfam".
        """
        if not isinstance(name, str):
            raise TypeError(f"aet must be a name or an AET, but it is {name!r}")
        if name not in NAMED:
            raise ValueError(f"unknown aet {name!r}; choose from {', '.join(NAMED)}")
        return NAMED[name]

    def direction(self, v: ArrayLike) -> Vector:
        """The scaled search direction at v = √(x s / target).

        It is p_v = (φ(1) − φ(v²)) / (v φ′(v²)), for v² > xi.
        """
        v = np.asarray(v, float)
        return (self.phi(np.ones(1)) - self.phi(v * v)) / (v * self.derivative(v * v))


NAMED = {
    "t^2+sqrt(t)": AET(lambda t: t * t + np.sqrt(t), lambda t: 2 * t + 0.5 / np.sqrt(t)),
    "wang": AET(lambda t: t, np.ones_like),
    "sqrt(t)": AET(np.sqrt, lambda t: 0.5 / np.sqrt(t)),
    "t-sqrt(t)": AET(lambda t: t - np.sqrt(t), lambda t: 1 - 0.5 / np.sqrt(t), xi=0.25),
    "kheirfam": AET(
        lambda t: np.sqrt(t) / (2 * (1 + np.sqrt(t))),
        lambda t: 0.25 / (np.sqrt(t) * (1 + np.sqrt(t)) ** 2),
    ),
}


def as_aet(choice: str | AET) -> AET:
    return choice if isinstance(choice, AET) else AET.named(choice)
