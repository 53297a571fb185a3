"""What a factorisation will take, known before it starts."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sparsewlcp.arrays import Indices, Matrix, Vector
from sparsewlcp.backends.budget import blas_speed, require_memory
from sparsewlcp.backends.graph import (
    contracted,
    crowded_from,
    is_laplacian_like,
    separator_size,
    symmetrising_signs,
    undirected,
)
from sparsewlcp.backends.protocol import LinearSolver
from sparsewlcp.deadline import OutOfTimeError, require_time
from sparsewlcp.kernels.fill import EliminationTree
from sparsewlcp.kernels.ordering import minimum_degree
from sparsewlcp.kernels.sparsity import Sparsity
from sparsewlcp.lazy import lazy

SLIGHT_FLOPS = 1e8  # a twentieth of a second: what is cheaper is not worth an exact count
FEW_ROWS = 300  # which may as well all be in the separator
HOPELESS = 15_000  # a separator for which a factorisation takes minutes, and a count seconds


class Rates(NamedTuple):
    """Of one solver. The speed is a fast machine's, lest too much be refused."""

    flops_per_second: float
    bytes_per_entry: float
    share_of_blas: float = np.inf  # of the speed of a dense product, if it works with those


class Count(NamedTuple):
    """Of the Cholesky factor L of a pattern."""

    entries: float
    flops: float  # the sum of the squared lengths of L's columns

    @classmethod
    def in_order(cls, pattern: Matrix, order: Indices, rates: Rates) -> "Count":
        """With the pivots in this order. It raises as `require` does."""
        tree = EliminationTree(undirected(pattern), order.astype(np.int32))
        count = cls(tree.entries, tree.flops)
        count.require(rates)
        return count

    def require(self, rates: Rates) -> None:
        require_memory(self.entries * rates.bytes_per_entry)
        require_time(self.flops / rates.flops_per_second)
        if self.flops > SLIGHT_FLOPS and rates.share_of_blas < np.inf:
            require_time(self.flops / rates.share_of_blas / blas_speed())


class Cost:
    """What the backends ask about a pattern, worked out once and only as closely as needed."""

    def __init__(self, pattern: Matrix, definite: bool = False) -> None:
        self.pattern, self.n, self.definite = pattern, pattern.shape[0], definite

    @lazy
    def signs(self) -> Vector | None:
        return symmetrising_signs(self.pattern, self.definite)

    @lazy
    def is_laplacian_like(self) -> bool:
        return is_laplacian_like(self.pattern)

    @lazy
    def graph(self) -> Sparsity:
        return undirected(self.pattern)

    @lazy
    def separator(self) -> int:
        return separator_size(self.graph) if self.n > FEW_ROWS else self.n

    @property
    def rough(self) -> Count:
        """That of a band as wide as the separator, which is seldom too low."""
        return Count(self.n * self.separator / 2, self.n * self.separator**2 / 3)

    @lazy
    def order(self) -> NDArray[np.int32]:
        return minimum_degree(self.graph, crowded_from(self.n))

    @lazy
    def tree(self) -> EliminationTree:
        return EliminationTree(self.graph, self.order)

    @property
    def exact(self) -> Count:
        return Count(self.tree.entries, self.tree.flops)

    @lazy
    def minor(self) -> "Cost | None":
        """That of a much smaller graph, which can rule this one out before its own slow count."""
        if self.separator <= HOPELESS:
            return None
        smaller = Cost(contracted(self.pattern))
        return smaller if smaller.n < self.n / 2 else None

    def exceeds(self, flops: float) -> bool:
        return self.rough.flops > max(flops, SLIGHT_FLOPS) and self.exact.flops > flops

    def require(self, rates: Rates) -> None:
        """Raise `MemoryError` or `OutOfTimeError` unless a factorisation fits."""
        try:
            return self.rough.require(rates)
        except (MemoryError, OutOfTimeError):
            require_time()
        if self.minor:
            self.minor.require(rates)
        self.exact.require(rates)


class BuiltIn(ABC):
    """A backend that takes a `Cost`, so that `auto` can share one between several."""

    name: ClassVar[str]

    def analyse(self, pattern: Matrix, definite: bool) -> LinearSolver:
        """A solver for matrices with this pattern, or `UnsuitableError`."""
        return self._solver(Cost(pattern, definite))

    @abstractmethod
    def _solver(self, cost: Cost) -> LinearSolver: ...


def symmetric_size(entries: float, n: int) -> int:
    """The entries of L + Lᵀ, from those of L with its diagonal."""
    return int(2 * entries - n)
