"""MATLAB's .mat files, up to version 7."""

import math
import struct
import zlib
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import IO, Any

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

# From MathWorks' "MAT-File Format": the header's length, and the codes of types and classes.
HEADER_BYTES = 128
NUMBER_TYPES, COMPRESSED_TYPE = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16}, 15
CLASSES = {1: "cell", 2: "struct", 3: "object", 4: "char", 5: "sparse", 16: "function"}
CLASSES |= dict.fromkeys(range(6, 16), "double")
OPAQUE_CLASS, COMPLEX_FLAG = 17, 0x800  # a string, table or datetime is opaque
NUMERIC_CLASSES = ("double", "sparse")
FRONT_BYTES = 4096  # ample for a variable's flags, shape and name
MAX_VARIABLE_BYTES = 2**31  # MATLAB reads no more, though SciPy would write twice as much


def read(stream: IO[bytes], wanted: Collection[str] | None) -> tuple[dict[str, Any], list[str]]:
    """The wanted variables, or else the numeric ones, and the names of all that the file holds."""
    from scipy.io import matlab

    header, size = stream.read(HEADER_BYTES), stream.seek(0, 2)
    if header.startswith((b"MATLAB 7.3", b"\x89HDF", b"# Created by Octave")):
        raise ValueError("v7.3 (HDF5) and Octave text files are not read; save it with -v7")
    try:
        version, _ = matlab.matfile_version(stream)
    except (matlab.MatReadError, ValueError, IndexError):
        raise ValueError(
            "this is not a MATLAB file, or it is truncated; save it with -v7"
        ) from None
    order = "<" if header.endswith(b"IM") else ">"
    try:
        # SciPy's own listing fails on opaque variables, which version 4 does not have.
        listing = list(_listing(stream, order)) if version == 1 else matlab.whosmat(stream)
        names = [name for name, _, _ in listing if name]
        if wanted is None:
            wanted = [name for name, _, kind in listing if name and kind in NUMERIC_CLASSES]
        spelled = spellings(wanted, names)
        for name, shape, kind in listing:
            if name in spelled.values():
                _check_variable(name, shape, kind, size)
        if version == 1:
            _check_parts(stream, order, [name in spelled.values() for name, _, _ in listing])
        with np.errstate(invalid="raise", over="raise"):
            held = matlab.loadmat(stream, variable_names=[*spelled.values()], spmatrix=False)
        variables = {name: held[spelling] for name, spelling in spelled.items()}
    except (matlab.MatReadError, LookupError, ArithmeticError, TypeError) as error:
        raise damaged(error) from None
    for value in variables.values():
        if sp.issparse(value) and value.format == "csc":
            check_compressed(value.indices, value.indptr, value.data.size, *value.shape[::-1])
    return variables, names


def write(path: Path, variables: Mapping[str, Any]) -> None:
    from scipy.io import matlab

    for name, value in variables.items():
        # A sparse matrix has a value and a row for each entry, and a start for each column.
        size = 12 * value.nnz + 4 * value.shape[1] if sp.issparse(value) else 8 * np.size(value)
        if size + FRONT_BYTES > MAX_VARIABLE_BYTES:
            raise ValueError(f"{name} is over the 2 GB that a .mat variable may have; use .npz")
    columns = {name: v[:, None] if np.ndim(v) == 1 else v for name, v in variables.items()}
    with path.open("wb") as stream:
        matlab.savemat(stream, {VERSION_NAME: VERSION, **columns})


def _check_variable(name: str, shape: tuple[int, ...], kind: str, file_bytes: int) -> None:
    if kind not in NUMERIC_CLASSES:
        raise ValueError(f"{name} must hold numbers, but its class is {kind}")
    # A sparse matrix stores at least a number for each column.
    stored = shape[-1] if kind == "sparse" else math.prod(map(int, shape))
    check_size(name, shape, stored)
    if stored > MAX_INFLATION * file_bytes:
        raise damaged(f"{name} claims the shape {shape} in {file_bytes:,} bytes")


def _elements(stream: IO[bytes], order: str) -> Iterator[tuple[bool, int]]:
    """Go to each variable, and say whether it is compressed and how long it is."""
    position, end = HEADER_BYTES, stream.seek(0, 2)
    while position < end:
        stream.seek(position)
        kind, size = struct.unpack(order + "II", stream.read(8))
        if (position := position + 8 + size) > end:  # SciPy misses this in a variable it skips
            raise damaged("it ends in the middle of a variable")
        yield kind == COMPRESSED_TYPE, size


def _listing(stream: IO[bytes], order: str) -> Iterator[tuple[str, tuple[int, ...], str]]:
    """The name, shape and class of each variable."""
    for compressed, size in _elements(stream, order):
        front = stream.read(min(size, FRONT_BYTES))
        if compressed:
            front = zlib.decompressobj().decompress(front, FRONT_BYTES)[8:]
        parts = (bytes(part) for _, part in _parts(memoryview(front), order))
        code = struct.unpack_from(order + "I", next(parts, b""))[0] & 0xFF
        shape = () if code == OPAQUE_CLASS else np.frombuffer(next(parts, b""), order + "i4")
        name = next(parts, b"").decode("latin-1")
        yield name, tuple(map(int, shape)), CLASSES.get(code, "object")


def _check_parts(stream: IO[bytes], order: str, wanted: list[bool]) -> None:
    """SciPy crashes on a part of an unknown type."""
    for is_wanted, (compressed, size) in zip(wanted, _elements(stream, order), strict=True):
        if not is_wanted:
            continue
        body = memoryview(stream.read(size))
        if compressed:
            body = memoryview(zlib.decompress(body))[8:]
        _, flags = struct.unpack_from(order + "QI", body)
        is_sparse, is_complex = CLASSES[flags & 0xFF] == "sparse", bool(flags & COMPLEX_FLAG)
        kinds = [kind for kind, _ in _parts(body, order)]
        # The parts are flags, shape, name, two index arrays if sparse, and the numbers.
        if len(kinds) != 4 + 2 * is_sparse + is_complex or not NUMBER_TYPES.issuperset(kinds):
            raise damaged("a variable has missing or unknown parts")


def _parts(body: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and the bytes of each part of a variable."""
    position = 0
    while position < len(body):
        kind, size = struct.unpack_from(order + "II", body, position)
        start = position + 8
        if kind > 0xFFFF:  # up to four bytes of data are packed into the tag itself
            kind, size, start = kind & 0xFFFF, kind >> 16, position + 4
        if start + size > len(body):
            raise damaged(f"part of a variable claims {size:,} bytes")
        position = start + size + -(start + size) % 8
        yield kind, body[start : start + size]
