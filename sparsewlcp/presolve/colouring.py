"""Finds the order of some rows that makes a matrix's pattern symmetric, or nearly so.

Rows and columns are coloured by the colours of what they meet, again and again (Weisfeiler and
Leman). In a symmetric pattern a row and its column always agree, so a colour that only one of each
has is a match. A match keeps its colour, and helps to tell its neighbours apart.
"""

from typing import TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components, dijkstra

from sparsewlcp.arrays import Indices, Mask, Matrix, Vector, by_row, row_maxima, with_values
from sparsewlcp.deadline import require_time

Colours: TypeAlias = NDArray[np.uint64]
Pairs: TypeAlias = tuple[Indices, Indices]  # rows, and their columns

COLOURINGS = 25  # a mesh needs about four for each of its symmetries
SLOW = 0.1  # the share of the rest that a round must match, or else distances come to its help
SIGN_WEIGHT = 1e-6  # signs decide only between rows whose magnitudes tie
TIE = 1e-9  # fingerprints that are nearer differ only by rounding
CROWD = 100  # a neighbour that more rows share says little of them, and squares the work
LATEST = 2**40  # of the random delays: far above any distance, and still exact in a float
PROPOSALS = 10  # rounds, each of which matches at least the best pair of every neighbourhood


def match_rows(M: Matrix, movable: Mask) -> Indices:
    """The row to put in each place. Only `movable` rows move."""
    matching = _Matching(M, movable)
    for _ in range(COLOURINGS):
        if not (left := matching.open_rows.size):
            break
        matching.refine()
        pairs = matching.alone()
        for resort in matching.by_values, matching.break_symmetry:
            pairs = pairs if pairs[0].size else resort()
        if not pairs[0].size:
            break
        matching.join(*pairs)
        if pairs[0].size < SLOW * left:
            matching.add_distances()
    return matching.completed()


def match_rows_locally(M: Matrix, movable: Mask) -> Indices:
    """For a pattern that is symmetric only in part, where colours would spread its asymmetry.

    This works outwards from the rows that stay, and looks no further than a row's neighbours.
    """
    matching = _Matching(M, movable)
    for _ in range(COLOURINGS):
        matching.forget_colours()
        matching.refine()
        pairs = matching.mirrors()
        if not (pairs := pairs if pairs[0].size else matching.diagonals())[0].size:
            break
        matching.join(*pairs)
    return matching.completed()


