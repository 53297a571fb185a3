"""What the rules see of any source, and what the builder gets from it."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sparsewlcp.arrays import Indices, Mask
from sparsewlcp.tables.labels import Labels

# Columns of labels; and the rows, columns and contents of cells, as floats or as they were typed.
Body: TypeAlias = tuple[list[Labels], Indices, Indices, NDArray[Any]]


class Row:
    def __init__(self, record: int, typed: list[str]) -> None:
        self.record, self.width = record, len(typed)  # both count what is empty
        self.cells = list(map(str.strip, typed))
        while self.cells and not self.cells[-1]:
            self.cells.pop()

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Table(Protocol):
    """Rows of cells. The first few are seen as text, and the rest are read in bulk."""

    headed: bool | None = None  # whether the first row is a header, where the format says so
    named: bool = False  # the first row is the names of a frame's columns
    index: int = 0  # how many leading columns are a frame's index
    numbered: int = 0  # how many rows a frame in memory has, each with a label of its own
    array: bool = False  # a format for matrices, in which nobody expects labels

    def rows(self) -> Iterator[Row]: ...

    def read(self, head: list[Row], width: int, labels: list[int], values: list[int]) -> Body:
        """Some columns, from the first row of `head` on. Cells beyond `width` are an error."""

    def place(self, record: int, column: int | None = None) -> str: ...

    def label(self, header: Row | None, column: int) -> Hashable:
        return header.cell(column) if header else str(column + 1)


@dataclass
class Entries:
    """A buyer, a good and a cell for each entry. Until they are transposed, rows are buyers."""

    sides: list[Labels]
    values: NDArray[Any]
    place: Callable[[int], str]  # of an entry, in words
    lines: tuple[str, ...] = ("row", "column")  # the user's word for each side
    wide: bool = True

    def among(self, kept: Mask) -> "Entries":
        def place(k: int) -> str:
            return self.place(kept.nonzero()[0][k])

        sides = [Labels(codes[kept], names) for codes, names in self.sides]
        return Entries(sides, self.values[kept], place, self.lines, self.wide)

    def without(self, axis: int, label: Hashable) -> "Entries":
        codes, names = self.sides[axis]
        stays = np.arange(len(names)) != names.index(label)
        rest = self.among(stays[codes])
        rest.sides[axis] = rest.sides[axis].only(stays)
        return rest


def cells_of(block: NDArray[Any], top: int = 0) -> tuple[Indices, Indices, NDArray[Any]]:
    """All the cells of a single column, and of several only those that hold something."""
    if block.shape[1] == 1:
        rows = np.arange(top, top + len(block), dtype=np.int32)
        return rows, np.zeros(len(rows), np.int32), block[:, 0]
    filled = (block == block) & (block != "" if block.dtype == object else True)
    rows, columns = np.divmod(np.flatnonzero(filled), block.shape[1])
    return (rows + top).astype(np.int32), columns.astype(np.int32), block[rows, columns]
