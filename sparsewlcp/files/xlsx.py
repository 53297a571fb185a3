"""The cells of an .xlsx workbook."""

import io
import re
import zlib
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any
from xml.etree import ElementTree
from zipfile import BadZipFile, ZipFile

import numpy as np

# Given all titles, and those of the visible sheets that hold a table, the one to read.
Chooser = Callable[[list[str], list[str]], str]


def read_sheet(data: bytes, choose: Chooser) -> tuple[Any, str, list[str]]:
    """A pandas frame of the cells of one sheet, its title, and those of the other tables."""
    import pandas as pd
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        # Calamine parses the sheet anew at each call.
        load = cache(partial(book.get_sheet_by_name, load_merged_cells=True))
        shown = (s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible)

        def may_hold_a_table(title: str) -> bool:
            try:
                return load(title).width > 1
            except CalamineError:  # which matters only if this sheet is the one to read
                return True

        tables = list(filter(may_hold_a_table, shown))
        title = choose(book.sheet_names, tables)
        rows: list[list[Any]] = load(title).to_python(skip_empty_area=False)
        for row, column, text in _misread_cells(data, title):
            rows += [[] for _ in range(len(rows), row + 1)]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = text
    except (
        CalamineError,
        BadZipFile,
        zlib.error,
        LookupError,
        OverflowError,
        SyntaxError,
    ) as error:
        raise ValueError(
            f"it is not a sound .xlsx workbook: {error}; save it again, or as CSV"
        ) from None
    width = max(map(len, rows), default=0)
    cells = np.array([row + [""] * (width - len(row)) for row in rows], object, ndmin=2)
    for (top, left), (bottom, right) in load(title).merged_cell_ranges or ():
        if left == right:  # a label in a tall merged cell stands for each of its rows
            cells[top : bottom + 1, left : left + 1] = cells[top : top + 1, left : left + 1]
    return pd.DataFrame(cells, dtype=object), title, [each for each in tables if each != title]


def _misread_cells(data: bytes, title: str) -> Iterator[tuple[int, int, str]]:
    """Errors such as #DIV/0!, formulas never calculated, and TRUE would pass for empty, 0 or 1."""
    with ZipFile(io.BytesIO(data)) as archive:
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        sheet = {s.get("name"): s.attrib for s in book.iterfind(".//{*}sheet")}[title]
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        target = {each.get("Id"): each.attrib["Target"] for each in links}[link]
        xml = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
    if not re.search(rb"""["'][eb]["']""", xml) and not re.search(rb"f(?<=[<:]f)[\s>/]", xml):
        return  # most sheets are spared a second, slower parse
    # A library that cannot calculate stores 0, and asks the spreadsheet to calculate on loading.
    stale = any(c.get("fullCalcOnLoad") in ("1", "true") for c in book.iterfind("{*}calcPr"))
    row, parsed = 0, ElementTree.iterparse(io.BytesIO(xml))
    for cells in (each for _, each in parsed if each.tag.rpartition("}")[2] == "row"):
        row, column = int(cells.get("r", row + 1)), 0
        for cell in cells:
            letters = cell.get("r", "").rstrip("0123456789")[::-1]
            column = sum((ord(c) - ord("@")) * 26**k for k, c in enumerate(letters)) or column + 1
            parts = {part.tag.rpartition("}")[2]: part.text or "" for part in cell}
            value, kind = parts.get("v", ""), cell.get("t")
            if "f" in parts and ((stale and value == "0") or (not value and kind != "str")):
                yield row - 1, column - 1, "=" + parts["f"]
            elif kind in ("e", "b"):
                yield row - 1, column - 1, {"0": "FALSE", "1": "TRUE"}.get(value, value)
        cells.clear()
