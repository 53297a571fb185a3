"""Where a table starts, and whether its first row is a header."""

import re
from itertools import islice
from statistics import median_high

from sparsewlcp.tables import names
from sparsewlcp.tables.columns import APART, Column
from sparsewlcp.tables.diagnostics import ParseLog, listing
from sparsewlcp.tables.numerals import is_number, is_word
from sparsewlcp.tables.table import Row, Table

LOOKED_AT = 100  # rows and columns that decide where the header is
_SAMPLE_CELLS = 3000  # or 40 rows if that is more, but only 5 where each has this many


def first_rows(table: Table, log: ParseLog) -> list[Row]:
    """The first rows that hold anything, less any title."""
    skip = log.reading.skip
    filled = (row for row in islice(table.rows(), int(skip or 0), None) if row.cells)
    rows = list(islice(filled, 5))
    if not any(row.cell(0).strip(",;") or row.cells[1:] for row in rows):
        raise ValueError(f"{log.source} is empty; give it rows of values")
    if (width := len(rows[-1].cells)) < _SAMPLE_CELLS:
        rows += islice(filled, max(35, _SAMPLE_CELLS // width))
    if rows[0].cells[0] == "#" and len(rows[0].cells) == width + 1 and log.delimiter == " ":
        rows[0] = Row(rows[0].record, rows[0].cells[1:])  # the header of NumPy's savetxt
    start = 0 if skip is not None or table.headed or table.array else _start(rows, log)
    if _lacks_corner(rows[above := max(start - 1, 0)], rows[above + 1 :], log.delimiter):
        start, rows[above] = above, Row(rows[above].record, ["", *rows[above].cells])
    if start:
        record = rows[start].record
        log.notes.append(f"title above {table.place(record)} skipped")
        for row in (row for row in rows[:start] if not _remark(row)):
            if any(map(is_number, row.cells if row.record + 1 == record else row.cells[:1])):
                log.assume(f"{listing(row.cells)} is skipped as a title", {"skip": record})
    return rows[start:]


def _start(rows: list[Row], log: ParseLog) -> int:
    """A row that names columns, or else the first that is as wide as the table."""
    wanted = {"row labels", *filter(is_word, (str(c).casefold() for c in log.reading.columns))}
    width = median_high(len(row.cells) for row in rows[len(rows) // 2 :])
    start = next((k for k, r in enumerate(rows) if len(r.cells) >= width and not _remark(r)), 0)
    for k, row in enumerate(rows):
        cells = row.cells[:LOOKED_AT] if len(row.cells) > 1 and not _remark(row) else []
        roles = {names.meaning(cell).role for cell in cells} & {*names.ROLES, *names.OWNERS}
        corner = len(cells) >= width and names.meaning(cells[0]).role in ("buyer", "label")
        asked = wanted.intersection(map(str.casefold, cells))
        if len(roles) > 1 or asked or (corner and all(map(is_word, cells))):
            return k
        # Details such as "Year,2024" look like the data of a table with two columns.
        if k >= start and width > 2 and any(map(is_number, cells[1:])):
            break
    if rows[start].cells[0] and not all(map(is_word, rows[start].cells[:LOOKED_AT])):
        # With no header to mark the start, short rows just above are data, unless they are sizes.
        while start and (above := rows[start - 1]).record + 1 == rows[start].record:
            if len(above.cells) < 2 or _remark(above) or "".join(above.cells).isdecimal():
                break
            start -= 1
    return start


def _lacks_corner(header: Row, rows: list[Row], delimiter: str) -> bool:
    """R, and anyone who separates by spaces, writes no cell above a wide table's labels."""
    return (
        delimiter in (" ", "\t")
        and all(len(row.cells) == len(header.cells) + 1 > 2 for row in rows)
        and 0 < len({row.cells[0] for row in rows}) == len(rows)
        and not any(map(is_word, rows[0].cells[1:]))
        and (is_word(first := header.cells[0]) or (first.isdecimal() and first != str(len(rows))))
        and not _remark(header)
        and names.meaning(first).role not in ("buyer", "label")
    )


def _remark(row: Row) -> bool:
    """Whether the row is a comment; `#1` and a lone `#` can be labels."""
    return bool(re.match("[#%] ", row.cells[0] + " " * (len(row.cells) == 1)))


def is_header(table: Table, first: Row, below: list[Column], log: ParseLog) -> bool:
    """Whether `first` names the columns that are `below` it."""
    reading, top = log.reading, {c: first.cell(c.position) for c in below}
    if reading.header is not None or table.headed is not None:
        return bool(table.headed if reading.header is None else reading.header)
    below = [column for column in below if column.filled or top[column]] or below
    labels, values = ([c for c in below if c.text == text] for text in (True, False))
    recurs = any(top[column] in column.cells for column in labels)
    worded = [c for c in values if Column([top[c]], reading.words).text]
    slip = len(labels) > 1 and len(worded) == 1 and top[worded[0]][0].isdigit()  # such as 5x
    if not below[0].cells:
        return not any(map(is_number, first.cells))
    corner, tops = top[below[0]], Column([top[c] for c in values if top[c]])
    roles = {names.meaning(cell).role for cell in top.values() if cell} - {""}
    one_each = len(labels) < 2 and not recurs and all(column.distinct for column in labels)
    header, ambiguous = False, (named := table.named and first.record == 0)
    if (worded and not slip) or not values:
        header, ambiguous = not recurs or len(roles) > 1, bool(tops.numbers) and not roles
    elif corner and names.meaning(corner).role and not recurs and len(labels) < 2:
        return True
    # Numbers above numbers are data, unless they stand out as the numbers of the goods.
    elif not corner and (labels or (below[0].ids and tops.ids and tops.distinct)):
        header, ambiguous = True, not (labels or tops.rising)
    elif len(below) > 1 and first.cells == list(map(str, range(len(first.cells)))):  # from pandas
        header, ambiguous = bool(labels) or named or len(values) > 3, not labels
    elif len(tops.ids) == len(values) > 1 and tops.distinct and one_each:
        apart = min(tops.ids) > APART * max(column.largest() for column in values)
        counts = (tops.consecutive and len(values) > 2) or (tops.rising and not values[0].ids)
        stands_out = apart or counts if labels else named and tops.rising
        header = stands_out or reading.layout == "wide"
        ambiguous |= header or apart or tops.consecutive or (bool(labels) and len(values) > 2)
    if ambiguous:
        problem = f"the row {listing(first.cells)} is read as {'a header' if header else 'data'}"
        log.assume(problem, {"header": header}, {"header": not header})
    return header
