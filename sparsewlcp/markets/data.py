"""The data of a Fisher market, checked whenever it is assigned."""

import os
import sys
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from sparsewlcp import tables
from sparsewlcp.arrays import Matrix, Vector, as_matrix, as_vector, require, select_entries
from sparsewlcp.markets.participants import Participants
from sparsewlcp.markets.utilities import UTILITIES
from sparsewlcp.tables.numerals import is_word

FRAMES = [("pandas", "DataFrame"), ("pandas", "Series"), ("pyarrow", "Table")]
FRAMES += [("pyarrow", "RecordBatch"), ("polars", "DataFrame"), ("polars", "LazyFrame")]


class MarketData:
    """Values, budgets, supply and labels. Nothing derived from them is kept, so none goes stale."""

    utility: str
    values: Matrix  # only the positive ones
    budgets: Vector
    supply: Vector
    buyers: Sequence[Hashable]
    goods: Sequence[Hashable]
    description: str
    _unwanted: int  # how many values were zero or less

    def __init__(
        self,
        values: Any,
        budgets: Any = None,
        supply: Any = None,
        utility: str = "linear",
        **reading: Any,
    ) -> None:
        self.utility = utility
        if _is_table(values):
            values = tables.read_valuations(values, given_kinds(budgets, supply), **reading)
        elif reading:
            raise TypeError(f"{next(iter(reading))} is not an option for values like these")
        if isinstance(values, tables.Valuations):
            self.values, self.buyers, self.goods = values.values, values.buyers, values.goods
            self._unwanted, self._labelled = values.values.nnz - self.values.nnz, True
            self.description = values.description
            budgets = values.amounts.get("budget", budgets)
            supply = values.amounts.get("supply", supply)
        else:
            self.values, self.description, self._labelled = values, "", False
            self.buyers, self.goods = map(range, self.values.shape)
        self.budgets, self.supply = budgets, supply

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "utility" and (not isinstance(value, str) or value not in UTILITIES):
            raise ValueError(f"unknown utility {value!r}; choose from {', '.join(UTILITIES)}")
        if name == "values":
            listed = self._checked_values(value)
            wanted = listed.data > 0
            value = listed if wanted.all() else select_entries(listed, wanted)
            self._unwanted = listed.nnz - value.nnz
        elif name in ("budgets", "supply"):
            value = self._checked_amounts(name, value)
        elif name in ("buyers", "goods"):
            count = self.values.shape[name == "goods"]
            if len(value) != count:
                raise ValueError(f"{name} must have {count} labels, but it has {len(value)}")
        super().__setattr__(name, value)

    def _checked_values(self, given: Any) -> Matrix:
        if _is_table(given):
            raise TypeError("a table of values has labels of its own: make a new market from it")
        values = as_matrix("values", given)
        if 0 in values.shape:
            raise ValueError(
                f"values must have a buyer and a good, but its shape is {values.shape}"
            )
        if hasattr(self, "budgets") and values.shape != (shape := self._shape()):
            raise ValueError(f"values must keep its shape {shape}, but it is {values.shape}")
        return values

    def _checked_amounts(self, name: str, given: Any) -> Vector:
        labels, kind = (self.buyers, "budget") if name == "budgets" else (self.goods, "supply")
        if isinstance(given, str | os.PathLike):
            raise TypeError(f"{name} is a path; only read_market reads files")
        if _is_table(given) and (self._labelled or getattr(given, "ndim", 2) == 2):
            given = tables.read_amounts(given, labels, kind)
        amounts = as_vector(name, 1 if given is None else given, len(labels))
        require(name, amounts, amounts >= 0, "not be negative")
        amounts.setflags(write=False)
        return amounts

    def _shape(self) -> tuple[int, int]:
        return self.budgets.size, self.supply.size

    def _participants(self) -> Participants:
        """Those who trade, by the data as it is now."""
        entries = self.values.data
        if self.values.shape != self._shape() or not (np.isfinite(entries) & (entries > 0)).all():
            self.values = self.values  # it was edited in place, so check it again
        return Participants(UTILITIES[self.utility], self.values, self.budgets, self.supply)

    @property
    def warning(self) -> str:
        """One line that counts what takes no part, or nothing."""
        remarks = self._participants().remarks
        remarks = [(self._unwanted, "value", "of zero or less read as not wanted"), *remarks]
        return "; ".join(
            f"{count:,} {noun}{'s' * bool(count > 1)} {what}"
            for count, noun, what in remarks
            if count
        )


def given_kinds(budgets: Any, supply: Any) -> list[str]:
    return ["budget"] * (budgets is not None) + ["supply"] * (supply is not None)


def _is_table(value: object) -> bool:
    """Whether it has labels of its own. No library is imported that the caller has not."""
    if isinstance(value, list | tuple) and not isinstance(value, tables.Valuations) and value:
        first = value[0] if isinstance(value[0], list | tuple) else ()
        return isinstance(value[0], Mapping) or any(
            isinstance(c, str) and is_word(c) for c in first
        )
    kinds = (getattr(sys.modules.get(module), name, ()) for module, name in FRAMES)
    return isinstance(value, (Mapping, *kinds))
