"""Valuations from a pandas table, long or wide."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from sparsewlcp.arrays import Indices, Vector
from sparsewlcp.tables import names
from sparsewlcp.tables.labels import Labels
from sparsewlcp.tables.valuations import Valuations, assemble, check_options

if TYPE_CHECKING:
    import pandas as pd


def frame_valuations(
    frame: "pd.DataFrame | pd.Series",
    *,
    layout: str | None = None,
    columns: Sequence[Hashable] | None = None,
    duplicates: str = "error",
) -> Valuations:
    """Read a long or wide DataFrame, or a Series indexed by buyer and good.

    In a wide frame the index holds the buyers and NaN means "not wanted". Labels keep their
    Python values. The options are those of `read_valuations`.
    """
    import pandas as pd

    columns = check_options(layout, columns, duplicates)
    if frame.empty:
        raise ValueError(f"the table is empty: its shape is {frame.shape}")
    if isinstance(frame, pd.Series):
        if frame.index.nlevels != 2:
            raise ValueError("a Series of valuations needs a two-level index: buyer and good")
        frame, layout = frame.to_frame("value"), "long"
    if frame.index.nlevels == 2 and frame.shape[1] == 1 and layout != "wide":
        roles = names.named_roles(frame.index.names)
        swapped = roles.get("buyer") == 1 or roles.get("good") == 0
        frame = frame.reset_index(allow_duplicates=True)
        columns = columns or ((2, 1, 3) if swapped else (1, 2, 3))
    elif frame.index.name is not None and layout != "wide":
        tops = [frame.index.name, *frame.columns]
        if frame.index.name in (columns or ()) or len(names.named_roles(tops)) == 3:
            frame = frame.reset_index(allow_duplicates=True)
    if columns is not None:
        return _long(frame, _chosen(frame, columns), duplicates)
    if layout == "wide" or (layout is None and _is_wide(frame)):
        return _wide(frame, duplicates)
    return _long(frame, _long_columns(frame), duplicates)


def _chosen(frame: "pd.DataFrame", columns: Sequence[Hashable]) -> list[int]:
    tops: list[Hashable] = list(frame.columns)
    if all(column in tops for column in columns):  # labels such as 0, 1, 2 go before positions
        columns = [tops.index(column) + 1 for column in columns]
    return names.choose_columns("the table", tops, columns)


def _holds_numbers(column: "pd.Series") -> bool:
    from pandas.api.types import infer_dtype

    if column.dtype.kind != "O":
        return column.dtype.kind in "biufc"
    kinds = "integer", "floating", "mixed-integer-float", "decimal", "mixed-integer", "empty"
    return infer_dtype(column, skipna=True) in kinds


def _has_row_labels(frame: "pd.DataFrame") -> bool:
    return frame.index.name is not None or frame.index.dtype.kind != "i"


def _is_wide(frame: "pd.DataFrame") -> bool:
    roles = names.named_roles(list(frame.columns))
    if len(roles) > 1:
        return False
    if _has_row_labels(frame):
        return all(_holds_numbers(column) for _, column in frame.iloc[:, :2].items())
    if frame.shape[1] < 3:
        return True
    buyers, goods = frame.iloc[:, 0], frame.iloc[:, 1]
    if not _holds_numbers(goods) or (frame.shape[1] == 3 and roles.keys() - {"buyer"}):
        return False
    could_be_ids = goods.dtype.kind in "iuO" and buyers.dtype.kind in "iuO"
    named = isinstance(frame.columns[0], str)
    if could_be_ids and named and frame.shape[1] <= 4 and not buyers.is_unique:
        raise ValueError(
            f"cannot tell whether the table with columns {names.listing(list(frame.columns))} is "
            "long (a row per buyer, good and value) or wide (a row per buyer); set the layout "
            "option"
        )
    return True


def _long_columns(frame: "pd.DataFrame") -> list[int]:
    tops = list(frame.columns)
    roles = names.named_roles(tops)
    if len(roles) < 3 and len(tops) != 3:
        raise ValueError(
            f"cannot tell which of {names.listing(tops)} are the buyer, good and value; set the "
            "columns option, or the layout option if the table is wide"
        )
    free = [k for k in range(len(tops)) if k not in roles.values()]
    return [roles[role] if role in roles else free.pop(0) for role in names.ROLES]


def _long(frame: "pd.DataFrame", chosen: list[int], duplicates: str) -> Valuations:
    buyers, goods, column = (frame.iloc[:, k] for k in chosen)
    values = _numbers(column)
    if (missing := np.isnan(values)).any():
        raise _cell_error(column, int(missing.argmax()), "the value is missing")
    roles = zip(names.ROLES, frame.columns[chosen], strict=True)
    shape = ", ".join(f"{role} = {names.quoted(top)}" for role, top in roles)
    return assemble(
        _labels(buyers, "buyer"),
        _labels(goods, "good"),
        values,
        duplicates=duplicates,
        source="the table",
        place=lambda k: f"row {names.quoted(frame.index[k])}",
        description=f"long pandas table ({shape})",
    )


def _wide(frame: "pd.DataFrame", duplicates: str) -> Valuations:
    index: Any = frame.index
    top = frame.columns[0]
    labelled = not _holds_numbers(frame.iloc[:, 0]) or (
        isinstance(top, str) and top != "" and names.is_corner(top)
    )
    if labelled and not _has_row_labels(frame) and frame.shape[1] > 1:
        index, frame = frame.iloc[:, 0], frame.iloc[:, 1:]
    buyers, goods = _labels(index, "buyer"), _labels(frame.columns, "good")
    row_parts, value_parts = zip(*(_entries(column) for _, column in frame.items()), strict=True)
    rows = np.concatenate(row_parts)
    columns = np.repeat(np.arange(frame.shape[1]), [len(part) for part in row_parts])
    return assemble(
        Labels(buyers.codes[rows], buyers.names),
        Labels(goods.codes[columns], goods.names),
        np.concatenate(value_parts),
        duplicates=duplicates,
        source="the table",
        place=lambda k: f"iloc[{rows[k]}, {columns[k]}]",
        description="wide pandas table (a row per buyer)",
    )


def _entries(column: "pd.Series") -> tuple[Indices, Vector]:
    """The rows and values of the cells that hold something."""
    import pandas as pd

    array: Any = column.array
    if isinstance(column.dtype, pd.SparseDtype) and (
        pd.isna(array.fill_value) or array.fill_value == 0
    ):
        rows = array.sp_index.indices
        column = pd.Series(array.sp_values, index=column.index[rows], name=column.name)
    else:
        rows = np.arange(len(column))
    values = _numbers(column)
    filled = ~np.isnan(values)
    return rows[filled], values[filled]


def _numbers(column: "pd.Series") -> Vector:
    """The column as floats, with NaN for missing cells."""
    if column.dtype.kind in "biuf":
        values = column.to_numpy(np.float64, na_value=np.nan)
    else:
        cells = column.astype(object).where(column.notna(), None)
        values = np.array([np.nan if cell is None else _float(cell) for cell in cells])
    if (bad := np.isinf(values)).any():
        k = int(bad.argmax())
        raise _cell_error(column, k, f"{names.quoted(column.iloc[k])} is not a finite number")
    return values


def _float(cell: Any) -> float:
    try:
        return np.inf if isinstance(cell, complex) else float(cell)
    except (TypeError, ValueError, OverflowError):
        return np.inf


def _labels(labels: "pd.Series | pd.Index", role: str) -> Labels:
    codes, distinct = labels.factorize()
    if (missing := codes < 0).any():
        raise ValueError(f"the table has no {role} label at position {missing.argmax()}")
    return Labels(codes, distinct.tolist())


def _cell_error(column: "pd.Series", k: int, problem: str) -> ValueError:
    row, top = names.quoted(column.index[k]), names.quoted(column.name)
    return ValueError(f"the table, row {row}, column {top}: {problem}")