class _Matching:
    """Each pair of fields is for the rows of M and then for those of Mᵀ, which are its columns."""

    def __init__(self, M: Matrix, movable: Mask) -> None:
        self.n, self.sides = M.shape[0], (M, M.T.tocsr())
        self.patterns = [with_values(A, np.ones(A.nnz, np.uint64)) for A in self.sides]
        self.row_of = np.where(movable, -1, np.arange(self.n))
        self.column_of = self.row_of.copy()
        self.names = _mix(np.arange(1, self.n + 1, dtype=np.uint64))  # the colours of matches
        self.colours = [self.names * ~movable, self.names * ~movable]
        self.random = np.random.default_rng(0)

    @property
    def open_rows(self) -> Indices:
        return np.flatnonzero(self.column_of < 0)

    @property
    def open_columns(self) -> Indices:
        return np.flatnonzero(self.row_of < 0)

    def join(self, rows: Indices, columns: Indices) -> None:
        self.row_of[columns], self.column_of[rows] = rows, columns
        self.colours[0][rows] = self.colours[1][columns] = self.names[columns]

    def completed(self) -> Indices:
        require_time()
        if self.open_rows.size:
            self._join_by_overlap()
        self.join(self.open_rows, self.open_columns)
        return self.row_of

    def forget_colours(self) -> None:
        self.colours[0][self.open_rows] = self.colours[1][self.open_columns] = 0

    def refine(self) -> None:
        require_time()
        met = [P @ _mix(other) for P, other in zip(self.patterns, self.colours[::-1], strict=True)]
        self._recolour(met[0][self.open_rows], met[1][self.open_columns])

    def add_distances(self) -> None:
        """Colour by the distance from a match, which would take a round for each step.

        The matches set out at random times, so each open component is measured from its border.
        """
        rows, columns = self.open_rows, self.open_columns
        delays = self.random.integers(1, LATEST, self.n) * 1.0
        by_side = delays * (self.row_of >= 0), delays[self.column_of] * (self.column_of >= 0)
        of_rows, of_columns = (
            row_maxima(A := side[where], early[A.indices])
            for side, where, early in zip(self.sides, (rows, columns), by_side, strict=True)
        )
        lead = np.append(of_rows, of_columns)
        first = sp.csr_array(np.append(0, np.where(lead > 0, LATEST - lead, 0))[None, :])
        links = self._open_links(rows, columns)
        graph = sp.vstack([first, sp.hstack([sp.csr_array((lead.size, 1)), links])], format="csr")
        found = np.minimum(dijkstra(graph, indices=0)[1:], 2 * LATEST).astype(np.uint64)
        self._recolour(found[: rows.size], found[rows.size :])

    def _open_links(self, rows: Indices, columns: Indices) -> Matrix:
        """The graph of these rows and then these columns, in which an entry is a link."""
        entries = sp.csr_array(self.patterns[0][rows][:, columns], dtype=float)
        return sp.block_array([[None, entries], [entries.T, None]], format="csr")

    def _recolour(self, for_rows: Colours, for_columns: Colours) -> None:
        news = (self.open_rows, for_rows), (self.open_columns, for_columns)
        for colours, (where, new) in zip(self.colours, news, strict=True):
            colours[where] = _mix(colours[where] + new)

    def _classes(self, *keys: Vector) -> tuple[Indices, Indices, Indices]:
        """The open rows and columns of each colour that has as many of both, and that number.

        They are side by side, and sorted within a colour by `keys`, if given.
        """
        members, opened = [], (self.open_rows, self.open_columns)
        for side, where in enumerate(opened):
            by = [key[where] for key in keys[side : side + 1]]
            where = where[np.lexsort([*by, self.colours[side][where]])]
            counts = np.unique(self.colours[side][where], return_counts=True)[1]
            size = np.repeat(counts, counts)
            members.append((where, size, self.colours[side][where] + _mix(size.astype(np.uint64))))
        (rows, size, of_rows), (columns, _, of_columns) = members
        kept = np.isin(of_rows, of_columns)
        return rows[kept], columns[np.isin(of_columns, of_rows)], size[kept]

    def alone(self) -> Pairs:
        rows, columns, size = self._classes()
        return rows[size == 1], columns[size == 1]

    def _sorted_by_values(self) -> tuple[Indices, Indices, Vector]:
        """The classes, each in the order of its fingerprints, and those of all rows."""
        weights = self.random.random(self.n)
        of_rows = _fingerprints(self.sides[0], self.row_of >= 0, weights)
        of_columns = _fingerprints(self.sides[1], self.column_of >= 0, weights[self.column_of])
        return *self._classes(of_rows, of_columns)[:2], of_rows

    def by_values(self) -> Pairs:
        """Tell apart rows of one pattern by their entries."""
        rows, columns, of_rows = self._sorted_by_values()
        tied = (np.diff(self.colours[0][rows]) == 0) & (np.diff(of_rows[rows]) < TIE)
        # Rows that tie are multiples of each other, unless they differ in columns still open.
        unsure = np.zeros(rows.size, bool)
        unsure[1:] |= tied
        unsure[:-1] |= tied
        unsure &= (self.patterns[0] @ (self.row_of < 0))[rows] > 0
        return rows[~unsure], columns[~unsure]

    def break_symmetry(self) -> Pairs:
        """In each open component, and if possible by putting an entry on the diagonal."""
        rows, columns, size = self._classes()
        if not (m := rows.size):
            return rows, columns
        _, component = connected_components(self._open_links(rows, columns), directed=False)
        colours = np.unique(self.colours[0][rows], return_inverse=True)[1]
        entries = sp.coo_array(self.sides[0][rows][:, columns])
        alike = colours[entries.row] == colours[entries.col]
        i, j, values = entries.row[alike], entries.col[alike], np.abs(entries.data[alike])
        if not i.size:  # a row and its column are in different components, which their colour joins
            i = j = np.arange(m)
            ends = component, component.max() + 1 + np.tile(colours, 2)
            joins = sp.csr_array((np.ones(2 * m), ends), shape=(ends[1].max() + 1,) * 2)
            component, values = (
                connected_components(joins, directed=False)[1][component],
                np.zeros(m),
            )
        ranked = np.lexsort([-values, i, size[i]])
        best = ranked[np.unique(component[i[ranked]], return_index=True)[1]]
        return rows[i[best]], columns[j[best]]

    def mirrors(self) -> Pairs:
        """Rows and columns of one colour that have a match for a neighbour, or no entries."""
        rows, columns, _ = self._sorted_by_values()
        own = self.patterns[0][rows]
        sure = (own @ (self.row_of >= 0) > 0) | (np.diff(own.indptr) == 0)
        return rows[sure], columns[sure]

    def diagonals(self) -> Pairs:
        """A row that mirrors no column needs a diagonal, most likely its largest entry."""
        rows, columns = self.open_rows, self.open_columns
        of_rows, of_columns = self.colours[0][rows], self.colours[1][columns]
        rows, columns = rows[~np.isin(of_rows, of_columns)], columns[~np.isin(of_columns, of_rows)]
        return _favourites(*_ranked(_relative(self.sides[0][rows])[:, columns], rows, columns))

    def _join_by_overlap(self) -> None:
        """Where no pattern is quite the same: by shared neighbours, and by the diagonal."""
        rows, columns = self.open_rows, self.open_columns
        known = np.flatnonzero(self.row_of >= 0)
        own = _relative(self.sides[0][rows])
        A = (own[:, known] > 0).astype(float)
        B = (abs(self.sides[1][columns])[:, self.row_of[known]] > 0).astype(float)
        shared = (A * (A.sum(0) <= CROWD)) @ (B * (B.sum(0) <= CROWD)).T
        cosines = shared / np.sqrt(1 + A.sum(1))[:, None] / np.sqrt(1 + B.sum(1))
        rows, columns = _ranked(cosines + own[:, columns], rows, columns)
        for _ in range(PROPOSALS):
            self.join(*_favourites(rows, columns))
            still = (self.column_of[rows] < 0) & (self.row_of[columns] < 0)
            rows, columns = rows[still], columns[still]


