"""Delimited text as rows of cells that know where in the file they are."""

import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

_STAND_IN = "\x1f"  # parsers split at one byte, so this replaces a longer delimiter
_HEAD_ROWS, _HEAD_CELLS = 40, 3000  # the head has at least this many of each


class Row(NamedTuple):
    record: int  # from 0, counting empty rows
    line: int  # from 1; runs ahead of `record` after a quoted line break
    cells: list[str]  # trimmed, without the empty ones at the end

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Grid:
    """UTF-8 text and its delimiter."""

    name: str
    text: bytes
    delimiter: str
    origin: str  # the format in words
    decimal: str | None = None  # None until the numbers show it
    unit: str = "line"  # "row" in a workbook
    other_sheets: tuple[str, ...] = ()  # those named after budgets or supply

    @property
    def separator(self) -> str:
        """The one byte that splits `stream`."""
        return self.delimiter if len(self.delimiter.encode()) == 1 else _STAND_IN

    def stream(self, line: int = 1) -> io.BytesIO:
        """The text from `line` on, ready for a parser."""
        stream = io.BytesIO(self._separated)
        for _ in range(line - 1):
            stream.readline()
        return stream

    def restore(self, cell: str) -> str:
        """A parser's cell as it was typed."""
        return cell.replace(_STAND_IN, self.delimiter)

    def rows(self) -> Iterator[Row]:
        """Every row, slowly: for the head, and for finding the place of an error."""
        for record, (line, cells) in enumerate(self.records()):
            cells = [self.restore(cell).strip() for cell in cells]
            while cells and not cells[-1]:
                cells.pop()
            yield Row(record, line, cells)

    def records(self) -> Iterator[tuple[int, list[str]]]:
        """The first line and the raw cells of each row."""
        lines = map(bytes.decode, self.stream())
        reader = csv.reader(lines, delimiter=self.separator, skipinitialspace=True)
        line = 1
        try:
            for cells in reader:
                yield line, cells
                line = reader.line_num + 1
        except csv.Error:
            raise ValueError(
                f"{self.name}, line {line}: a cell runs on and on; is a quote left open?"
            ) from None

    @cached_property
    def head(self) -> list[Row]:
        """The first rows that hold anything."""
        head: list[Row] = []
        cells = 0
        for row in self.rows():
            if row.cells:
                head.append(row)
                cells += len(row.cells)
            if len(head) >= _HEAD_ROWS and cells >= _HEAD_CELLS:
                break
        return head

    def place(self, record: int, column: int | None = None) -> str:
        """Words for a row or a cell, as an editor or a spreadsheet counts them."""
        line = record + 1
        if self.unit == "line" and b'"' in self.text:
            line = next(islice(self.records(), record, None))[0]
        return f"{self.unit} {line}" + ("" if column is None else f", column {column + 1}")

    def error(self, problem: str, record: int, column: int | None = None) -> ValueError:
        return ValueError(f"{self.name}, {self.place(record, column)}: {problem}")

    @cached_property
    def _separated(self) -> bytes:
        if self.delimiter == " ":
            return self.text.replace(b"\t", b" ")
        if self.separator == self.delimiter:
            return self.text
        return self.text.replace(self.delimiter.encode(), _STAND_IN.encode())
