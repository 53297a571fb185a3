"""All that a user can say about a table."""

import csv
import re
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

CHOICES: dict[str, tuple[Any, ...]] = {
    "layout": ("long", "wide", "matrix"),
    "decimal": (".", ","),
    "duplicates": ("error", "sum", "last"),
    "spellings": ("keep", "merge"),
}
SOURCES = {"buyer": "buyers_from", "budget": "budgets_from", "supply": "supply_from"}


@dataclass
class Reading:
    """The reading options. What is None or empty is left to the rules."""

    layout: str | None = None
    columns: Any = None
    header: bool | None = None
    skip: int | None = None
    transposed: bool | None = None
    buyers_from: Hashable = None
    budgets_from: Hashable = None
    supply_from: Hashable = None
    ignore: Any = None
    keep: Any = None
    words: Any = None
    spellings: str | None = None
    duplicates: str = "error"
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None

    def __post_init__(self) -> None:
        for name, allowed in CHOICES.items():
            if (value := getattr(self, name)) not in (*allowed, getattr(Reading, name)):
                raise ValueError(f"{name} must be {' or '.join(map(repr, allowed))}, not {value!r}")
        stated = self.columns is not None
        self.columns, self.ignore, self.keep = map(_listed, (self.columns, self.ignore, self.keep))
        if stated and len(self.columns) != 3:
            raise ValueError(f"columns must name the buyer, good and value, not {self.columns!r}")
        if self.columns and self.layout not in (None, "long"):
            raise ValueError(f"columns is for long tables, but the layout is {self.layout}")
        if self.delimiter is not None and not re.fullmatch(r'[^"\r\n]+', self.delimiter):
            raise ValueError(f"delimiter must be some text between cells, not {self.delimiter!r}")
        if not str(self.skip or 0).isdecimal():
            raise ValueError(f"skip must be a number of rows, not {self.skip!r}")
        self.sources = {role: getattr(self, name) for role, name in SOURCES.items()}
        pairs = (str(each).rpartition("=")[::2] for each in _listed(self.words))
        given = self.words if isinstance(self.words, Mapping) else dict(pairs)
        try:
            self.words = {str(w).strip().casefold() or "na": float(n) for w, n in given.items()}
        except (TypeError, ValueError):
            raise ValueError(f"words must give each word a number, not {self.words!r}") from None
        if self.words.get("na") or any(worth != worth for worth in self.words.values()):
            raise ValueError("words must give each word a number, and NA no other than 0")


def _listed(given: Any) -> list[Any]:
    """A list, from nothing, from one item, or from text like `a,b,"c, d"`."""
    if isinstance(given, str):
        return [each.strip() for each in next(csv.reader([given], skipinitialspace=True))]
    return list(given) if isinstance(given, Iterable) else [given] * (given is not None)
