"""Jacobians by finite differences, with columns that share no row moved together.

The grouping is that of Curtis, Powell and Reid (1974).
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import EPS, Matrix, Vector, entry_rows, pattern_of, row_lengths, with_values
from sparsewlcp.deadline import require_time
from sparsewlcp.kernels.graph import column_colours
from sparsewlcp.problem.arguments import as_matrix, checked_pattern

STEP = math.sqrt(EPS)  # of max(|x|, 1), where truncation and rounding are equal
CURVED = 1e-4  # the relative change in a quotient, as its step doubles, that shows it to be wrong
MOST_GROUPS = 5000  # calls of F for one Jacobian; a dense one then takes 300 MB


class Differences:
    """`function` is only called within the bounds, and is NaN where it is not defined."""

    def __init__(
        self, function: Callable[[Vector], Vector], lower: Vector, upper: Vector, sparsity: Any
    ) -> None:
        self.function, self.lower, self.upper, n = function, lower, upper, lower.size
        self.columns = None if sparsity is None else _transposed_pattern(sparsity, n)
        colours = np.arange(n)
        if self.columns is None:
            _require_few(
                n, f"without `jacobian` or `sparsity`, F counts as dense in {n:,} unknowns"
            )
        else:
            rows = self.columns.T.tocsr()
            longest = int(row_lengths(rows).max(initial=0))
            _require_few(longest, f"a row of `sparsity` has {longest:,} entries")
            colours = column_colours(pattern_of(rows), pattern_of(self.columns))
            _require_few(int(colours.max(initial=0)), "most columns of `sparsity` share a row")
        order = np.argsort(colours, kind="stable")
        self.groups = np.split(order, np.flatnonzero(np.diff(colours[order])) + 1)

    def has(self, row: int, column: int) -> bool:
        return self.columns is None or bool(self.columns[column, row])

    def __call__(self, x: Vector, s: Vector) -> Matrix:
        """The Jacobian at x, where F is s.

        An x far below 1 may be rounding, which needs a step far above it; or a price beside a pole,
        which needs one far below it. Twice the long step tells which, entry by entry.
        """
        size = np.abs(x)
        J = self._quotients(x, s, STEP * np.maximum(size, 1))
        if not (small := (size > 0) & (CURVED * size < STEP)).any():
            return J
        doubled, short = (self._quotients(x, s, np.where(small, STEP * h, 0)) for h in (2, size))
        wrong = (abs(doubled - J) > CURVED * abs(J)).multiply(small)
        return sp.csr_array(J - J.multiply(wrong) + short.multiply(wrong))

    def _quotients(self, x: Vector, s: Vector, lengths: Vector) -> Matrix:
        """Each step goes where there is more room, or else to where F is defined."""
        up, down = np.minimum(x + lengths, self.upper), np.maximum(x - lengths, self.lower)
        is_up = (up < self.upper) | (up - x >= x - down)
        sides = np.where(is_up, up, down), np.where(is_up, down, up)
        blocks = []
        for group in self.groups:
            rows, columns, values = self._group(x, s, group, sides[0][group])
            if (undefined := np.isin(columns, columns[~np.isfinite(values)])).any():
                other = self._group(x, s, group, sides[1][group])
                again = np.isin(other[1], columns[undefined])
                blocks.append([part[again] for part in other])
            blocks.append([part[~undefined] for part in (rows, columns, values)])
        rows, columns, values = map(np.concatenate, zip(*blocks, strict=True))
        return sp.csr_array((values, (rows, columns)), shape=(x.size, x.size))

    def _group(self, x: Vector, s: Vector, group: Any, moved: Vector) -> tuple[Any, Any, Vector]:
        """The rows, columns and values of a group's entries. A column that cannot move has none."""
        require_time()
        moves = moved != x[group]
        group, y = group[moves], x.copy()
        y[group] = moved[moves]
        change = self.function(y) - s if group.size else 0 * s
        if self.columns is None:
            rows = np.flatnonzero(change)
            columns = group.repeat(rows.size)
        else:
            entries = self.columns[group]
            rows, columns = entries.indices, group[entry_rows(entries)]
        return rows, columns, change[rows] / (y[columns] - x[columns])


def _transposed_pattern(sparsity: Any, n: int) -> Matrix:
    """A stored zero counts, since the pattern may be that of a Jacobian at some point."""
    if sp.issparse(sparsity) and sparsity.ndim == 2:
        if sparsity.format in ("csr", "csc"):
            checked_pattern("sparsity", sparsity)
        stored = sp.csr_array(sparsity)
        sparsity = with_values(stored, np.ones(stored.data.size))
    if (pattern := as_matrix("sparsity", sparsity, finite=False)).shape != (n, n):
        raise ValueError(f"sparsity must have the shape {(n, n)}, but it has {pattern.shape}")
    return pattern.T.tocsr()


def _require_few(calls: int, why: str) -> None:
    if calls > MOST_GROUPS:
        raise ValueError(
            f"{why}, so each Jacobian would take over {MOST_GROUPS:,} calls of F. "
            "Pass `jacobian`, or a `sparsity` with short rows; a long sum can be split into parts"
        )
