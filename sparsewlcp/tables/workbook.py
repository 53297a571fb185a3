"""The sheets of an .xlsx workbook."""

import io
import re
import zlib
from collections.abc import Iterator
from functools import cache
from typing import Any
from xml.etree import ElementTree
from zipfile import BadZipFile, ZipFile

import numpy as np

from sparsewlcp.tables.doubts import Account, listing
from sparsewlcp.tables.frames import Frame
from sparsewlcp.tables.names import meaning, mentioned


def open_sheet(data: bytes, account: Account) -> tuple[Frame, list[str]]:
    """The sheet to read, and the titles of the others that hold a table."""
    import pandas as pd
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        load = cache(book.get_sheet_by_name)  # calamine parses the sheet anew at each call
        shown = (s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible)
        tables = [title for title in shown if load(title).width > 1]
        title = _chosen(book.sheet_names, tables, account)
        rows: list[list[Any]] = load(title).to_python(skip_empty_area=False)
        for row, column, text in _misread_cells(data, title):
            rows += [[] for _ in range(len(rows), row + 1)]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = text
    except (CalamineError, BadZipFile, zlib.error, LookupError, SyntaxError) as error:
        raise account.refusal(f"it is not a sound .xlsx workbook: {error}") from None
    width = max(map(len, rows), default=0)
    cells = np.array([row + [""] * (width - len(row)) for row in rows], object, ndmin=2)
    for (top, left), (bottom, right) in load(title).merged_cell_ranges or ():
        if left == right:  # a label in a tall merged cell stands for each of its rows
            cells[top : bottom + 1, left : left + 1] = cells[top : top + 1, left : left + 1]
    account.source += f", sheet {title!r}"
    account.notes.append(f"sheet {title!r} of {len(book.sheet_names)}")
    return Frame(pd.DataFrame(cells, dtype=object), True), [t for t in tables if t != title]


def _chosen(titles: list[str], tables: list[str], account: Account) -> str:
    if (sheet := account.reading.sheet) is not None:
        by_position = {str(k): title for k, title in enumerate(titles, 1)}
        if title := (by_position | {t.casefold(): t for t in titles}).get(str(sheet).casefold()):
            return title
        raise account.refusal(f"it has no sheet {sheet!r}, only {listing(titles, 20)}")

    def remoteness(title: str) -> tuple[bool, bool, bool]:
        """Sheets named after the topic come first, and those named after another come last."""
        about, topic = mentioned(title) or meaning(title).role, account.topic
        return meaning(title) != (topic, True), topic[:4] not in title.casefold(), bool(about)

    return min(tables or titles, key=remoteness)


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
