"""Budgets and supplies, matched by label to the buyers or goods of a market."""

import math
import os
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from sparsewlcp.arrays import Vector
from sparsewlcp.tables import names
from sparsewlcp.tables.body import read_body
from sparsewlcp.tables.grid import Grid
from sparsewlcp.tables.labels import Labels, label_key
from sparsewlcp.tables.layout import Layout
from sparsewlcp.tables.numerals import is_number, is_word
from sparsewlcp.tables.opening import open_grid, skip_title

if TYPE_CHECKING:
    import pandas as pd

_OWNERS = {"budget": "buyer", "supply": "good"}


def read_amounts(
    path: str | os.PathLike[str],
    labels: Sequence[Hashable],
    kind: str,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Vector:
    """Read a (label, amount) table of `kind` "budget" or "supply", in the order of `labels`."""
    owner = _OWNERS[kind]
    keys = [label_key(str(label)) for label in labels]
    grid = open_grid(path, width=2, topic=kind, encoding=encoding, decimal=decimal)
    layout = _find_layout(grid, set(keys), kind)
    body = read_body(grid, layout, (owner,))
    amounts = body.filled_column(grid, layout, kind)
    if (negative := amounts < 0).any():
        k = negative.argmax()
        problem = f"the {kind} must not be negative, but it is {amounts[k]:g}"
        raise grid.error(problem, int(body.records[k]), layout.numbers[0])
    ((codes, listed),) = body.labels
    if len(listed) < len(codes):
        again = np.argmax(codes != np.arange(len(codes)))  # codes count up until one repeats
        places = " and ".join(grid.place(int(body.records[k])) for k in (codes[again], again))
        label = names.quoted(listed[codes[again]])
        raise ValueError(f"{grid.name}: {owner} {label} is listed twice, on {places}")
    return amounts[_positions(grid.name, [label_key(name) for name in listed], keys, kind)]


def match_amounts(amounts: Any, labels: Sequence[Hashable], kind: str) -> Vector:
    """Put the budgets or supplies of a dict, Series or DataFrame in the order of `labels`."""
    owner = _OWNERS[kind]
    if hasattr(amounts, "columns"):
        amounts = _by_label(amounts, labels, kind)
    listed, values = [], []
    for label, amount in amounts.items():
        try:
            value = float(amount)
        except (TypeError, ValueError, OverflowError):
            value = math.nan
        if not 0 <= value < math.inf:
            raise ValueError(
                f"the {kind} of {owner} {names.quoted(label)} must be a finite number that is "
                f"not negative, but it is {names.quoted(amount)}"
            )
        listed.append(label)
        values.append(value)
    if repeated := [label for label, count in Counter(listed).items() if count > 1]:
        raise ValueError(f"more than one {kind} is given for {owner} {names.listing(repeated)}")
    return np.array(values)[_positions(f"the {kind} table", listed, labels, kind)]


def one_each(owners: Labels, amounts: Vector, kind: str, source: str) -> Vector:
    """The amount of each owner, from entries that may repeat it or leave it empty."""
    filled = ~np.isnan(amounts)
    codes, amounts = owners.codes[filled], amounts[filled]
    each = np.full(len(owners.names), np.nan)
    each[codes] = amounts
    if (clashes := each[codes] != amounts).any():
        k = codes[clashes.argmax()]
        problem = f"has the {kind} {amounts[clashes.argmax()]} and the {kind} {each[k]}"
    elif (bad := ~(each >= 0)).any():
        k = bad.argmax()
        problem = f"has a negative {kind}" if each[k] < 0 else f"has no {kind}"
    else:
        return each
    raise ValueError(f"{source}: {_OWNERS[kind]} {names.quoted(owners.names[k])} {problem}")


def _by_label(frame: "pd.DataFrame", labels: Sequence[Hashable], kind: str) -> "pd.Series":
    """The column of amounts, indexed by the column of labels if there is one."""
    owner, tops = _OWNERS[kind], list(frame.columns)
    amounts = [k for k, top in enumerate(tops) if names.amount(top) == kind]
    others = [k for k in range(len(tops)) if k not in amounts]

    def fitness(k: int) -> tuple[bool, int]:
        return names.role(tops[k]) == owner, frame.iloc[:, k].drop_duplicates().isin(labels).sum()

    named_index = names.role(frame.index.name) == owner
    indexed = named_index or (frame.index.dtype.kind != "i" and frame.index.isin(labels).any())
    if others and len(tops) > 1 and not indexed:
        label = max(others, key=fitness)
        others.remove(label)
        frame = frame.set_axis(frame.iloc[:, label].tolist())
    if len(amounts := amounts or others) != 1:
        raise ValueError(
            f"cannot tell which of {names.listing(tops)} holds the {kind}; give the table a "
            f"column of {owner}s and one named {kind!r}"
        )
    return frame.iloc[:, amounts[0]]


def _positions(
    source: str, listed: Sequence[Hashable], labels: Sequence[Hashable], kind: str
) -> list[int]:
    position = {label: k for k, label in enumerate(listed)}
    known, owner = set(labels), _OWNERS[kind]
    problems = []
    if missing := [label for label in labels if label not in position]:
        problems.append(f"has no {kind} for {owner} {names.listing(missing)}")
    if unknown := [label for label in listed if label not in known]:
        problems.append(f"lists {names.listing(unknown)}, which is no {owner} in the valuations")
    if problems:
        raise ValueError(f"{source} {'; it '.join(problems)}")
    return [position[label] for label in labels]


def _find_layout(grid: Grid, known: set[str], kind: str) -> Layout:
    def named(cells: list[str]) -> list[int]:
        return [k for k, cell in enumerate(cells) if names.amount(cell) == kind]

    def is_known(cell: str) -> bool:
        return label_key(cell) in known

    def is_header(cells: list[str]) -> bool:
        return bool(named(cells)) and not any(map(is_number, cells))

    rows = skip_title(grid, is_header)
    first = rows[0]
    columns = [[row.cell(k) for row in rows] for k in range(len(first.cells))]
    amounts = named(first.cells) if is_header(first.cells) else []
    others = [k for k, cells in enumerate(columns) if k not in amounts and any(cells)]

    def fitness(k: int) -> tuple[int, bool]:
        matches = len(set(filter(is_known, columns[k][bool(amounts) :])))
        return matches, not names.is_row_numbers(first.cell(k))

    label = max(others, key=fitness, default=0)
    others = [k for k in others if k != label]
    if len(others) > 1 and names.is_row_numbers(first.cell(others[0])):
        del others[0]
    amounts = amounts or [k for k in others if any(map(is_number, columns[k]))] or others
    if len(amounts) != 1:
        raise grid.error(
            f"cannot tell which column holds the {kind}; give the table two columns, or a header "
            f"that names one {kind!r}",
            first.record,
        )
    top, corner = first.cell(amounts[0]), first.cell(label)
    header = is_header(first.cells) or (
        not is_known(corner) and (is_word(top) or names.is_corner(corner))
    )
    return Layout.of(rows, header, [label], amounts)
