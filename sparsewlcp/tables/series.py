"""One pandas column as numbers or as labels."""

from typing import TYPE_CHECKING, Any

import numpy as np

from sparsewlcp.arrays import Indices, Vector
from sparsewlcp.tables import names
from sparsewlcp.tables.labels import Labels

if TYPE_CHECKING:
    import pandas as pd


def holds_numbers(column: "pd.Series") -> bool:
    from pandas.api.types import infer_dtype

    if column.dtype.kind != "O":
        return column.dtype.kind in "biufc"
    kinds = "integer", "floating", "mixed-integer-float", "decimal", "mixed-integer", "empty"
    return infer_dtype(column, skipna=True) in kinds


def entries(column: "pd.Series") -> tuple[Indices, Vector]:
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
    values = numbers_of(column)
    filled = ~np.isnan(values)
    return rows[filled], values[filled]


def numbers_of(column: "pd.Series") -> Vector:
    """The column as floats, with NaN for missing cells."""
    if column.dtype.kind in "biuf":
        values = column.to_numpy(np.float64, na_value=np.nan)
    else:
        cells = column.astype(object).where(column.notna(), None)
        values = np.array([np.nan if cell is None else _float(cell) for cell in cells])
    if (bad := np.isinf(values)).any():
        k = int(bad.argmax())
        raise cell_error(column, k, f"{names.quoted(column.iloc[k])} is not a finite number")
    return values


def _float(cell: Any) -> float:
    try:
        return np.inf if isinstance(cell, complex) else float(cell)
    except (TypeError, ValueError, OverflowError):
        return np.inf


def labels_of(labels: "pd.Series | pd.Index", role: str) -> Labels:
    codes, distinct = labels.factorize()
    if (missing := codes < 0).any():
        raise ValueError(f"the table has no {role} label at position {missing.argmax()}")
    return Labels(codes, distinct.tolist())


def cell_error(column: "pd.Series", k: int, problem: str) -> ValueError:
    row, top = names.quoted(column.index[k]), names.quoted(column.name)
    return ValueError(f"the table, row {row}, column {top}: {problem}")
