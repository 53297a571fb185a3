"""Opening anything: a file of any format, or an object in memory."""

import os
import re
from collections.abc import Mapping
from functools import partial
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp

from sparsewlcp.files import arrays, literals, xlsx
from sparsewlcp.files.checks import blaming
from sparsewlcp.files.unpacking import Loaded, load
from sparsewlcp.tables import names
from sparsewlcp.tables.decoding import to_utf8
from sparsewlcp.tables.delimited import Delimited
from sparsewlcp.tables.diagnostics import ParseLog, listing
from sparsewlcp.tables.frames import Frame
from sparsewlcp.tables.labels import Labels, label_key
from sparsewlcp.tables.table import Entries, Table

Opened: TypeAlias = tuple[Table | Entries, list[str]]  # with its file's other sheets or variables


def open_source(source: Any, log: ParseLog) -> Opened:
    if isinstance(source, str | os.PathLike | Loaded):
        log.file = file = source if isinstance(source, Loaded) else load(source)
        log.source, log.notes = file.name, [file.kind] * bool(file.kind)
        return _open_file(file, log)
    library = type(source).__module__.partition(".")[0]
    log.notes.append(f"{library.replace('builtins', 'Python')} {type(source).__name__}")
    if isinstance(source, list | tuple | Mapping):
        return _open_nested(source, False, log), []
    if library == "polars":  # its own conversion needs pyarrow
        source = {column.name: column.to_numpy() for column in source.lazy().collect()}
    elif getattr(source, "ndim", 2) == 1 and source.index.nlevels != 2:
        held = "valuations" if log.topic == "value" else log.topic
        raise ValueError(f"a Series of {held} needs a two-level index: buyer and good")
    return Frame(source.to_pandas() if library == "pyarrow" else source, False), []


def _open_file(file: Loaded, log: ParseLog) -> Opened:
    if file.kind == "xlsx":
        with blaming(file.name):
            cells, title, others = xlsx.read_sheet(file.data, partial(_choose_sheet, log))
        log.source, log.notes = f"{file.name}, sheet {title!r}", [f"sheet {title!r}"]
        return Frame(cells, from_file=True), others
    if file.kind in arrays.MATRIX_KINDS:
        return _open_array(arrays.read_matrices(file), log)
    if log.reading.sheet is not None:
        raise log.refusal("it is no workbook, so a sheet cannot be chosen", remedy="leave that out")
    if file.kind:
        return Frame(arrays.read_columns(file), from_file=True), []
    text = to_utf8(file.data, log)
    if fenced := re.fullmatch(rb"```\w*(\n.*)```\s*", text, re.DOTALL):  # pasted from Markdown
        text = fenced[1]
    with blaming(file.name):
        parsed = None if log.reading.delimiter else literals.parse(text)
    return Delimited(text, log) if parsed is None else _open_nested(parsed, True, log), []


def _choose_sheet(log: ParseLog, titles: list[str], tables: list[str]) -> str:
    if (sheet := log.reading.sheet) is not None:
        by_position = {str(k): title for k, title in enumerate(titles, 1)}
        if title := (by_position | {t.casefold(): t for t in titles}).get(str(sheet).casefold()):
            return title
        raise ValueError(
            f"it has no sheet {sheet!r}, only {listing(titles, 20)}; name one of those"
        )
    # Sheets named after the topic come first, and those named after another come last.
    named = [t for t in tables if names.meaning(t) == (log.topic, True)]
    named += [t for t in tables if names.is_called(t, log.topic)]
    named += [t for t in tables if log.topic[:4] in t.casefold()]
    named += [t for t in tables if not (names.mentioned(t) or names.meaning(t).role)]
    return (named + tables + titles)[0]


