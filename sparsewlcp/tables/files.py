"""A file of valuations, and the other files that go with it."""

import os
from collections.abc import Mapping
from typing import Any

from sparsewlcp.tables.amounts import OWNER_OF, STANDS_FOR, read_amounts
from sparsewlcp.tables.builder import Valuations
from sparsewlcp.tables.names import OWNERS
from sparsewlcp.tables.options import SOURCES, Reading
from sparsewlcp.tables.pairs import read_caps, read_pairs
from sparsewlcp.tables.reader import read_valuations

# The options that hold for every file, and for every table of pairs. The others name columns.
OF_TEXT = ["encoding", "decimal", "spellings"]
OF_PAIRS = [*OF_TEXT, "delimiter", "layout", "header", "duplicates"]


def read_files(
    path: str | os.PathLike[str], others: Mapping[str, Any], **reading: Any
) -> tuple[Valuations, dict[str, Any]]:
    """The valuations, and `others` with the numbers of each file in place of its path."""
    roles = {kind: STANDS_FOR.get(kind, kind) for kind in others if others[kind] is not None}
    files = {kind: file for kind, file in others.items() if isinstance(file, str | os.PathLike)}
    sources = {kind: SOURCES[roles[kind]] for kind in files if roles[kind] in SOURCES}
    columns = {kind: {name: reading.pop(name, None)} for kind, name in sources.items()}
    given = [*OWNERS] if "endowment" in roles else [*roles.values()]
    table, found = read_valuations(os.fspath(path), given, **reading), dict(others)
    sides = table.buyers, table.goods
    for kind, file in files.items():
        names = OF_TEXT if kind in OWNER_OF else OF_PAIRS
        shared = {name: reading.get(name, getattr(Reading, name)) for name in names}
        shared |= columns.get(kind, {})
        if kind in OWNER_OF:
            found[kind] = read_amounts(file, sides[OWNER_OF[kind] == "good"], kind, **shared)
        elif kind == "max_each":
            found[kind] = read_caps(file, sides, table.values, like=reading, **shared)
        else:
            found[kind] = read_pairs(file, sides, kind, reading, **shared)
    return table, found
