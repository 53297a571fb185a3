"""One sheet of an .xlsx workbook as a grid, so that all formats share one reader."""

import csv
import html
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from functools import cache
from typing import Any
from xml.etree import ElementTree

from sparsewlcp.tables.grid import Grid
from sparsewlcp.tables.names import amount, mentioned, role

# An error such as #DIV/0!, or a formula that no spreadsheet has calculated yet.
_BROKEN_CELL = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?:[^>]* t="e"[^>]*>(?:<f[^>]*>[^<]*</f>|<f[^>]*/>)?<v>([^<]*)'
    rb'|(?![^>]* t="str")[^>]*><f[^>]*>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>)'
)


def open_sheet(
    name: str, data: bytes, sheet: str | int | None, topic: str, decimal: str | None
) -> Grid:
    """Open `sheet`; by default the one named after `topic`, or else the first with a table."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        titles = book.sheet_names
        shown = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        load = cache(book.get_sheet_by_name)  # calamine parses the sheet anew at each call

        def has_table(title: str) -> bool:
            return load(title).width > 1

        if sheet is None:
            shown.sort(key=lambda title: _remoteness(title, topic))
            title = next(filter(has_table, shown), titles[0])
        else:
            title = _named_sheet(name, titles, str(sheet))
        others = tuple(t for t in shown if t != title and mentioned(t) and has_table(t))
        cells = load(title)
        rows: list[list[Any]] = cells.to_python(skip_empty_area=False)
        # A label in a tall merged cell stands for each of its rows.
        for (top, left), (bottom, right) in cells.merged_cell_ranges or ():
            if left == right and top < len(rows) and left < len(rows[top]):
                for below in rows[top + 1 : bottom + 1]:
                    below[left] = rows[top][left]
        for row, column, text in _broken_cells(data, title):
            rows += [[] for _ in range(len(rows), row + 1)]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = text
    except (CalamineError, zipfile.BadZipFile, zlib.error, LookupError, SyntaxError) as error:
        raise ValueError(f"{name} is a zip file but not a sound .xlsx workbook: {error}") from None
    if any(isinstance(cell, float) and cell % 1 for row in rows for cell in row):
        decimal = decimal or "."  # these are spelled below, so their mark is not in doubt
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(
        [_spell(cell, decimal or ".") for cell in row] for row in rows
    )
    origin = f"sheet {title!r}" + (f" of {len(titles)}" if len(titles) > 1 else "")
    text_bytes = out.getvalue().encode()
    return Grid(f"{name}, sheet {title!r}", text_bytes, ",", origin, decimal, "row", others)


def _remoteness(title: str, topic: str) -> tuple[bool, bool, bool, bool]:
    """Sheets named after the topic come first, and those named after another come last."""
    about = mentioned(title) == topic or title.casefold().startswith(topic)
    akin = topic == "valu" and role(title) == "value"
    return amount(title) != topic, not about, not akin, bool(mentioned(title) or role(title))


def _named_sheet(name: str, titles: list[str], sheet: str) -> str:
    by_position = {str(k): title for k, title in enumerate(titles, 1)}
    by_title = {title.casefold(): title for title in titles}
    if title := (by_position | by_title).get(sheet.casefold()):
        return title
    raise ValueError(f"{name} has no sheet {sheet!r}; it has {', '.join(map(repr, titles))}")


def _spell(cell: object, mark: str) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", mark)
    return str(cell).replace("\r\n", "\n").replace("\r", "\n")


def _broken_cells(data: bytes, title: str) -> Iterator[tuple[int, int, str]]:
    """Calamine reads these as empty, which in a wide table would mean "not wanted"."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        sheet = {s.get("name"): s.attrib for s in book.iterfind(".//{*}sheet")}[title]
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        target = {each.get("Id"): each.attrib["Target"] for each in links}[link]
        xml = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
    for letters, row, error, formula in _BROKEN_CELL.findall(xml):
        column = sum((letter - ord("@")) * 26**k for k, letter in enumerate(letters[::-1]))
        yield int(row) - 1, column - 1, html.unescape((error or b"=" + formula).decode())
