"""MATLAB's .mat files, up to version 7."""

import math
import struct
import zlib
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import scipy.sparse as sp

from sparsewlcp.files.checks import (
    MAX_INFLATION,
    VERSION,
    VERSION_NAME,
    check_compressed,
    check_size,
    damaged,
    spellings,
)

NUMERIC_CLASSES = ("double", "single", "logical", "sparse", "int", "uint")
# From MathWorks' "MAT-File Format": the header's length, and the codes of types and classes.
HEADER_BYTES = 128
NUMBER_TYPES, COMPRESSED_TYPE = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16}, 15
NUMERIC_CLASS_CODES, SPARSE_CLASS_CODE, COMPLEX_FLAG = range(5, 16), 5, 0x800


def read(path: Path, wanted: Collection[str]) -> tuple[dict[str, Any], list[str]]:
    """The wanted variables that the file holds, and the names of all that it holds."""
    from scipy.io import matlab

    with path.open("rb") as stream, np.errstate(invalid="raise", over="raise"):
        header = stream.read(HEADER_BYTES)
        if header.startswith((b"MATLAB 7.3", b"\x89HDF", b"# Created by Octave")):
            raise ValueError("v7.3 (HDF5) and Octave text files are not read; save it with -v7")
        try:
            version, _ = matlab.matfile_version(stream)
        except (matlab.MatReadError, ValueError, IndexError):
            raise ValueError("this is not a MATLAB file, or it is truncated") from None
        try:
            listing = matlab.whosmat(stream)
            names = [name for name, _, _ in listing]
            spelled = spellings(wanted, names)
            for name, shape, kind in listing:
                if name in spelled.values():
                    _check_variable(name, shape, kind, path.stat().st_size)
            if version == 1:
                order = "<" if header.endswith(b"IM") else ">"
                _check_elements(stream, order, [name in spelled.values() for name in names])
            held = matlab.loadmat(stream, variable_names=[*spelled.values()], spmatrix=False)
        except (matlab.MatReadError, LookupError, ArithmeticError, TypeError) as error:
            raise damaged(error) from None
    variables = {name: held[spelling] for name, spelling in spelled.items()}
    for value in variables.values():
        if sp.issparse(value) and value.format == "csc":
            check_compressed(value.indices, value.indptr, value.data.size, *value.shape[::-1])
    return variables, names


def write(path: Path, variables: Mapping[str, Any]) -> None:
    from scipy.io import matlab

    columns = {name: v[:, None] if np.ndim(v) == 1 else v for name, v in variables.items()}
    with path.open("wb") as stream:
        try:
            matlab.savemat(stream, {VERSION_NAME: VERSION, **columns})
        except (matlab.MatWriteError, OverflowError):
            raise ValueError("a .mat file holds at most 4 GB a variable; use .npz") from None


def _check_variable(name: str, shape: tuple[int, ...], kind: str, file_bytes: int) -> None:
    if not kind.startswith(NUMERIC_CLASSES):
        raise ValueError(f"{name} must hold numbers, but its class is {kind}")
    # A sparse matrix stores at least a number for each column; a logical one may be sparse.
    stored = shape[-1] if kind in ("sparse", "logical") else math.prod(map(int, shape))
    check_size(name, shape, stored)
    if stored > MAX_INFLATION * file_bytes:
        raise damaged(f"{name} claims the shape {shape} in {file_bytes:,} bytes")


def _check_elements(stream: BinaryIO, order: str, wanted: list[bool]) -> None:
    """Walk the tags. SciPy misses a cut in a variable it skips, and crashes on an unknown type."""
    end = stream.seek(0, 2)
    stream.seek(HEADER_BYTES)
    for is_wanted in wanted:
        kind, size = struct.unpack(order + "II", stream.read(8))
        if stream.tell() + size > end:
            raise damaged("it ends in the middle of a variable")
        if not is_wanted:
            stream.seek(size, 1)
            continue
        body = memoryview(stream.read(size))
        if kind == COMPRESSED_TYPE:
            body = memoryview(zlib.decompress(body))[8:]
        _, flags = struct.unpack_from(order + "QI", body)
        if flags & 0xFF not in NUMERIC_CLASS_CODES:
            raise damaged("a variable has an unknown class")
        is_sparse, is_complex = flags & 0xFF == SPARSE_CLASS_CODE, bool(flags & COMPLEX_FLAG)
        kinds = list(_part_types(body, order))
        # The parts are flags, shape, name, two index arrays if sparse, and the numbers.
        if len(kinds) != 4 + 2 * is_sparse + is_complex or not NUMBER_TYPES.issuperset(kinds):
            raise damaged("a variable has missing or unknown parts")


def _part_types(body: memoryview, order: str) -> Iterator[int]:
    position = 0
    while position < len(body):
        kind, size = struct.unpack_from(order + "II", body, position)
        if kind > 0xFFFF:  # up to four bytes of data are packed into the tag itself
            kind, size = kind & 0xFFFF, 0
        if position + 8 + size > len(body):
            raise damaged(f"part of a variable claims {size:,} bytes")
        position += 8 + size + -size % 8
        yield kind
