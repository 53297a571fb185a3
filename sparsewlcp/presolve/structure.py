"""Finds what M is, whatever the units of its rows.

The optimality conditions of a convex QP, and most economic models, have a row scaling t > 0 with

    diag(t) M = [ H  −Aᵀ ]      H and C symmetric and positive semidefinite,
                [ A   C  ]

up to a permutation. Negating the second block of rows makes that symmetric.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from sparsewlcp.arrays import (
    Indices,
    Mask,
    Matrix,
    Vector,
    as_full,
    by_row,
    compiled,
    largest,
    row_sums,
    select_entries,
    some,
    with_mirror,
    with_values,
)
from sparsewlcp.kernels.entries import is_opposed, mirror_signs, unfit_for_monotone
from sparsewlcp.presolve.symmetry import along_forest, sides
from sparsewlcp.problem.data import WLCP

# Mirror entries that differ by less, relatively, count as equal: assembly rounds them differently.
ASYMMETRY = 1e-13
WIDEST_ROW_SCALING = 100  # the logarithm of a factor that is beyond any choice of units
# Units differ between neighbours about as much as anywhere. Factors that build up over more steps
# than this come from a drift, and would weigh one end of a mesh far above the other.
DRIFT_STEPS = 3


@dataclass(frozen=True)
class Structure:
    row_scaling: Vector | None = None  # t, unless it is 1
    signs: Vector | None = None  # 1 in the first block and −1 in the second, if M has that form
    diagonal_block: Mask | None = None  # one of two blocks, if that is diagonal
    ignored: Mask | None = None  # unknowns whose rows and columns were left out

    @property
    def symmetric(self) -> bool:
        """Whether there is only one block, and that is not visibly indefinite."""
        return self.signs is not None and bool((self.signs > 0).all())

    def row_scaled(self, M: Matrix) -> Matrix:
        """The matrix that has this structure."""
        M = M if self.ignored is None else without(M, self.ignored)
        return (
            M if self.row_scaling is None else with_values(M, M.data * by_row(M, self.row_scaling))
        )


def structure_of(problem: WLCP) -> Structure:
    if "structure" not in problem.presolved:
        problem.presolved["structure"] = _find_structure(problem)
    structure: Structure = problem.presolved["structure"]
    return structure


def _find_structure(problem: WLCP) -> Structure:
    """Fixed unknowns take no part in a step, and modellers often leave out their rows."""
    # In each form, a row with a zero diagonal is its column negated. A game fails at the first.
    may_tell = problem.summary.least_diagonal == 0 and not problem.box.has_fixed
    if may_tell and not is_opposed(problem.matrix, int(problem.diagonal.argmin())):
        return Structure()
    M, fixed = problem.M, problem.fixed
    if (structure := _of_matrix(M)).signs is None and fixed.any():
        rest = _of_matrix(without(M, fixed))
        if rest.signs is not None or rest.row_scaling is not None:
            return replace(rest, ignored=fixed)
    return structure


def _of_matrix(M: Matrix) -> Structure:
    if _corner_rules_it_out(M) or ((diagonal := M.diagonal()) < 0).any():
        return Structure()
    M, mirror = with_mirror(M)
    if (as_written := _blocks(M, mirror, diagonal)).signs is not None:
        return as_written
    paired = (M.data != 0) & (mirror != 0)
    # An entry without a mirror image can be noise only between two positive diagonals.
    could_pair = diagonal[M.indices[~paired]].all()
    if could_pair and (t := _row_scaling(M, mirror, paired)) is not None:
        scaled = with_values(M, M.data * by_row(M, t))
        found = _blocks(scaled, mirror * t[M.indices], t * diagonal)
        if found.signs is not None and not (found.symmetric and _is_drift(M, t)):
            return replace(found, row_scaling=t)
    # In any monotone matrix, a row with a zero diagonal is its column negated. That still tells
    # the units of the constraints, which is where the redundant rows are.
    skew = by_row(M, diagonal == 0) | (diagonal == 0)[M.indices]
    if skew.any() and (paired & (M.data * mirror < 0))[skew].all():
        return Structure(row_scaling=_row_scaling(M, mirror, skew))
    return Structure()


def _corner_rules_it_out(M: Matrix) -> bool:
    """Whatever the row scaling, a triangle's entries have the same product both ways round."""
    if (full := as_full(M, M.data)) is None or len(full) < 3:
        return False
    (_, a, b), (c, _, d), (e, f, _) = np.abs(full[:3, :3]).tolist()
    one_way, other_way = a * d * e, c * f * b
    noise = math.sqrt(ASYMMETRY) * max(np.abs(full.diagonal()[:3]).prod(), one_way)
    return bool(abs(one_way - other_way) > noise)


