"""Warnings about tables of bare numbers, whose layout only their author knows."""

import warnings
from itertools import pairwise

from sparsewlcp.tables.grid import Grid
from sparsewlcp.tables.layout import Layout
from sparsewlcp.tables.names import is_row_numbers, quoted
from sparsewlcp.tables.numerals import is_number

_FEW_ROWS, _MANY_ROWS = 6, 500
_LONGEST_VALUE = 6  # digits; longer whole numbers are ids or times
_LABEL_IT = "a matrix needs a header of goods and a first column of buyers"


def warn_of_doubts(grid: Grid, layout: Layout, guessed: bool) -> None:
    if len(layout.labels) == 2:
        doubt = _matrix_as_long(grid, layout) if guessed else None
    else:
        doubt = _matrix_as_wide(layout) or (_labels_as_values(layout) if guessed else None)
    if doubt:
        warnings.warn(f"{grid.name}: {doubt}", stacklevel=2)


def _matrix_as_long(grid: Grid, layout: Layout) -> str | None:
    rows = layout.rows
    if layout.header or grid.delimiter == "::" or len(rows) >= _MANY_ROWS:
        return None
    cells = [cell for row in rows for cell in row.cells]
    if not all(map(is_number, cells)) or any(map(_is_id, cells)):
        return None
    columns = [[row.cell(k) for row in rows] for k in layout.labels]
    fewest = min(len(set(column)) for column in columns)
    numbered = all(map(_numbered, columns)) and (fewest < len(rows) or len(rows) == 1)
    if numbered or (len(rows) >= _FEW_ROWS and 2 * fewest <= len(rows)):
        return None
    return (
        "read as rows of buyer, good and value, but these numbers could be a matrix; set the "
        f"layout option to long if that is right; {_LABEL_IT}"
    )


def _matrix_as_wide(layout: Layout) -> str | None:
    first = layout.header or layout.rows[0]
    buyers = [row.cell(layout.labels[0]) for row in layout.rows]
    if not all(map(is_number, first.cells + buyers)) or (not layout.header and _numbered(buyers)):
        return None
    taken = "the first row is read as goods and " * bool(layout.header)
    return f"{taken}the first column is read as buyers, though all cells are numbers; {_LABEL_IT}"


def _labels_as_values(layout: Layout) -> str | None:
    """Beside row numbers, whole numbers under an unfamiliar name may be the real labels."""
    header, rows = layout.header, layout.rows
    if not header or not is_row_numbers(header.cell(layout.labels[0])) or len(layout.numbers) < 2:
        return None
    index, first, second = (
        [row.cell(k) for row in rows] for k in layout.labels + layout.numbers[:2]
    )
    if len(rows) < 2 or not all(map(str.isdecimal, index + first)):
        return None
    pairs_differ = len(set(zip(first, second, strict=True))) == len(rows) > len(set(first))
    if len(layout.numbers) == 3 and pairs_differ and all(map(str.isdecimal, second)):
        return (
            "read as a row per buyer, but it could be row numbers beside a buyer, good and value; "
            "set the layout option"
        )
    steps = {float(b) - float(a) for a, b in pairwise(first)}
    counts = steps == {1} and (len(rows) > 2 or len(first[0]) > 2)
    if counts or any(map(_is_id, first)) or (len(rows) >= _FEW_ROWS and min(steps) > 0):
        return (
            f"column {quoted(header.cell(layout.numbers[0]))} is read as a good; if it holds the "
            "buyers, name it 'buyer', and if not, set the layout option to wide"
        )
    return None


def _is_id(cell: str) -> bool:
    return cell.isdecimal() and (len(cell) > _LONGEST_VALUE or (cell[0] == "0" and len(cell) > 1))


def _numbered(cells: list[str]) -> bool:
    """Whether the cells are all the whole numbers from 0 or 1 up to some end."""
    distinct = set(cells)
    return any(distinct == set(map(str, range(k, k + len(distinct)))) for k in (0, 1))
