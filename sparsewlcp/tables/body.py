"""Reading the rows below the header in bulk, with pandas' C parser."""

import re
from collections import defaultdict
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from sparsewlcp.arrays import Indices, Vector
from sparsewlcp.tables import numerals
from sparsewlcp.tables.grid import Grid
from sparsewlcp.tables.labels import Labels, factorize, label_key, merge_spellings, roomier, storage
from sparsewlcp.tables.layout import Layout
from sparsewlcp.tables.names import quoted

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Body:
    """The rows that hold anything."""

    records: Indices
    labels: list[Labels]
    numbers: Vector  # rows x number columns; NaN in empty cells
    decimal: str

    def filled_column(self, grid: Grid, layout: Layout, role: str) -> Vector:
        """The only column of numbers, which must have no empty cell."""
        if (empty := np.isnan(self.numbers[:, 0])).any():
            record = int(self.records[empty.argmax()])
            raise grid.error(f"the {role} is missing", record, layout.numbers[0])
        return self.numbers[:, 0]


def read_body(grid: Grid, layout: Layout, roles: tuple[str, ...]) -> Body:
    """Read the columns of `layout`; `roles` says in words what its labels are."""
    if not layout.rows:
        raise ValueError(f"{grid.name} has a header but no rows below it")
    frame, numbers, mark = _read_plain(grid, layout) or _read_spelled(grid, layout)
    start = layout.rows[0].record
    _refuse_surplus(grid, layout, frame)
    labels = [_labels(grid, layout, frame, column) for column in layout.labels]
    records = np.arange(start, start + len(frame))
    if any("" in names for _, names in labels):
        blank = [codes == (names.index("") if "" in names else -1) for codes, names in labels]
        filled = ~(np.all(blank, axis=0) & np.isnan(numbers).all(axis=1))
        for column, role, missing in zip(layout.labels, roles, blank & filled, strict=True):
            if missing.any():
                raise grid.error(f"the {role} is missing", start + int(missing.argmax()), column)
        labels = [_without_blank(codes[filled], names) for codes, names in labels]
        records, numbers = records[filled], numbers[filled]
    return Body(records, labels, numbers, mark)


def _read_plain(grid: Grid, layout: Layout) -> tuple["pd.DataFrame", Vector, str] | None:
    """The fast path, on which the parser converts the numbers; None if any needs thought."""
    sample = list({row.cell(column) for row in layout.rows for column in layout.numbers[:100]})
    mark = grid.decimal or numerals.evident_mark(sample)
    if not mark and grid.delimiter != "," and re.search(rb"\.\d\d\d\b", grid.text):
        return None
    if not {"true", "false"}.isdisjoint(map(str.lower, sample)):  # the parser takes them for 1, 0
        return None
    try:
        frame = _parse(grid, layout, np.float64, mark or ".")
    except ValueError:
        return None
    numbers = frame[layout.numbers].to_numpy()
    return None if np.isinf(numbers).any() else (frame, numbers, mark or ".")


def _read_spelled(grid: Grid, layout: Layout) -> tuple["pd.DataFrame", Vector, str]:
    """Convert each distinct spelling once, and name the first that is wrong or ambiguous."""
    import pandas as pd

    frame = _parse(grid, layout, object)
    codes, distinct = pd.factorize(frame[layout.numbers].to_numpy().ravel())
    texts = [grid.restore(text).strip() for text in distinct]

    def error(k: int, problem: str) -> ValueError:
        row, column = divmod(int(np.argmax(codes == k)), len(layout.numbers))
        problem = f"{quoted(texts[k])} {problem}"
        return grid.error(problem, layout.rows[0].record + row, layout.numbers[column])

    evident = grid.decimal or numerals.evident_mark(texts)
    mark = evident or "."
    values = np.array([numerals.parse(text, mark) for text in texts])
    if bad := [k for k in np.flatnonzero(np.isnan(values)).tolist() if texts[k]]:
        if np.isnan(numerals.parse(texts[bad[0]], "," if mark == "." else ".")):
            raise error(bad[0], "is not a finite number")
        raise error(
            bad[0],
            f"is not a number with a {numerals.MARK_NAMES[mark]}; write all numbers alike, or "
            "set the decimal option",
        )
    if not evident and (k := numerals.first_ambiguous(texts, grid.delimiter)) is not None:
        point, comma = (numerals.parse(texts[k], each) for each in ".,")
        raise error(k, f"is ambiguous; set the decimal option: '.' reads {point:g}, ',' {comma:g}")
    return frame, values[codes].reshape(len(frame), -1), mark


def _parse(grid: Grid, layout: Layout, number: type, mark: str = ".") -> "pd.DataFrame":
    """One frame row per record, with spare columns that catch any cells beyond the layout's."""
    import pandas as pd

    # Unused columns cost one byte a row. Skipping them would turn off the count of cells.
    types: dict[Any, Any] = defaultdict(lambda: "S1", dict.fromkeys(layout.numbers, number))
    types |= {k: storage([row.cell(k) for row in layout.rows]) for k in layout.labels}
    # Only from version 3.1 on does pandas round correctly without being asked.
    old = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    options: dict[str, Any] = {"float_precision": "round_trip"} if old else {}
    if number is not object:
        options["na_values"] = {column: [""] for column in layout.numbers}

    def read(width: int) -> "pd.DataFrame":
        return pd.read_csv(
            grid.stream(layout.rows[0].line),
            sep=grid.separator,
            header=None,
            names=range(width + 1),
            dtype={column: types[column] for column in range(width + 1)},
            decimal=mark,
            skipinitialspace=True,
            skip_blank_lines=False,
            keep_default_na=False,
            **options,
        )

    records = (cells for line, cells in grid.records() if line >= layout.rows[0].line)
    width = max(layout.width, len(next(records)))
    try:
        frame = read(width)
    except pd.errors.ParserError:
        width = max(width, max(map(len, records), default=0))
        try:
            frame = read(width)
        except pd.errors.ParserError:
            last = sum(1 for _ in grid.records()) - 1
            raise grid.error("a quote is opened and never closed", last) from None
    while True:
        needed = {k: roomier(frame[k].to_numpy(), types[k]) for k in layout.labels}
        if needed.items() <= types.items():
            return frame
        types |= needed
        frame = read(width)


def _refuse_surplus(grid: Grid, layout: Layout, frame: "pd.DataFrame") -> None:
    for column in frame.columns[layout.width :]:
        if (surplus := np.asarray(frame[column], dtype="S1").view(np.uint8) > ord(" ")).any():
            advice = f"; a label or number with {grid.delimiter!r} in it needs quotes"
            raise grid.error(
                f"more than the {layout.width} cells of the first row"
                + advice * (grid.unit == "line"),
                layout.rows[0].record + int(surplus.argmax()),
            )


def _labels(grid: Grid, layout: Layout, frame: "pd.DataFrame", column: int) -> Labels:
    codes, joined = factorize(frame[column].to_numpy())
    joined = grid.restore(joined)
    typed = joined.split("\0")
    if "\n" in joined and grid.unit == "line":
        for k, name in enumerate(typed):
            if "\n" in name and grid.delimiter in name:
                record = layout.rows[0].record + int(np.argmax(codes == k))
                raise grid.error(f"an open quote swallows rows: {quoted(name)}", record, column)
    names = list(map(str.strip, typed))
    if names == typed and label_key(joined) == joined:
        return Labels(codes, names)
    return merge_spellings(codes, names)


def _without_blank(codes: Indices, names: list[str]) -> Labels:
    blank = names.index("")
    return Labels(codes - (codes > blank), names[:blank] + names[blank + 1 :])
