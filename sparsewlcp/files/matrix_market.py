"""Matrix Market files.

NumPy parses the entries, because `scipy.io.mmread` allocates whatever the header claims, reads
1,5 as 1 and 1.5D+03 as 1.5, and crashes the process on a file that is cut inside a number.
"""

from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TextIO

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from sparsewlcp.files.checks import VERSION, VERSION_NAME, check_size, check_version, damaged
from sparsewlcp.files.text import is_number, open_bytes

EXTENSIONS = (".mtx", ".mtx.gz", ".mtx.bz2")
BANNER = "%%matrixmarket"
FIELDS = ("real", "double", "integer", "unsigned-integer", "pattern")
MIRROR_SIGNS = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}
MAX_LINE = 2**20


@dataclass(frozen=True)
class Header:
    shape: tuple[int, int]
    entries: int  # lines of data
    columns: tuple[str, ...]  # of each such line
    mirror: int  # the sign with which an entry is repeated across the diagonal, or 0
    notes: dict[str, str]  # comments of the form "% key: value"
    lines: int


def read(stream: TextIO, name: str) -> tuple[Any, dict[str, str]]:
    """The dense or sparse matrix in the file, and the notes among its comments."""
    header = _read_header(stream, name)
    try:
        table = _read_entries(stream, header)
    except ValueError as error:
        raise ValueError(f"{_first_bad_line(stream, header) or error}; correct it") from None
    if table.size != header.entries:
        raise damaged(f"the header promises {header.entries:,} entries and {table.size:,} follow")
    if "row" not in header.columns:
        return _dense(table["value"], header), header.notes
    for index, end in zip((table["row"], table["column"]), header.shape, strict=True):
        if not ((index >= 1) & (index <= end) & (index == np.rint(index))).all():
            raise ValueError(f"{_first_bad_line(stream, header)}; correct it")
    i, j = table["row"].astype(np.int64) - 1, table["column"].astype(np.int64) - 1
    values = table["value"] if "value" in header.columns else np.ones(table.size)
    if header.mirror:
        off = i != j
        i, j, values = (
            np.r_[i, j[off]],
            np.r_[j, i[off]],
            np.r_[values, header.mirror * values[off]],
        )
    return sp.coo_array((values, (i, j)), shape=header.shape), header.notes


def write(path: Path, matrix: Any, **notes: object) -> None:
    from scipy.io import mmwrite

    comment = "\n".join(f" {key}: {note}" for key, note in {VERSION_NAME: VERSION, **notes}.items())
    if 0 in matrix.shape:  # SciPy divides by the sides of a dense matrix
        matrix = sp.coo_array(matrix)
    with open_bytes(path, "wb") as stream:
        sink = SimpleNamespace(write=stream.write)  # SciPy would seek, which bz2 cannot
        mmwrite(sink, matrix, comment=comment, field="real", symmetry="general")


def _read_header(stream: TextIO, name: str) -> Header:
    lines = enumerate((line.strip() for line in iter(lambda: stream.readline(MAX_LINE), "")), 1)
    filled = ((number, line) for number, line in lines if line)
    _, banner = next(filled, (0, ""))
    match banner.lower().split():
        case [_, _, _, "complex", _]:
            raise ValueError(f"{name} must be real, but the file is complex")
        case [first, "matrix", "coordinate" | "array" as layout, field, symmetry] if (
            first in (BANNER, BANNER[1:]) and field in FIELDS and symmetry in MIRROR_SIGNS
        ):
            sparse, mirror = layout == "coordinate", MIRROR_SIGNS[symmetry]
        case _:
            raise ValueError(
                "the first line must be like '%%MatrixMarket matrix coordinate real general', "
                f"but it is {banner[:60]!r}"
            )
    notes = {}
    for number, line in filled:  # noqa: B007
        if not line.startswith("%"):
            break
        key, _, note = line.lstrip("% ").partition(": ")
        notes[key] = note
    else:
        raise damaged("it ends in the header")
    check_version(notes.get(VERSION_NAME, VERSION))

    sizes = line.split()
    if len(sizes) != 2 + sparse or not all(size.isdecimal() for size in sizes):
        expected = "rows, columns and entries" if sparse else "rows and columns"
        raise ValueError(f"line {number}: expected the numbers of {expected}, not {line[:60]!r}")
    rows, columns, *count = map(int, sizes)
    if rows != columns and (mirror or name == "M"):
        raise ValueError(f"{name} must be square, but its shape is {rows, columns}")
    entries = count[0] if sparse else rows * (rows + mirror) // 2 if mirror else rows * columns
    check_size(name, (rows, columns), entries)
    fields = ("row", "column") * sparse + ("value",) * (field != "pattern" or not sparse)
    return Header((rows, columns), entries, fields, mirror, notes, number)


def _read_entries(stream: TextIO, header: Header) -> NDArray[Any]:
    # Indices too are read as floats: asked for integers, older NumPy reads 1.9 as 1.
    dtype = [(column, np.float64) for column in header.columns]
    # A made-up first entry spares NumPy's warning about a file without any.
    lines = chain(["0 " * len(dtype)], stream)
    return np.loadtxt(lines, dtype=dtype, comments="%", ndmin=1)[1:]


def _first_bad_line(stream: TextIO, header: Header) -> str | None:
    """Go through the file again, slowly, to say where it is wrong."""
    ends = dict(zip(("row", "column"), header.shape, strict=True))
    stream.seek(0)
    for number, line in enumerate(stream, start=1):
        if number <= header.lines or not (cells := line.partition("%")[0].split()):
            continue
        if len(cells) != len(header.columns):
            expected = ", ".join(header.columns)
            return f"line {number}: expected {expected}, not {line.strip()[:60]!r}"
        for column, cell in zip(header.columns, cells, strict=True):
            if not is_number(cell):
                return f"line {number}: {cell[:40]!r} is not a number"
            if column in ends and not (cell.isdecimal() and 1 <= float(cell) <= ends[column]):
                return f"line {number}: {column} {cell[:40]} is not one of 1 to {ends[column]}"
    return None


def _dense(values: NDArray[Any], header: Header) -> NDArray[Any]:
    """Entries go column by column, and a mirrored matrix gives only its lower triangle."""
    if not header.mirror:
        return values.reshape(header.shape, order="F")
    matrix = np.zeros(header.shape)
    j, i = np.triu_indices(header.shape[0], k=header.mirror < 0)
    matrix[j, i] = header.mirror * values
    matrix[i, j] = values
    return matrix
