"""Text files: opening them, and writing CSV."""

import bz2
import codecs
import gzip
import io
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import IO, Any, TextIO

from numpy.typing import NDArray

OPENERS: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".bz2": bz2.open}
ROWS_PER_WRITE = 100_000


def open_bytes(path: Path, mode: str) -> Any:
    """Open a file, through the compression that its name gives."""
    return OPENERS.get(path.suffix.lower(), open)(path, mode)


def text_stream(stream: IO[bytes]) -> TextIO:
    """Numbers are ASCII, so only a byte-order mark matters: other bytes can be in comments only."""
    wide = stream.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    stream.seek(0)
    return io.TextIOWrapper(stream, "utf-16" if wide else "utf-8-sig", errors="replace")


def is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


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
