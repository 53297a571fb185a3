"""A second table of buyers and goods, such as endowments, matched by label to the valuations."""

from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import Matrix, entries_at, entry_rows, with_int32_indices, with_values
from sparsewlcp.tables.amounts import account_of, places
from sparsewlcp.tables.doubts import Assumption, listing
from sparsewlcp.tables.names import ROLES
from sparsewlcp.tables.reader import read_table

Sides: TypeAlias = tuple[Sequence[Hashable], Sequence[Hashable]]  # the buyers and the goods

SHAPE = {"layout", "header", "transposed", "columns", "buyers_from", "keep"}


def read_pairs(source: Any, labels: Sides, kind: str, **options: Any) -> Matrix:
    """The `kind` of each pair that is listed, zeros too. The labels settle how it is laid out."""
    account = account_of(kind, **options)
    table = read_table(source, account)
    listed, entries = (table.buyers, table.goods), table.values.tocoo()
    straight, crossed = (
        [places(own, known, account) for own, known in zip(sides, labels, strict=True)]
        for sides in (listed, listed[::-1])
    )
    fits, fits_crossed = (min(side.min() for side in found) >= 0 for found in (straight, crossed))
    if not (fits or fits_crossed):
        axis = int(straight[0].min() >= 0)
        unknown = [listed[axis][k] for k in np.flatnonzero(straight[axis] < 0)]
        raise account.refusal(f"{ROLES[axis]} {listing(unknown)} is not in the valuations")
    found, coords = (straight, entries.coords) if fits else (crossed, entries.coords[::-1])
    where = tuple(side[codes] for side, codes in zip(found, coords, strict=True))
    matrix = sp.csr_array((entries.data, where), shape=tuple(map(len, labels)))
    if matrix.nnz < entries.nnz:
        raise account.refusal("a pair is given twice, in different spellings")
    twofold = fits and fits_crossed
    account.assumptions = [each for each in account.assumptions if _stands(each, twofold)]
    account.warn()
    return with_int32_indices(matrix)


def read_caps(source: Any, labels: Sides, values: Matrix, **options: Any) -> Matrix:
    """Each wanted pair must be listed: a gap could as well mean no cap as a cap of 0."""
    caps = read_pairs(source, labels, "max_each", **options)
    missing = (entries_at(with_values(caps, np.ones(caps.nnz)), values) == 0) & (values.data > 0)
    if missing.any():
        pair = labels[0][entry_rows(values)[k := missing.argmax()]], labels[1][values.indices[k]]
        raise ValueError(f"the max_each table has no cap for {listing(pair)}; inf stands for none")
    return caps


def _stands(assumption: Assumption, twofold: bool) -> bool:
    """Labels that match confirm a shape, unless they would match in another too."""
    shapes = [choice.keys() <= SHAPE for choice in assumption.args[1:]]
    return not shapes[0] or (twofold and sum(shapes) > 1)
