"""Dicts and lists as text: JSON, JSON lines, or a matrix in brackets."""

import json
import re
from contextlib import suppress
from typing import Any

# As NumPy, MATLAB, Julia or Mathematica write one, with or without `V =` or `array(`.
MATRIX = re.compile(rb"\s*(?:\w+\s*=\s*)?(?:[\w.]+\(\s*)?([\[({](?!,)[-+\d\s.,;eE\[\](){}]*)")
R_ROW = re.compile(rb"\s*\[\d+,\] ")  # R prints this before each row of a table


def parse(text: bytes) -> Any:
    """The dict or list that the text spells; None if it is of another format."""
    if (matrix := MATRIX.fullmatch(text)) and not R_ROW.match(text):
        ends = r"[\])}]" if len(re.findall(rb"[\[({]", matrix[1])) > 1 else r"[;\n]"
        rows = (re.findall(r"[^\s,;\[\](){}]+", row) for row in re.split(ends, matrix[1].decode()))
        return list(filter(None, rows))
    if not re.match(rb"""\s*(\{\s*["'}]|\[\s*[\[({"'])""", text):
        return None
    try:
        found = json.loads(text, object_pairs_hook=_once_each)
    except (json.JSONDecodeError, RecursionError) as error:
        with suppress(json.JSONDecodeError, RecursionError):
            lines = filter(bytes.strip, text.splitlines())
            return [json.loads(line, object_pairs_hook=_once_each) for line in lines]
        raise ValueError(f"it is not valid JSON: {error}; correct that place") from None
    match found:  # as pandas writes a frame with orient="table" or "split"
        case {"schema": {"fields": _}, "data": list(records)}:
            return records
        case {"columns": list(columns), "index": list(index), "data": list(rows_)}:
            return [["", *columns], *([i, *row] for i, row in zip(index, rows_, strict=True))]
    return found


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise ValueError(f"the key {key[:60]!r} is there twice; rename or remove one")
        found[key] = value
    return found
