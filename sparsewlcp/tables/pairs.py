"""A second table of buyers and goods, such as endowments, matched by label to the valuations."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import (
    Indices,
    Matrix,
    entries_at,
    entry_place,
    with_int32_indices,
    with_values,
)
from sparsewlcp.tables.amounts import account_of, places
from sparsewlcp.tables.diagnostics import Assumption, ParseLog, listing
from sparsewlcp.tables.names import ROLES
from sparsewlcp.tables.reader import read_table

Sides: TypeAlias = tuple[Sequence[Hashable], Sequence[Hashable]]  # the buyers and the goods

HEADER = "list its pairs under the header buyer, good, amount"
SHAPE = {"layout", "header", "transposed", "columns", "buyers_from", "keep"}


def read_pairs(
    source: Any, labels: Sides, kind: str, like: Mapping[str, Any] | None = None, **options: Any
) -> Matrix:
    """The `kind` of each pair that is listed, zeros too.

    Its labels or its header say which side is the buyers. Failing both, it is laid out `like`
    the valuations, by the options that they were read with.
    """
    log = account_of(kind, **options)
    log.known = {*labels[0], *labels[1]}
    table = read_table(source, log)
    listed, entries = (table.buyers, table.goods), table.values.tocoo()
    by_position = log.wide and not isinstance(source, Mapping)
    ways = [_Way.of(sides, labels, by_position, log) for sides in (listed, listed[::-1])]
    crossed, twofold = ways[1].faults < ways[0].faults, not (ways[0].faults or ways[1].faults)
    if ways[crossed].faults:
        raise log.refusal(ways[crossed].problem, remedy=ways[crossed].remedy)
    if twofold and like and not log.sides_named:
        if not log.wide and (like.get("transposed") or like.get("columns")):
            raise log.refusal("cannot tell its buyers from its goods", remedy=HEADER)
        if like.get("transposed"):
            crossed, twofold = not log.reading.transposed, False
    coords = entries.coords[::-1] if crossed else entries.coords
    where = tuple(side[codes] for side, codes in zip(ways[crossed].places, coords, strict=True))
    matrix = sp.csr_array((entries.data, where), shape=tuple(map(len, labels)))
    if matrix.nnz < entries.nnz:
        raise log.refusal("a pair is given twice, in different spellings", remedy="remove one")
    log.assumptions = [each for each in log.assumptions if _stands(each, twofold)]
    log.warn()
    return with_int32_indices(matrix)


def read_caps(source: Any, labels: Sides, values: Matrix, **options: Any) -> Matrix:
    """Each wanted pair must be listed: a gap could as well mean no cap as a cap of 0."""
    caps = read_pairs(source, labels, "max_each", **options)
    missing = (entries_at(with_values(caps, np.ones(caps.nnz)), values) == 0) & (values.data > 0)
    if missing.any():
        pair = named_pair(values, int(missing.argmax()), labels)
        raise ValueError(f"the max_each table has no cap for {pair}; add one, or inf for none")
    return caps


def named_pair(matrix: Matrix, k: int, labels: Sides) -> str:
    """The buyer and the good of a stored entry, for a message."""
    return listing([side[i] for side, i in zip(labels, entry_place(matrix, k), strict=True)])


class _Way(NamedTuple):
    """One way to match the two sides of a table to the buyers and the goods."""

    places: list[Indices]
    faults: int  # labels that it leaves unmatched
    problem: str = ""
    remedy: str = ""

    @classmethod
    def of(cls, listed: Sides, labels: Sides, by_position: bool, log: ParseLog) -> "_Way":
        found, faults, problems = [], 0, []
        for own, known, role in zip(listed, labels, ROLES, strict=False):
            found.append(places(own, known, log))
            if unknown := [own[k] for k in np.flatnonzero(found[-1] < 0).tolist()]:
                faults += len(unknown)
                problem = f"{role} {listing(unknown)} is not in the valuations"
                problems.append((problem, "correct or remove it"))
            elif by_position and len(own) < len(known) and _are_positions(own):
                faults += len(known) - len(own)
                counts = f"only {len(own):,} of the {len(known):,} {role}s"
                remedy = f"fill it with zeros, or {HEADER}"
                problems.append((f"it has no labels, and {counts}", remedy))
        return cls(found, faults, *(problems[0] if problems else ()))


def _are_positions(labels: Sequence[Hashable]) -> bool:
    """Then an empty line, which is not counted, would shift all that follows it."""
    return list(labels) in ([*range(len(labels))], [*map(str, range(1, len(labels) + 1))])


def _stands(assumption: Assumption, twofold: bool) -> bool:
    """Labels that match confirm a shape, unless they would match in another too."""
    shapes = [choice.keys() <= SHAPE for choice in assumption.args[1:]]
    return not shapes[0] or (twofold and sum(shapes) > 1)
