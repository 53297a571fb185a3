"""The matrices of a NumPy, MATLAB or Matrix Market file, and the columns of a Parquet file."""

from io import BytesIO
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparsewlcp.files import matlab, matrix_market, npz
from sparsewlcp.files.checks import MAX_ROWS_WITHOUT_DATA, SAVE_AGAIN, blaming
from sparsewlcp.files.text import text_stream
from sparsewlcp.files.unpacking import Loaded

MATRIX_KINDS = ("npy", "npz", "mat", "mtx")


def read_matrices(file: Loaded) -> dict[str, Any]:
    """The matrices and vectors by name, each with two dimensions."""
    stream = BytesIO(file.data)
    with blaming(file.name):
        if file.kind == "npy":
            arrays = {"array": npz.read_array("the array", stream, len(file.data))}
        elif file.kind == "mtx":
            arrays = {"matrix": matrix_market.read(text_stream(stream), "the matrix")[0]}
        else:
            arrays = (npz if file.kind == "npz" else matlab).read(stream, None)[0]
        return {name: _checked(a) for name, a in arrays.items() if a.ndim in (1, 2) and a.size}


def read_columns(file: Loaded) -> Any:
    """A Parquet or Feather file as a pandas frame."""
    try:
        from pyarrow import ArrowException, feather, parquet
    except ImportError:
        need = "pyarrow: pip install 'sparsewlcp[parquet]'"
        raise ImportError(f"{file.name} is a {file.kind} file, which needs {need}") from None
    try:
        table = (parquet if file.kind == "Parquet" else feather).read_table(BytesIO(file.data))
    except (ArrowException, OSError) as error:
        problem = f"{file.name} is a truncated or damaged {file.kind} file: {error}"
        raise ValueError(f"{problem}; {SAVE_AGAIN}") from None
    return table.to_pandas()


def _checked(array: Any) -> Any:
    if array.dtype.kind == "c":
        raise ValueError("the numbers must be real, but some are complex")
    if not sp.issparse(array):
        return np.atleast_2d(array)
    if max(array.shape) > MAX_ROWS_WITHOUT_DATA + 2 * array.nnz:
        raise ValueError(
            f"it claims the shape {array.shape} for {array.nnz:,} numbers; correct that"
        )
    matrix = sp.coo_array(array, dtype=np.float64)
    matrix.sum_duplicates()  # as these formats have it
    return matrix.toarray() if 1 in matrix.shape else matrix