def _relative(A: Matrix) -> Matrix:
    """Each magnitude as a share of the largest in its row."""
    return with_values(A, np.abs(A.data) / by_row(A, row_maxima(A, np.abs(A.data))))


def _ranked(scores: Matrix, rows: Indices, columns: Indices) -> Pairs:
    """The pairs that have a score, the best first."""
    entries = sp.coo_array(scores)
    order = np.argsort(-entries.data, kind="stable")
    return rows[entries.row[order]], columns[entries.col[order]]


def _favourites(rows: Indices, columns: Indices) -> Pairs:
    """Of ranked pairs, those that are the best for both their row and their column."""
    of_rows, of_columns = (np.unique(side, return_index=True)[1] for side in (rows, columns))
    mutual = np.intersect1d(of_rows, of_columns)
    return rows[mutual], columns[mutual]


def _fingerprints(A: Matrix, known: Mask, weights: Vector) -> Vector:
    """A number for each row, from its `known` entries, that a factor on the row leaves as it is.

    Factors on the columns move it alike in all rows of one pattern, so those keep their order.
    """
    inside = known[A.indices]
    pattern, logs = with_values(A, 1.0 * inside), with_values(A, np.log(np.abs(A.data)) * inside)
    ones = np.ones(weights.size)
    mean = pattern @ weights / np.maximum(pattern @ ones, 1)
    signs = np.abs(with_values(A, np.sign(A.data) * inside) @ weights)
    prints: Vector = logs @ weights - mean * (logs @ ones) + SIGN_WEIGHT * signs
    return prints


def _mix(values: Colours) -> Colours:
    """The hash of SplitMix64 (Steele, Lea and Flood). Sums of hashes then stand for multisets."""
    values = values + np.uint64(0x9E3779B97F4A7C15)
    values = (values ^ values >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ values >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return values ^ values >> np.uint64(31)
