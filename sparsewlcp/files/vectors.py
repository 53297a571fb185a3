"""A vector as text: a bare row or column of numbers, or a table as R or pandas saves one."""

import csv
import re
import warnings
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from sparsewlcp.arrays import Vector
from sparsewlcp.files.text import is_number

COMMENT = re.compile(r"%|#(?!N/A|[A-Z/0]+[!?])")  # but not a spreadsheet's #N/A or #DIV/0!
MISSING = {"NA", "N/A", "NULL", "NONE"}  # no heading, even on the first line
LAYOUT = "expected one row or one column of numbers such as -1234.5"

Line = tuple[int, list[str]]  # its number, and its cells


def read_numbers(text: Iterable[str], source: str, name: str, n: int) -> Vector:
    """The vector `name`, which should have `n` entries."""
    typed = list(text)
    with suppress(ValueError):  # a bare column is the usual case, and needs no closer look
        if len(typed) == n:
            return np.array(list(map(float, typed)))
    # A tab indents, unless only the first line starts with one: then it is an empty corner.
    corner = len(typed) > 1 and "\t" in typed[1].strip() and not typed[1].startswith("\t")
    numbered = enumerate(typed, start=1)
    lines = [(k, cells) for k, line in numbered if (cells := _cells(line, corner and k == 1))]
    if not lines:
        return np.empty(0)
    (_, top), *rows = lines
    if len(top) == 1 and top[0][:1].isalpha() and not is_number(top[0]):
        lines = lines if top[0].upper() in MISSING else rows
        if len(rows) > 1 and len(rows[0][1]) == 2:  # R's write.table has no corner
            lines = _without_index(rows, 1, headed=False)
    elif top == ["0"] and len(rows) == n:
        warnings.warn(
            f"{source}: its first line, 0, is read as the heading that pandas writes, since "
            f"{name} has {n:,} entries; give the column a name",
            stacklevel=4,
        )
        lines = rows
    elif rows and len(top) > 1:
        lines = _column(lines, name)
    if len(lines) > 1 and (wide := next((k for k, cells in lines if len(cells) > 1), None)):
        raise ValueError(f"line {max(wide, lines[1][0])}: {LAYOUT}")
    try:
        return np.array([float(cell) for _, cells in lines for cell in cells])
    except ValueError:
        k, cell = next((k, cell) for k, cells in lines for cell in cells if not is_number(cell))
        raise ValueError(f"line {k}: {cell[:40]!r} is not a number; {LAYOUT}") from None


def _column(lines: list[Line], name: str) -> list[Line]:
    """The part of a table that is the vector; all of it, if that is not evident."""
    (_, top), *rows = lines
    if top[0] and any(map(is_number, top)):
        return _without_index(lines, 1, headed=False) if len(top) == 2 else lines
    named = [k for k, cell in enumerate(top) if cell.lower() == name]
    if len(named) == 1 and top[0]:
        return _cells_at(rows, named[0], len(top))
    if len(top) == 2 or len(named) == 1:
        return _without_index(rows, (named or [1])[0], headed=not top[0], width=len(top))
    if len(rows) == 1 and not top[0] and len(rows[0][1]) == len(top):
        return [(rows[0][0], rows[0][1][1:])]
    raise ValueError(f"line {lines[0][0]}: no one column is named {name}; {LAYOUT}")


def _without_index(rows: list[Line], column: int, *, headed: bool, width: int = 2) -> list[Line]:
    """One column, if the first holds the labels of the rows; and otherwise all."""
    index = [cells[0] for _, cells in rows]
    if headed and all(map(str.isdecimal, index)) and index != sorted(index, key=int):
        raise ValueError("the rows are not in the order of their numbers; sort them")
    counts = any(index == list(map(str, range(k, k + len(rows)))) for k in (0, 1))
    # Without a heading, 1,5 above 2,5 may be two numbers with decimal commas.
    commas = all(cells[-1].isdecimal() for _, cells in rows)
    labelled = headed or (counts and not commas) or not any(map(is_number, index))
    return _cells_at(rows, column, width) if labelled else rows


def _cells_at(rows: list[Line], column: int, width: int) -> list[Line]:
    for k, cells in rows:
        if len(cells) != width:
            raise ValueError(f"line {k}: expected {width} cells, not {len(cells)}")
    return [(k, [cells[column]]) for k, cells in rows]


def _cells(line: str, corner: bool) -> list[str]:
    line = line.lstrip(" ").rstrip(",; \t\n")
    if line.startswith("\t") and not corner:
        line = line.lstrip()
    if not line or COMMENT.match(line):
        return []
    # One separator a line, so that the decimal commas of "1,5;2,5" do not make four numbers.
    separator = next((mark for mark in ";\t," if mark in line), None)
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    cells = next(csv.reader([line], delimiter=separator or " ", skipinitialspace=True))
    if separator == ";" and line.startswith('"'):  # R's write.csv2
        cells[1:] = (cell.replace(",", ".") for cell in cells[1:])
    return [cell.strip() for cell in cells]
