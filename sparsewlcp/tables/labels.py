"""Columns of labels as integer codes, found without a Python object per row."""

import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sparsewlcp.arrays import Indices

_LONGEST = 32  # bytes; beyond this, Python strings take less memory than padding
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)  # odd, so reversible; pandas hashes raw digits poorly


class Labels(NamedTuple):
    """Entry k has the label `names[codes[k]]`; names are in order of first appearance."""

    codes: Indices
    names: list[Any]


def storage(sample: Sequence[str]) -> str:
    """A dtype with room for labels like these: whole 8-byte words where they are short."""
    longest = max(len(cell.encode()) + (0 if cell.isdecimal() else 4) for cell in sample)
    return f"S{8 * (longest // 8 + 1)}" if longest < _LONGEST else "O"


def roomier(cells: NDArray[Any], dtype: str) -> str:
    """A larger dtype if some cell fills `dtype`, and so may have been cut short."""
    size = np.dtype(dtype).itemsize
    if dtype == "O" or not np.asarray(cells, dtype).view(np.uint8)[size - 1 :: size].any():
        return dtype
    return "S24" if size == 8 else "O"


def factorize(cells: NDArray[Any]) -> tuple[Indices, str]:
    """A code for each cell, and the distinct cells joined by NUL for trimming in bulk."""
    import pandas as pd

    if isinstance(cells[0], str):
        codes, distinct = pd.factorize(cells)
        return codes.astype(np.int32), "\0".join(distinct)
    if cells.dtype.kind == "O":  # older pandas boxes bytes
        cells = cells.astype(f"S{_LONGEST}")

    def coded(words: NDArray[Any]) -> NDArray[np.intp]:
        return pd.factorize(words * _SCRAMBLE, size_hint=1024)[0]

    first, *others = cells.view(np.uint64).reshape(len(cells), -1).T
    codes = coded(first)
    for words in filter(np.any, others):
        codes = coded((codes * len(cells) + coded(words)).view(np.uint64))
    distinct = np.empty(codes.max() + 1, dtype=cells.dtype)
    distinct[codes] = cells
    return codes.astype(np.int32), b"\0".join(distinct.tolist()).decode()


def label_key(label: str) -> str:
    """The same for labels that differ only in how their accents are stored."""
    return unicodedata.normalize("NFC", label)


def merge_spellings(codes: Indices, names: list[str]) -> Labels:
    """Give labels that look the same one code, and keep the first spelling."""
    first: dict[str, int] = {}
    merged = [first.setdefault(label_key(name), k) for k, name in enumerate(names)]
    kept, recoded = np.unique(merged, return_inverse=True)
    return Labels(recoded[codes], [names[k] for k in kept])