def nonmonotone_entries(M: Matrix, fixed: Mask, diagonal: Vector | None = None) -> Vector:
    """Counts the entries that rule out a monotone M, or even a P*(κ) one, whatever its units."""
    M, mirror = with_mirror(without(M, fixed))
    diagonal = (M.diagonal() if diagonal is None else diagonal) * ~fixed
    return unfit_for_monotone(compiled(M), mirror, diagonal, math.sqrt(ASYMMETRY))


def nonmonotone_rows(problem: WLCP) -> Vector:
    """`nonmonotone_entries`, worked out once."""
    if "nonmonotone" not in problem.presolved:
        found = nonmonotone_entries(problem.M, problem.fixed, problem.diagonal)
        problem.presolved["nonmonotone"] = found
    counts: Vector = problem.presolved["nonmonotone"]
    return counts


def without(M: Matrix, ignored: Mask) -> Matrix:
    """M with these rows and columns empty."""
    if not some(ignored):
        return M
    return select_entries(M, ~by_row(M, ignored) & ~ignored[M.indices])


def _row_scaling(M: Matrix, mirror: Vector, pairs: Mask) -> Vector | None:
    """The t that gives these pairs equal magnitudes, with a geometric mean of 1 by component."""
    ratios = np.divide(mirror, M.data, out=np.zeros(mirror.size), where=pairs)
    t, component, mismatch = along_forest(with_values(M, np.abs(ratios)))
    if not (
        mismatch <= np.sqrt(ASYMMETRY) and 0 < largest(logs := np.log(t)) <= WIDEST_ROW_SCALING
    ):
        return None
    row_scaling: Vector = (
        t * np.exp(-np.bincount(component, logs) / np.bincount(component))[component]
    )
    return row_scaling


def _is_drift(M: Matrix, t: Vector) -> bool:
    logs = np.log(t)
    return bool(np.ptp(logs) > DRIFT_STEPS * largest(by_row(M, logs) - logs[M.indices]))


def _blocks(M: Matrix, mirror: Vector, diagonal: Vector) -> Structure:
    """The structure of M in the units that it has. `mirror` is Mᵀ in the same pattern."""
    if (found := mirror_signs(compiled(M), mirror, diagonal, ASYMMETRY, True)) is None:
        return Structure()
    flips, coupled = found
    if flips.min(initial=1) > 0:
        return Structure(signs=np.ones(diagonal.size))
    if not (split := sides(M, flips)):
        return Structure()
    signs, component = split
    return Structure(signs=signs, diagonal_block=_diagonal_block(M, signs > 0, component, coupled))


def _diagonal_block(M: Matrix, first: Mask, component: Indices, coupled: Mask) -> Mask | None:
    """In each component, the side without `coupled` unknowns whose elimination fills less."""
    fill = np.diff(M.indptr).astype(float) ** 2
    # A row that is the difference of two unknowns leaves a graph Laplacian, which is best of all.
    fill[(fill == 4) & (row_sums(M, np.sign(M.data)) == 0)] = 0
    fill[coupled] = np.inf
    of_first, of_second = (
        np.bincount(component, np.where(side, fill, 0)) for side in (first, ~first)
    )
    if np.isinf(np.minimum(of_first, of_second)).any():
        return None
    block: Mask = first == (of_first <= of_second)[component]
    return block
