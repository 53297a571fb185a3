"""NumPy's .npz and .npy files. Nothing is ever unpickled."""

import math
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any
from zipfile import ZipFile

import numpy as np
import scipy.sparse as sp
from numpy.lib import format as npy
from numpy.typing import NDArray

from sparsewlcp.files.checks import (
    MAX_INFLATION,
    VERSION,
    VERSION_NAME,
    check_compressed,
    check_indices,
    check_size,
    damaged,
    spellings,
)

SPARSE_PARTS = {"format", "shape", "data", "indices", "indptr", "row", "col", "coords", "offsets"}


def read(file: IO[bytes], wanted: Collection[str] | None) -> tuple[dict[str, Any], list[str]]:
    """The wanted arrays, or else all, and the names of all that the file holds."""
    room = MAX_INFLATION * file.seek(0, 2)
    try:
        with ZipFile(file) as archive:
            members = {info.filename.removesuffix(".npy"): info for info in archive.infolist()}
            sparse = "M" not in members and {"format", "data"} <= members.keys()
            if wanted is None:
                hidden = SPARSE_PARTS | {"_is_array"} if sparse else set()
                wanted = ["M"] * sparse + [name for name in members if name not in hidden]

            def load(name: str) -> NDArray[Any]:
                if name not in members:
                    raise damaged(f"the sparse M lacks {name}; found {', '.join(members)}")
                with archive.open(members[name]) as stream:
                    return read_array(name, stream, min(room, members[name].file_size))

            variables = {name: load(held) for name, held in spellings(wanted, members).items()}
            if sparse and "M" in wanted:
                variables["M"] = _sparse_matrix(load, members)
            return variables, list(members)
    except RuntimeError as error:  # zipfile's word for a password or an unknown compression
        raise damaged(error) from None


def read_array(name: str, stream: IO[bytes], room: int) -> NDArray[Any]:
    """Read one array in .npy form, if it is no larger than the `room` bytes that hold it."""
    major, _ = npy.read_magic(stream)
    read_header = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
    try:
        shape, _, dtype = read_header(stream)
    except (SyntaxError, TokenError):
        raise damaged(f"{name} has no valid header") from None
    if dtype.hasobject:
        raise ValueError(
            f"{name} is a pickled object, which is never loaded because it can run code; "
            "save sparse problems with write_problem or scipy.sparse.save_npz"
        )
    check_size(name, (), math.prod(shape))
    if math.prod(shape) * max(dtype.itemsize, 1) > room - stream.tell():
        raise damaged(f"{name} claims the shape {shape} in {room:,} bytes")
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False)


def write(path: Path, variables: Mapping[str, Any]) -> None:
    """Lay M out as `scipy.sparse.save_npz` does, so that `load_npz` opens the file too."""
    arrays: dict[str, Any] = {VERSION_NAME: VERSION, **variables}
    if (M := arrays.pop("M", None)) is not None:
        arrays.update(format=b"csr", shape=M.shape, data=M.data, indices=M.indices, indptr=M.indptr)
    with path.open("wb") as stream:
        np.savez(stream, **arrays)


def _sparse_matrix(load: Callable[[str], NDArray[Any]], names: Collection[str]) -> Any:
    """What `scipy.sparse.load_npz` would give, had it checked the indices."""
    layout, sides, data = load("format").astype(str).item(), load("shape"), load("data")
    if sides.shape != (2,) or sides.dtype.kind not in "iu":
        raise ValueError("the shape of the sparse M must be two integers")
    shape = rows, columns = tuple(sides.tolist())
    check_size("M", shape, data.size)
    match layout, data.shape:
        case "coo", (count,):
            i, j = load("coords") if "coords" in names else (load("row"), load("col"))
            check_indices("the sparse rows", i, count, rows)
            check_indices("the sparse columns", j, count, columns)
            return sp.coo_array((data, (i, j)), shape=shape)
        case "dia", (count, _):
            offsets = load("offsets")
            check_indices("the shifted offsets", offsets + np.int64(rows), count, sum(shape) + 1)
            return sp.dia_array((data, offsets), shape=shape)
        case "csr", (count,):
            build, major, minor = sp.csr_array, rows, columns
        case "csc", (count,):
            build, major, minor = sp.csc_array, columns, rows
        case "bsr", (count, height, width) if height and width:
            if rows % height or columns % width:
                raise damaged(f"blocks of {height} by {width} do not tile the shape {shape}")
            build, major, minor = sp.bsr_array, rows // height, columns // width
        case _:
            raise damaged(f"no sparse format {layout!r} has data of shape {data.shape}")
    indices, indptr = load("indices"), load("indptr")
    check_compressed(indices, indptr, count, major, minor)
    return build((data, indices, indptr), shape=shape)
