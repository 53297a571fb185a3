"""Opening anything: a file of any format, or an object in memory."""

import io
import os
import re
from collections.abc import Mapping
from typing import Any, TypeAlias

import scipy.sparse as sp

from sparsewlcp.files import matrices
from sparsewlcp.files.unpacking import Loaded, load
from sparsewlcp.tables import names, nested
from sparsewlcp.tables.decoding import to_utf8
from sparsewlcp.tables.delimited import Delimited
from sparsewlcp.tables.doubts import Account, listing
from sparsewlcp.tables.frames import Frame
from sparsewlcp.tables.labels import Labels
from sparsewlcp.tables.table import Entries, Table
from sparsewlcp.tables.workbook import open_sheet

# A table; the other sheets or variables of its file that may hold amounts; and the file.
Opened: TypeAlias = tuple[Table | Entries, list[str], Loaded | None]


def open_source(source: Any, account: Account) -> Opened:
    if isinstance(source, str | os.PathLike | Loaded):
        file = source if isinstance(source, Loaded) else load(source)
        account.source, account.notes = file.name, [file.kind] * bool(file.kind)
        return *_open_file(file, account), file
    library = type(source).__module__.partition(".")[0]
    account.notes.append(f"{library.replace('builtins', 'Python')} {type(source).__name__}")
    if isinstance(source, list | tuple | Mapping):
        return nested.open_nested(source, False, account), [], None
    if library == "polars":  # its own conversion needs pyarrow
        source = {column.name: column.to_numpy() for column in source.lazy().collect()}
    elif getattr(source, "ndim", 2) == 1 and source.index.nlevels != 2:
        raise ValueError("a Series of valuations needs a two-level index: buyer and good")
    return Frame(source.to_pandas() if library == "pyarrow" else source, False), [], None


def _open_file(file: Loaded, account: Account) -> tuple[Table | Entries, list[str]]:
    if file.kind == "xlsx":
        table, titles = open_sheet(file.data, account)
        stated = account.reading.sources.values()
        return table, [title for title in titles if names.mentioned(title) or title in stated]
    if file.kind in matrices.KINDS:
        return _open_array(matrices.read_arrays(file), account)
    if account.reading.sheet is not None:
        raise account.refusal("it is no workbook, so a sheet cannot be chosen")
    if file.kind in ("Parquet", "Feather"):
        return _open_arrow(file, account), []
    text = to_utf8(file.data, account)
    if fenced := re.fullmatch(rb"```\w*(\n.*)```\s*", text, re.DOTALL):  # pasted from Markdown
        text = fenced[1]
    if (parsed := nested.parse(text, account)) is None:
        return Delimited(text, account), []
    return nested.open_nested(parsed, True, account), []


def _open_arrow(file: Loaded, account: Account) -> Table:
    try:
        from pyarrow import ArrowException, feather, parquet
    except ImportError:
        need = "pyarrow: pip install 'sparsewlcp[parquet]'"
        raise ImportError(f"{file.name} is a {file.kind} file, which needs {need}") from None
    try:
        table = (parquet if file.kind == "Parquet" else feather).read_table(io.BytesIO(file.data))
    except (ArrowException, OSError) as error:
        raise account.refusal(f"it is a truncated or damaged {file.kind} file: {error}") from None
    return Frame(table.to_pandas(), from_file=True)


def _open_array(arrays: dict[str, Any], account: Account) -> tuple[Table | Entries, list[str]]:
    """The one matrix among the variables, or for amounts the one vector."""
    topic, vectors = account.topic, [name for name, array in arrays.items() if 1 in array.shape]
    fitting = [name for name in arrays if (name in vectors) == (topic != "value")] or list(arrays)
    found = [name for name in fitting if names.meaning(name).role == topic] or fitting
    if account.reading.sheet is not None:
        found = [name for name in arrays if name == account.reading.sheet]
    if len(found) != 1:
        problem = f"cannot tell which matrix to read; it has {listing(list(arrays)) or 'none'}"
        raise account.refusal(problem, *({"sheet": name} for name in fitting[:4]))
    array = arrays[found[0]]
    others = [v for v in vectors if v != found[0] and max(arrays[v].shape) in array.shape]
    if not sp.issparse(array):
        return Frame(array if topic == "value" else array.ravel(), True, array=True), others
    sides = [Labels(array.coords[k], list(map(str, range(1, array.shape[k] + 1)))) for k in (0, 1)]
    return Entries(sides, array.data, lambda k: f"entry {k + 1}"), others
