"""Text files: opening them, plain lists of numbers, and CSV."""

import bz2
import codecs
import gzip
import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from sparsewlcp.arrays import Vector

OPENERS: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".bz2": bz2.open}
COMMENT = re.compile(r"%|#(?!N/A|[A-Z/0]+[!?])")  # but not a spreadsheet's #N/A or #DIV/0!
LAYOUT = "expected one row or one column of numbers such as -1234.5"
ROWS_PER_WRITE = 100_000


def open_bytes(path: Path, mode: str) -> Any:
    """Open a file, through the compression that its name gives."""
    return OPENERS.get(path.suffix.lower(), open)(path, mode)


@contextmanager
def open_text(path: Path) -> Iterator[TextIO]:
    """Numbers are ASCII, so only a byte-order mark matters: other bytes can be in comments only."""
    with open_bytes(path, "rb") as stream:
        wide = stream.peek(2).startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        yield io.TextIOWrapper(stream, "utf-16" if wide else "utf-8-sig", errors="replace")


def is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def read_numbers(lines: Iterable[str]) -> Vector:
    """One row or one column of numbers, under an optional heading."""
    numbers: list[float] = []
    heading_allowed, is_row = True, False
    for line_number, line in enumerate(lines, start=1):
        if not (cells := _cells(line)):
            continue
        if heading_allowed and len(cells) == 1 and cells[0][:1].isalpha():
            heading_allowed = False
            if not is_number(cells[0]):
                continue
        if is_row or (numbers and len(cells) > 1):
            raise ValueError(f"line {line_number}: {LAYOUT}")
        heading_allowed, is_row = False, len(cells) > 1
        try:
            numbers.extend(map(float, cells))
        except ValueError:
            cell = next(cell for cell in cells if not is_number(cell))
            raise ValueError(
                f"line {line_number}: {cell[:40]!r} is not a number; {LAYOUT}"
            ) from None
    return np.array(numbers)


def _cells(line: str) -> list[str]:
    line = line.strip().rstrip(",; \t")
    if not line or COMMENT.match(line):
        return []
    # One separator a line, so that the decimal commas of "1,5;2,5" do not make four numbers.
    separator = next((mark for mark in ";\t," if mark in line), None)
    return [cell.strip(' "') for cell in line.split(separator)]


def write_csv(path: Path, columns: Mapping[str, NDArray[Any]]) -> None:
    """Write floats, in the shortest form that reads back exactly, and text that is quoted already.

    The csv module and pandas would test every cell for quoting, though labels repeat.
    """
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as stream:
        stream.write(",".join(columns) + "\n")
        for start in range(0, max(map(len, columns.values())), ROWS_PER_WRITE):
            chunk = (column[start : start + ROWS_PER_WRITE].tolist() for column in columns.values())
            rows = zip(*(map(str, cells) for cells in chunk), strict=True)
            stream.write("\n".join(map(",".join, rows)) + "\n")
