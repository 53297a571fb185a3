"""Dicts and lists, as Python objects, as JSON, or as a matrix in brackets."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np

from sparsewlcp.tables import names
from sparsewlcp.tables.doubts import Account, listing
from sparsewlcp.tables.frames import Frame
from sparsewlcp.tables.labels import Labels, label_key
from sparsewlcp.tables.numerals import is_word
from sparsewlcp.tables.table import Entries

# As NumPy, MATLAB, Julia or Mathematica write one, with or without `V =` or `array(`.
_MATRIX = re.compile(rb"\s*(?:\w+\s*=\s*)?(?:[\w.]+\(\s*)?([\[({][-+\d\s.,;eE\[\](){}]*)")


def parse(text: bytes, account: Account) -> Any:
    """The dict or list that the text spells; None if it is of another format."""

    def once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            raise account.refusal(f"a key is there twice among {listing([k for k, _ in pairs])}")
        return found

    if matrix := _MATRIX.fullmatch(text):
        ends = r"[\])}]" if len(re.findall(rb"[\[({]", matrix[1])) > 1 else r"[;\n]"
        rows = (re.findall(r"[^\s,;\[\](){}]+", row) for row in re.split(ends, matrix[1].decode()))
        found = list(filter(None, rows))
        return found if account.topic == "value" or found[1:] else [[n] for n in chain(*found)]
    try:
        json_like = re.match(rb"""\s*(\{|\[\s*[\[({"'])""", text)
        return json.loads(text, object_pairs_hook=once_each) if json_like else None
    except (json.JSONDecodeError, RecursionError) as error:
        with suppress(json.JSONDecodeError, RecursionError):  # one record on each line
            return [json.loads(line) for line in text.splitlines() if line.strip()]
        raise account.refusal(f"it is not valid JSON: {error}") from None


def open_nested(data: Any, from_file: bool, account: Account) -> Frame | Entries:
    """A dict by buyer, a dict of columns, a list of records or a list of rows."""
    mapping = isinstance(data, Mapping)
    parts = list(data.values() if mapping else data)
    if mapping and all(map(np.isscalar, parts)):
        return Frame(list(data.items()), from_file)
    if not (keyed := all(hasattr(part, "keys") for part in parts)):
        if not all(isinstance(part, list | tuple) and len(part) == len(parts[0]) for part in parts):
            raise account.refusal("it is no dict of dicts by buyer, nor lists of one length")
        if not mapping:
            return Frame(parts, from_file, array=not any(map(is_word, map(str, parts[0]))))
    roles = {names.meaning(key).role for key in list(data)[:20]} if mapping else set()
    if not (mapping and keyed) or len(roles & {*names.ROLES}) > 1 or "label" in roles:
        return Frame(data, from_file)
    goods = list(chain.from_iterable(part.keys() for part in parts))
    cells = np.fromiter(chain.from_iterable(dict(part).values() for part in parts), object)
    buyers = Labels(np.repeat(np.arange(len(parts)), list(map(len, parts))), list(data))

    def place(k: int) -> str:
        return f"keys {listing([buyers.names[buyers.codes[k]], goods[k]])}"

    labels = [side.merged(label_key) for side in (buyers, Labels(np.arange(len(goods)), goods))]
    return Entries(labels, cells, place, ("key", "inner key"))