def _open_array(held: dict[str, Any], log: ParseLog) -> Opened:
    """The one matrix among the variables, or for amounts the one vector."""
    topic, vectors = log.topic, [name for name, array in held.items() if 1 in array.shape]
    fitting = [name for name in held if (name in vectors) != log.of_pairs] or list(held)
    found = [name for name in fitting if names.meaning(name).role == topic]
    found = found or [name for name in held if names.is_called(name, topic)] or fitting
    if log.reading.sheet is not None:
        found = [name for name in held if name == log.reading.sheet]
    if len(found) != 1:
        problem = f"cannot tell which matrix to read; it has {listing(list(held)) or 'none'}"
        raise log.refusal(problem, *({"sheet": name} for name in fitting[:4]))
    array = held[found[0]]
    others = [name for name in vectors if name != found[0] and max(held[name].shape) in array.shape]
    if not sp.issparse(array):
        return Frame(array if log.of_pairs else array.ravel(), True, array=True), others
    sides = [Labels(array.coords[k], list(map(str, range(1, array.shape[k] + 1)))) for k in (0, 1)]
    return Entries(sides, array.data, lambda k: f"entry {k + 1}"), others


def _open_nested(data: Any, from_file: bool, log: ParseLog) -> Frame | Entries:
    """A dict by buyer, a dict of columns, a list of records or a list of rows."""
    mapping = isinstance(data, Mapping)
    parts = list(data.values() if mapping else data)
    if mapping and all(map(np.isscalar, parts)):
        if log.known:
            raise log.refusal(
                "it needs a number for each buyer and good", remedy="give a dict of dicts"
            )
        return Frame(list(data.items()), from_file)
    if not (keyed := all(hasattr(part, "keys") for part in parts)):
        if not all(isinstance(part, list | tuple) and len(part) == len(parts[0]) for part in parts):
            raise log.refusal(
                "it is no dict of dicts by buyer, nor lists of one length",
                remedy="give one of those",
            )
        if not mapping:
            bare = not re.search(r"[^-+.\de]", "".join(map(str, parts[0])))
            vector = not log.of_pairs and len(parts) == 1
            return Frame(parts[0] if vector else parts, from_file, array=bare)
    elif not mapping and parts and (rows := _unnested(parts, log)):
        return Frame(rows, from_file)
    roles = {names.meaning(key).role for key in list(data)[:20]} if mapping else set()
    if not (mapping and keyed) or len(roles & {*names.ROLES}) > 1 or "label" in roles:
        return Frame(data, from_file)
    buyers, goods = list(data), list(chain.from_iterable(part.keys() for part in parts))
    cells = np.fromiter(chain.from_iterable(dict(part).values() for part in parts), object)
    codes = np.repeat(np.arange(len(parts)), list(map(len, parts)))
    sides = [Labels(codes, buyers).tidied(), Labels(np.arange(len(goods)), goods).merged(label_key)]
    return Entries(sides, cells, lambda k: f"keys {listing([buyers[codes[k]], goods[k]])}")


def _unnested(records: list[Any], log: ParseLog) -> list[dict[Any, Any]]:
    """A row for each number in the records' dict of values, if they have one."""
    first = dict(records[0])
    roles = {key: names.meaning(key).role for key in first}
    keys = [k for k in first if isinstance(first[k], Mapping) and k not in log.reading.ignore]
    is_flat = any(isinstance(first[k], int | float) and roles[k] in ("", "value") for k in first)
    if len(keys := [k for k in keys if roles[k] == "value"] or keys * (not is_flat)) != 1:
        return []
    key, side = keys[0], sum(map(names.side, first))
    if not (side or "label" in roles.values() or log.reading.transposed is not None):
        log.assume(f"the keys in {key!r} are goods", {"transposed": False}, {"transposed": True})
    inner, fields = "buyer" if side > 0 else "good", [k for k in first if k != key]
    rows = (({k: each.get(k) for k in fields}, each.get(key) or {}) for each in records)
    return [own | {inner: x, key: n} for own, held in rows for x, n in dict(held).items()]
