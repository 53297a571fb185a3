"""Opening a file as a grid: its format, its delimiter, and where its table starts."""

import os
import re
from collections.abc import Callable
from statistics import median_high

from sparsewlcp.tables.decoding import load, to_utf8
from sparsewlcp.tables.grid import Grid, Row
from sparsewlcp.tables.names import role
from sparsewlcp.tables.numerals import MARK_NAMES, is_number, is_word
from sparsewlcp.tables.workbook import open_sheet

# Those least likely to occur inside a cell come first, and win ties.
_DELIMITERS = {"\t": "tab", "::": "::", ";": "semicolon", "|": "|", ",": "comma", " ": "space"}
_SPELLINGS = {word: delimiter for delimiter, word in _DELIMITERS.items()} | {"\\t": "\t"}
_SAMPLE_LINES = 60


def open_grid(
    path: str | os.PathLike[str],
    *,
    width: int,
    topic: str,
    encoding: str | None,
    decimal: str | None,
    delimiter: str | None = None,
    sheet: str | int | None = None,
) -> Grid:
    """Open a table that should have `width` columns or more; `topic` helps to choose a sheet."""
    if decimal is not None and decimal not in MARK_NAMES:
        raise ValueError(f"decimal must be '.' or ',', but it is {decimal!r}")
    if delimiter is not None and not re.fullmatch(r'[^"\r\n]+', delimiter):
        raise ValueError(f"delimiter must be some text between cells, but it is {delimiter!r}")
    name, data = os.fspath(path), load(path)
    if data.startswith(b"PK\x03\x04"):
        grid = open_sheet(name, data, sheet, topic, decimal)
    elif sheet is not None:
        raise ValueError(f"{name} is not an .xlsx workbook, so the sheet option does not apply")
    else:
        text, encoding = to_utf8(name, data, encoding)
        if fenced := re.fullmatch(rb"```\w*(\n.*)```\s*", text, re.DOTALL):  # pasted from Markdown
            text = fenced[1]
        delimiter = _SPELLINGS.get(delimiter, delimiter) if delimiter else _sniff(text, width)
        origin = f"{_DELIMITERS.get(delimiter, repr(delimiter))}-separated, {encoding}"
        grid = Grid(name, text, delimiter, origin, decimal)
    if not re.search(rb'[^\s,;"]', grid.text) or not grid.head:
        raise ValueError(f"{grid.name} is empty")
    return grid


def skip_title(grid: Grid, is_header: Callable[[list[str]], bool]) -> list[Row]:
    """The head of the grid from the first row of the table on."""
    rows = grid.head
    width = max(2, median_high(len(row.cells) for row in rows[len(rows) // 2 :]))
    wide_enough = (k for k, row in enumerate(rows) if len(row.cells) >= width and not _remark(row))
    start = next(wide_enough, None)
    if start is None:
        raise grid.error(
            "there is only one column; if cells are separated by something unusual, set the "
            "delimiter option",
            rows[0].record,
        )
    for k, row in enumerate(rows):
        if len(row.cells) > 1 and not _remark(row) and is_header(row.cells):
            return rows[k:]
        # Details such as "Year,2024" look like the data of a table with two columns.
        if k >= start and width > 2 and any(map(is_number, row.cells[1:])):
            break
    first = rows[start]
    set_apart = start > 0 and rows[start - 1].record < first.record - 1
    if not first.cells[0] or all(map(is_word, first.cells)):
        return rows[start:]
    if start > 0 and not set_apart and _lacks_corner(grid, above := rows[start - 1], rows[start:]):
        return [above._replace(cells=["", *above.cells]), *rows[start:]]
    # With no header to mark the start, a short row may be damaged data: keep it for the error.
    for k, row in enumerate(rows[:start]):
        is_prose = set_apart or grid.delimiter == " "
        is_data = any(map(is_number, row.cells[1:])) if is_prose else len(row.cells) > 1
        if is_data and not _remark(row):
            return rows[k:]
    return rows[start:]


def _lacks_corner(grid: Grid, header: Row, rows: list[Row]) -> bool:
    """R, and anyone who separates by spaces, writes no cell above a wide table's labels."""
    return (
        grid.delimiter in (" ", "\t")
        and all(len(row.cells) == len(header.cells) + 1 > 2 for row in rows)
        and len({row.cells[0] for row in rows}) == len(rows)
        and not any(map(is_word, rows[0].cells[1:]))
        and not _remark(header)
        and role(header.cells[0]) != "buyer"
    )


def _remark(row: Row) -> bool:
    """Whether the row is a comment; `#1` and a lone `#` can be labels."""
    first = row.cells[0]
    return first.startswith(("# ", "% ")) or (first == "#" and len(row.cells) == 1)


def _sniff(text: bytes, width: int) -> str:
    if declared := re.match(rb'"?sep=([^"\n])"?\n', text):  # Excel's hint
        return declared[1].decode()
    lines = re.match(rb"\s*((?:.*\n?){0,%d})" % _SAMPLE_LINES, text)
    sample = lines[1] if lines else text

    def fitness(delimiter: str) -> tuple[bool, int, bool]:
        try:
            rows = [row.cells for row in Grid("", sample, delimiter, "").rows() if row.cells]
        except ValueError:
            rows = []
        rows = rows[len(rows) // 2 :]  # titles and the header come earlier
        if not rows or (delimiter == " " and any(row[0][-1:] in ",;" for row in rows)):
            return False, 0, False
        numeric = [[is_number(cell) for cell in row[1:50] if cell] or [False] for row in rows]
        has_numbers = 3 * sum(map(any, numeric)) >= len(rows)
        return has_numbers, min(width, median_high(map(len, rows))), all(map(all, numeric))

    return max(_DELIMITERS, key=fitness)
