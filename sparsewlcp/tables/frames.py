"""A table in memory: a pandas frame, or whatever a library has made one of."""

import re
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np

from sparsewlcp.tables import names
from sparsewlcp.tables.diagnostics import quoted
from sparsewlcp.tables.labels import Labels, as_text, label_key
from sparsewlcp.tables.table import Body, Row, Table, cells_of


class Frame(Table):
    """A frame as `to_csv` would write it, less an index or a header that only counts.

    Labels keep their Python values, unless the frame is `from_file`.
    """

    def __init__(self, data: Any, from_file: bool, array: bool = False) -> None:
        import pandas as pd

        frame = pd.DataFrame(data)
        levels, self._index, tops = _levels(frame), frame.index, list(frame.columns)
        self.numbered, self.index, self.array = len(frame) * (not from_file), len(levels), array
        self._tops = [_top(name) for name in (*(level.name for level in levels), *tops)]
        generic = all(re.fullmatch(r"(column_?|f)\d+", str(top)) for top in tops)  # polars, Arrow
        self.named = bool(levels) or not (_counts(frame.columns) or generic)
        if self.named and (levels or not all(isinstance(top, str) for top in tops)):
            self.headed = True
        elif not self.named and all(dtype.kind not in "OU" for dtype in frame.dtypes):
            self.headed = False
        parts: Any = [*map(pd.Series, levels), frame.reset_index(drop=True)]
        self._frame = pd.concat(parts, axis=1, ignore_index=True) if levels else frame

    def rows(self) -> Iterator[Row]:
        if self.named:
            yield Row(0, list(map(as_text, self._tops)))
        step = max(4000 // (len(self._tops) + 1), 50)  # a sample, since a block costs every column
        for top in range(0, len(self._frame), step):
            block = self._frame.iloc[top : top + step].to_numpy(object, na_value="")
            for k, cells in enumerate(block, top + self.named):
                yield Row(k, list(map(as_text, cells)))

    def place(self, record: int, column: int | None = None) -> str:
        own = self.numbered and record >= self.named
        row = f"row {quoted(self._index[record - self.named]) if own else record + 1}"
        if column is None:
            return row
        return f"{row}, column {quoted(self._tops[column]) if own else column + 1}"

    def label(self, header: Row | None, column: int) -> Hashable:
        own = (self.named and header.record == 0) if header else not self.named
        return self._tops[column] if self.numbered and own else super().label(header, column)

    def read(self, head: list[Row], width: int, labels: list[int], values: list[int]) -> Body:
        start = head[0].record - self.named
        if start < 0:  # the names of the columns are data
            rows = [list(map(as_text, self._tops)), *self._frame.to_numpy(object)]
            return Frame(rows, from_file=True).read(head, width, labels, values)
        frame = self._frame.iloc[start:]
        return [self._labels(frame.iloc[:, k]) for k in labels], *_cells(frame.iloc[:, values])

    def _labels(self, column: Any) -> Labels:
        codes, distinct = column.factorize()
        found = distinct.tolist() if self.numbered else list(map(as_text, distinct.tolist()))
        if (missing := codes < 0).any():
            codes, found = np.where(missing, len(found), codes), [*found, ""]
        labels = Labels(codes.astype(np.int32), found)
        return labels.tidied() if self.numbered and not missing.any() else labels.merged(label_key)


def _top(name: Hashable) -> Hashable:
    return "" if re.fullmatch(r"None|nan|'Unnamed: \d+(\.\d+)?'", repr(name)) else name


def _counts(index: Any) -> bool:
    return index.dtype.kind == "i" and bool((index == np.arange(len(index))).all())


def _levels(frame: Any) -> list[Any]:
    """The index as columns: one for each level if they are buyer and good, and otherwise one."""
    index = frame.index
    roles = {names.meaning(name).role for name in (*index.names, *frame.columns[:5])}
    long = (index.nlevels, frame.shape[1]) == (2, 1) or {"good", "value"} < roles
    if long and index.nlevels > 1:
        return [index.get_level_values(k) for k in range(index.nlevels)]
    return [] if index.name is None and _counts(index) else [index.to_flat_index()]


def _cells(frame: Any) -> tuple[Any, Any, Any]:
    import pandas as pd

    dtypes = set(frame.dtypes)
    kind = np.float64 if all(dtype.kind in "biuf" for dtype in dtypes) else object
    fills = [dtype.fill_value for dtype in dtypes if isinstance(dtype, pd.SparseDtype)]
    if frame.shape[1] == 1 or not fills or any(pd.notna(fill) and fill for fill in fills):
        return cells_of(frame.to_numpy(kind, na_value=np.nan))
    arrays: Any = [pd.arrays.SparseArray(column) for _, column in frame.items()]
    rows = [array.sp_index.indices for array in arrays]
    columns = np.repeat(np.arange(len(rows)), list(map(len, rows)))
    return np.concatenate(rows), columns, np.concatenate([a.sp_values.astype(kind) for a in arrays])
