"""Columns of labels as integer codes, found without a Python object per row."""

import re
import unicodedata
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sparsewlcp.arrays import Indices, Mask

_INVISIBLE = re.compile("[\xad\u200b-\u200f\u2060\ufeff]")
_LONGEST = 32  # bytes; beyond this, Python strings take less memory than padding
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)  # odd, so reversible; pandas hashes raw digits poorly


class Labels(NamedTuple):
    """Entry k has the label `names[codes[k]]`; names are in order of first appearance."""

    codes: Indices
    names: list[Any]

    def having(self, name: Hashable) -> Mask:
        return self.codes == (self.names.index(name) if name in self.names else -1)

    def only(self, kept: Mask) -> "Labels":
        """Without the other names, which no entry may have."""
        recoded = np.cumsum(kept, dtype=np.int32) - 1
        return Labels(recoded[self.codes], list(compress(self.names, kept)))

    def merged(self, key: Callable[[Any], Hashable]) -> "Labels":
        """With one code for the names that have the same key, and the first of those names."""
        first: dict[Hashable, int] = {}
        codes = np.array([first.setdefault(key(name), k) for k, name in enumerate(self.names)], int)
        return Labels(codes[self.codes], self.names).only(codes == np.arange(len(codes)))

    def joined(self) -> str:
        """The names, if they are text, for work in bulk."""
        with suppress(TypeError):
            return "\0".join(self.names)
        return "\0".join(map(str, self.names)) if isinstance(self.names[0], str) else ""

    def tidied(self) -> "Labels":
        """Merged by `label_key`. That is seldom needed, which is quicker to see in bulk."""
        padded = re.search(r"\0(?:\s|(?<=\s\0))", f"\0{(joined := self.joined())}\0")
        return self.merged(label_key) if padded or label_key(joined) != joined else self


def storage(sample: Sequence[str]) -> str:
    """A dtype with room for labels like these: whole 8-byte words where they are short."""
    longest = max(len(cell.encode()) + (0 if cell.isdecimal() else 4) for cell in sample)
    return f"S{8 * (longest // 8 + 1)}" if longest < _LONGEST else "O"


def roomier(cells: NDArray[Any]) -> str:
    """The dtype of the cells; or a larger one if some cell fills it, and may have been cut."""
    size = cells.itemsize
    if cells.dtype != object and not cells.view(np.uint8)[size - 1 :: size].any():
        return f"S{size}"
    return "S24" if cells.dtype == "S8" else "O"


def factorize(cells: NDArray[Any]) -> Labels:
    """Cells are strings, or padded bytes. Those are coded by a hash, which is then checked."""
    import pandas as pd

    if cells.dtype != object:
        words = cells.view(np.uint64).reshape(len(cells), -1)
        hashed = words[:, 0] * _SCRAMBLE
        for column in words.T[1:]:
            hashed = (hashed ^ (hashed >> 32) ^ column) * _SCRAMBLE
        runs = np.flatnonzero(np.append(True, hashed[1:] != hashed[:-1]))  # a buyer's rows adjoin
        codes: Any = pd.factorize(hashed[runs], size_hint=1024)[0].astype(np.int32)
        (last := np.empty(codes.max() + 1, int))[codes] = runs
        codes = codes.repeat(np.diff(runs, append=len(cells)))
        if cells.itemsize == 8 or np.array_equal(words[last].take(codes, axis=0), words):
            return Labels(codes, b"\0".join(cells[last].tolist()).decode().split("\0"))
    codes, distinct = pd.factorize(cells if cells.dtype == object else np.char.decode(cells))
    return Labels(codes, distinct.tolist())


def as_text(cell: Any) -> str:
    """A cell as a file would have it."""
    return repr(float(cell)).removesuffix(".0") if isinstance(cell, float) else str(cell).strip()


def label_key(label: Any) -> Any:
    """The same for labels that differ only in outer spaces, or in how their accents are stored."""
    return unicodedata.normalize("NFC", label.strip()) if isinstance(label, str) else label


def loose_key(label: Any) -> str:
    """The same for labels that differ only in type, case, spacing or invisible characters."""
    text = label_key(as_text(label)).casefold()
    text = text if text.isascii() else _INVISIBLE.sub("", text).replace("\xa0", " ")
    text = re.sub(r"(?<=[a-z])\.1(?![^\0])", "", text) if ".1" in text else text  # pandas' repeats
    return " ".join(text.split()) if "  " in text else text
