"""Chooses a backend from structure, size and expected fill, and moves on if it breaks down."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from sparsewlcp.backends.cost import HOPELESS, BuiltIn, Cost
from sparsewlcp.backends.direct.banded import Band, Banded
from sparsewlcp.backends.direct.cholmod import Cholmod
from sparsewlcp.backends.direct.dense import Dense
from sparsewlcp.backends.direct.ldl import Qdldl
from sparsewlcp.backends.direct.superlu import SuperLU
from sparsewlcp.backends.graph import is_nearly_forest
from sparsewlcp.backends.krylov.cg import CG
from sparsewlcp.backends.krylov.gmres import GMRES
from sparsewlcp.backends.krylov.stencil import stencil_offsets
from sparsewlcp.backends.policy import Fallback
from sparsewlcp.backends.protocol import LinearSolver, UnsuitableError

# These are where the backends' times cross on the gallery's families and the public sets.
NARROW = 25  # diagonals of LAPACK's band, up to which it beats any sparse factorisation
DENSE_ROWS = 150  # rows, up to which dense is fastest whatever the pattern
FULL = 0.1  # the share of nonzeros from which sparse factors are no smaller than dense ones
DIRECT_ROWS, DIRECT_ROWS_IF_FULL = 300, 1200  # up to which no iterative backend is faster
# The flops of a factorisation, for each entry of the matrix, from which iterating is faster.
FLOPS_LAPLACIAN, FLOPS_DEFINITE, FLOPS_GENERAL = 15, 4000, 20_000
FLOPS_IRREGULAR = 100  # for a definite Laplacian off a regular grid, where steps are dearer
FLOPS_FOREST = 2500  # where a Laplacian has few cycles, and so few entries
DISSECTED = 150_000  # flops for each row, from which nested dissection saves more than it takes
# Flops, up to which factoring is a better bet than iterating on a matrix that is not known to suit.
SAFE_FLOPS = 1e9


@dataclass(frozen=True)
class Auto(BuiltIn):
    """The backend that is likely to be fastest, with the others in reserve.

    Attributes
    ----------
    name : str
        "auto", which selects this backend as the option `backend`.
    """

    name = "auto"

    def _solver(self, cost: Cost) -> LinearSolver:
        return Fallback(_solvers(cost))


def is_narrow(n: int, entries: int, below: int, above: int) -> bool:
    """Whether a matrix with so many diagonals on each side is best factored as a band."""
    return entries < FULL * n * n and Band(below, above).height <= NARROW


def is_plainly_dense(n: int, entries: int) -> bool:
    """Whether one that is not narrow is best factored as a dense one, whatever its values."""
    return n <= DENSE_ROWS or (n <= DIRECT_ROWS_IF_FULL and entries >= FULL * n * n)


def _solvers(cost: Cost) -> Iterator[tuple[str, LinearSolver]]:
    """Each is made only when those before it have failed. They share what `cost` has counted."""
    for backend in _ranking(cost):
        # These two may be missing or too large, where the leaner one that follows them is not.
        optional = (UnsuitableError, MemoryError) if isinstance(backend, Dense | Cholmod) else ()
        with suppress(*optional):
            yield backend.name, backend._solver(cost)


def _ranking(cost: Cost) -> Iterator[BuiltIn]:
    pattern, n, definite = cost.pattern, cost.n, cost.definite
    full = pattern.nnz >= FULL * n * n
    if is_narrow(n, pattern.nnz, *Band.of(pattern)):
        yield Banded()
        return  # it pivots, so no other would do better
    large = n > (DIRECT_ROWS_IF_FULL if full else DIRECT_ROWS)
    # No preconditioner here suits a saddle-point matrix.
    if large and (definite or cost.signs is None) and _iterating_pays(cost, full):
        yield (CG if definite else GMRES)(_is_last=cost.separator > HOPELESS)
    if full or n <= DENSE_ROWS:
        yield Dense()
    if cost.signs is None:
        yield SuperLU()
        return
    if definite and (cost.separator > HOPELESS or cost.exceeds(DISSECTED * n)):
        yield Cholmod()
    yield Qdldl()


def _iterating_pays(cost: Cost, full: bool) -> bool:
    pattern, n, separator = cost.pattern, cost.n, cost.separator
    laplacian = cost.is_laplacian_like
    affordable = FLOPS_DEFINITE if cost.definite else FLOPS_GENERAL
    if laplacian and not full:
        affordable = FLOPS_FOREST if is_nearly_forest(pattern) else FLOPS_LAPLACIAN
        if cost.definite and stencil_offsets(cost) is None:
            affordable = max(affordable, FLOPS_IRREGULAR)
    # A full matrix would be factored as a dense one, whatever its separator.
    if (n if full else separator) ** 3 < affordable * pattern.nnz:
        return False
    # Away from meshes and markets, the separator can be far too gloomy.
    return laplacian or separator >= HOPELESS or cost.exceeds(SAFE_FLOPS)
