"""What every format shares: its version, its variable names, and distrust of what a file claims."""

import struct
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

from sparsewlcp.problem.arguments import MAX_DIMENSION, MAX_ENTRIES

AnyPath: TypeAlias = str | PathLike[str]

VERSION_NAME, VERSION = "sparsewlcp_format", 1
# A sparse header can claim any size for free, and every row costs memory.
MAX_ROWS_WITHOUT_DATA = 1_000_000
MAX_INFLATION = 1032  # deflate cannot compress by more
SAVE_AGAIN = "save or fetch it again"


@contextmanager
def blaming(*paths: AnyPath) -> Iterator[None]:
    """Turn whatever is wrong with the content of files into a ValueError that names them."""
    names = ", ".join(map(str, paths))
    try:
        yield
    except (TypeError, ValueError) as error:
        raise ValueError(f"{names}: {error}") from None
    except (OSError, EOFError, BadZipFile, zlib.error, struct.error) as error:
        if getattr(error, "filename", None):
            raise
        raise ValueError(f"{names}: {damaged(error)}") from None


def damaged(cause: object) -> ValueError:
    return ValueError(f"the file is truncated or damaged ({cause}); {SAVE_AGAIN}")


def extension(path: Path, known: Collection[str]) -> str:
    """The one of `known` that ends the file's name, in any letter case."""
    for ending in known:
        if path.name.lower().endswith(ending):
            return ending
    raise ValueError(f"{path}: the name must end in one of {', '.join(known)}")


def spellings(wanted: Collection[str], found: Collection[str]) -> dict[str, str]:
    """How the file spells each wanted name that it holds. An exact match beats another case."""
    spelled = {}
    for name in wanted:
        matches = [name] if name in found else [f for f in found if f.lower() == name.lower()]
        if len(matches) > 1:
            raise ValueError(f"{' and '.join(matches)} could each be {name}; rename one of them")
        if matches:
            spelled[name] = matches[0]
    return spelled


def check_version(version: Any) -> None:
    if (number := float(np.asarray(version).item())) > VERSION:
        raise ValueError(f"the file has format {number:g}; upgrade sparsewlcp to read it")


def check_size(name: str, shape: tuple[int, ...], entries: int) -> None:
    """Refuse a matrix whose header claims more than any problem may have."""
    if not all(0 <= side <= MAX_DIMENSION for side in shape):
        raise ValueError(f"{name} claims the shape {shape}; the limit is {MAX_DIMENSION:,} a side")
    if not 0 <= entries <= MAX_ENTRIES:
        raise ValueError(f"{name} claims {entries:,} entries; the limit is {MAX_ENTRIES:,}")


def check_indices(name: str, indices: NDArray[Any], count: int, end: int) -> None:
    """Require `count` whole numbers in [0, end). SciPy's kernels would use others unchecked."""
    if indices.dtype.kind not in "iu" or indices.shape != (count,):
        raise ValueError(f"{name} must be a list of {count:,} integers")
    if count and not 0 <= indices.min() <= indices.max() < end:
        raise ValueError(f"{name} must lie between 0 and {end - 1:,}")


def check_compressed(
    indices: NDArray[Any], indptr: NDArray[Any], count: int, major: int, minor: int
) -> None:
    """Check the index arrays of `count` entries in CSR or CSC form."""
    check_indices("the sparse indices", indices, count, minor)
    check_indices("the sparse indptr", indptr, major + 1, count + 1)
    if indptr[0] != 0 or indptr[-1] != count or (indptr[1:] < indptr[:-1]).any():
        raise ValueError(f"the sparse indptr must rise from 0 to {count:,}")
