"""Valuations from a long or wide table in a file."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from sparsewlcp.arrays import Vector
from sparsewlcp.tables.amounts import one_each, read_amounts
from sparsewlcp.tables.body import Body, read_body
from sparsewlcp.tables.doubts import warn_of_doubts
from sparsewlcp.tables.grid import Grid
from sparsewlcp.tables.labels import Labels, merge_spellings
from sparsewlcp.tables.layout import Layout, find_layout
from sparsewlcp.tables.margins import without_margins
from sparsewlcp.tables.names import ROLES, listing, mentioned, quoted
from sparsewlcp.tables.numerals import MARK_NAMES
from sparsewlcp.tables.opening import open_grid
from sparsewlcp.tables.valuations import Included, Valuations, assemble, check_options


def read_valuations(
    path: str | os.PathLike[str],
    *,
    layout: str | None = None,
    columns: Sequence[str | int] | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    duplicates: str = "error",
) -> Valuations:
    """Read valuations from text, gzipped text or .xlsx, detecting whatever is left as None.

    Parameters
    ----------
    layout : "long" or "wide"
        A row per buyer, good and value, or a row per buyer and a column per good.
    columns : three names, or positions from 1
        The buyer, good and value columns of a long table.
    header : bool
        Whether the first row of the table names its columns.
    delimiter, decimal, encoding : str
        The text between cells, the decimal mark ("." or ",") and the name of a codec.
    sheet : name, or position from 1
    duplicates : "error", "sum" or "last"
        What to do with a pair that is listed with different values.

    Raises
    ------
    ValueError
        If the file is malformed or ambiguous. The message names the place and the remedy.
    """
    chosen = check_options(layout, columns, duplicates)
    grid = open_grid(
        path,
        width=3,
        topic="valu",
        encoding=encoding,
        decimal=decimal,
        delimiter=delimiter,
        sheet=sheet,
    )
    found = find_layout(grid, layout, chosen, header)
    wide, guessed = len(found.labels) == 1, layout is None and chosen is None
    table = (_read_wide if wide else _read_long)(grid, found, duplicates)
    table = without_margins(table, grid.name, wide=wide, guessed=guessed)
    table = table.without_side_table(grid.name, found.header.cells if found.header else [])
    warn_of_doubts(grid, found, guessed)
    sheets = []
    for title in grid.other_sheets:
        kind = str(mentioned(title))
        owners = table.buyers if kind == "budget" else table.goods
        read = partial(read_amounts, path, owners, kind, decimal=decimal)
        sheets.append(Included.named(title, "sheet", read))
    return replace(table, included=(*table.included, *sheets))


def _read_long(grid: Grid, layout: Layout, duplicates: str) -> Valuations:
    body = read_body(grid, layout, ("buyer", "good"))
    values = body.filled_column(grid, layout, "value")
    columns = ", ".join(
        f"{role} = " + (quoted(layout.header.cell(k)) if layout.header else f"column {k + 1}")
        for role, k in zip(ROLES, layout.labels + layout.numbers, strict=True)
    )
    buyers, goods = body.labels
    table = assemble(
        buyers,
        goods,
        values,
        duplicates=duplicates,
        source=grid.name,
        place=lambda k: grid.place(int(body.records[k])),
        description=_describe(grid, layout, body, f"long table ({columns})"),
    )
    included = (
        Included.named(top, "column", partial(_read_column, grid, layout, k, kind))
        for k, top in enumerate(layout.header.cells if layout.header else [])
        if k not in layout.labels + layout.numbers and (kind := mentioned(top))
    )
    return replace(table, included=tuple(included))


def _read_column(grid: Grid, layout: Layout, column: int, kind: str) -> Vector:
    body = read_body(grid, replace(layout, numbers=[column]), ("buyer", "good"))
    return one_each(body.labels[kind == "supply"], body.numbers[:, 0], kind, grid.name)


def _read_wide(grid: Grid, layout: Layout, duplicates: str) -> Valuations:
    body = read_body(grid, layout, ("buyer",))
    (buyers,) = body.labels
    empty = np.isnan(body.numbers)
    rows, columns = np.nonzero(~empty)
    header = layout.header
    tops = [header.cell(k) if header else str(n) for n, k in enumerate(layout.numbers, 1)]
    named = np.array([bool(top) for top in tops], dtype=bool)
    if header and not named[columns].all():
        column = layout.numbers[columns[named[columns].argmin()]]
        raise grid.error("this column has values but no name", header.record, column)
    if grid.delimiter == " " and empty.any() and b'""' not in grid.text:
        record = int(body.records[empty.any(axis=1).argmax()])
        raise grid.error("too few cells, and spaces cannot show which are empty; write 0", record)
    if not rows.size:
        raise ValueError(f"{grid.name} holds no values")
    read = {*layout.labels, *layout.numbers}
    unread = [top for k, top in enumerate(header.cells if header else []) if top and k not in read]
    ignored = f"; {listing(unread)} ignored" if unread else ""
    if header and layout.labels[0] and (corner := header.cell(layout.labels[0])):
        ignored = f", named in {quoted(corner)}{ignored}"
    return assemble(
        Labels(buyers.codes[rows], buyers.names),
        merge_spellings((named.cumsum() - 1)[columns], [top for top in tops if top]),
        body.numbers[rows, columns],
        duplicates=duplicates,
        source=grid.name,
        place=lambda k: grid.place(int(body.records[rows[k]]), layout.numbers[columns[k]]),
        description=_describe(grid, layout, body, f"wide table (a row per buyer{ignored})"),
    )


def _describe(grid: Grid, layout: Layout, body: Body, shape: str) -> str:
    first = layout.header or layout.rows[0]
    parts = [shape, grid.origin]
    if not layout.header:
        parts.append("no header")
    if first.record > grid.head[0].record:
        parts.append(f"title above {grid.place(first.record)} skipped")
    if body.decimal == ",":
        parts.append(MARK_NAMES[","])
    return ", ".join(parts)
