"""The data of a market, checked whenever it is assigned."""

import os
import sys
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from sparsewlcp import tables
from sparsewlcp.arrays import Matrix, Vector, select_entries, with_pattern
from sparsewlcp.markets.participants import Participants, Remark
from sparsewlcp.markets.utilities import UTILITIES
from sparsewlcp.problem.arguments import as_matrix, as_vector, checked_pattern, require
from sparsewlcp.tables.amounts import OWNER_OF
from sparsewlcp.tables.numerals import is_word
from sparsewlcp.tables.pairs import named_pair

FRAMES = [("pandas", "DataFrame"), ("pandas", "Series"), ("pyarrow", "Table")]
FRAMES += [("pyarrow", "RecordBatch"), ("polars", "DataFrame"), ("polars", "LazyFrame")]


class LabelledValues:
    """What every kind of market has. Nothing derived from it is kept, so none goes stale."""

    values: Matrix
    buyers: Sequence[Hashable]
    goods: Sequence[Hashable]
    description: str
    _unwanted: int  # how many values were zero or less

    def _read(self, values: Any, given: Collection[str], reading: Any) -> dict[str, Vector]:
        """Take the values and their labels, and return the amounts that stand beside them."""
        self._reading = reading  # a second table may be laid out alike
        if is_table(values):
            values = tables.read_valuations(values, given, **reading)
        elif reading:
            raise TypeError(
                f"{next(iter(reading))} is not an option for values like these; leave it out"
            )
        if not isinstance(values, tables.Valuations):
            self.values, self.description, self._labelled = values, "", False
            self.buyers, self.goods = map(range, self.values.shape)
            return {}
        self.values, self.buyers, self.goods = values.values, values.buyers, values.goods
        self._unwanted, self._labelled = values.values.nnz - self.values.nnz, True
        self.description = values.description
        return values.amounts

    def __setattr__(self, name: str, value: Any) -> None:
        super().__setattr__(name, self._checked(name, value))

    def _checked(self, name: str, value: Any) -> Any:
        if name == "values":
            listed = self._checked_values(value)
            wanted = listed.data > 0
            value = listed if wanted.all() else select_entries(listed, wanted)
            self._unwanted = listed.nnz - value.nnz
        elif name in ("buyers", "goods"):
            count = self.values.shape[name == "goods"]
            if len(value) != count:
                raise ValueError(f"{name} must have {count} labels, but it has {len(value)}")
        return value

    def _checked_values(self, given: Any) -> Matrix:
        if is_table(given):
            raise TypeError("a table of values has labels of its own: make a new market from it")
        _refuse_path("values", given)
        values = as_matrix("values", given)
        if 0 in values.shape:
            raise ValueError(
                f"values must have a buyer and a good, but its shape is {values.shape}"
            )
        if hasattr(self, "goods") and values.shape != (shape := self._shape()):
            raise ValueError(f"values must keep its shape {shape}, but it is {values.shape}")
        return values

    def _checked_amounts(self, name: str, kind: str, given: Any) -> Vector:
        """One number for each buyer or good."""
        labels = self.buyers if OWNER_OF[kind] == "buyer" else self.goods
        _refuse_path(name, given)
        if is_table(given) and (self._labelled or getattr(given, "ndim", 2) == 2):
            given = tables.read_amounts(given, labels, kind)
        amounts = as_vector(name, given, len(labels), finite=kind != "max_total")
        if kind == "elasticity":
            require(name, amounts, amounts > 0, "be positive")
        elif kind != "disagreement":
            require(name, amounts, amounts >= 0, "not be negative")
        amounts.setflags(write=False)
        return amounts

    def _checked_pairs(self, name: str, given: Any, *, finite: bool = True) -> Matrix:
        """One number, of 0 or more, for each buyer and good."""
        _refuse_path(name, given)
        pairs = as_matrix(name, given, finite=finite)
        if pairs.shape != (shape := self._shape()):
            raise ValueError(f"{name} must have the shape {shape}, but it has {pairs.shape}")
        if (negative := np.flatnonzero(pairs.data < 0)).size:
            entry = named_pair(pairs, negative[0], (self.buyers, self.goods))
            value = pairs.data[negative[0]]
            raise ValueError(f"{name} must not be negative, but {name}[{entry}] is {value:g}")
        return pairs

    def _shape(self) -> tuple[int, int]:
        return len(self.buyers), len(self.goods)

    def _current(self, name: str) -> Any:
        """A checked copy, since even a read-only array can be made writable."""
        return self._checked(name, getattr(self, name))

    def _current_values(self) -> Matrix:
        """A checked copy, since the values can be edited in place, even during a solve."""
        V = self.values
        pattern, entries = checked_pattern("values", V), np.array(V.data)
        as_stored = entries.dtype == float and entries.size == pattern.size and pattern.is_canonical
        positive = as_stored and entries.min(initial=1) > 0 and entries.max(initial=1) < np.inf
        if positive and V.shape == self._shape():
            return with_pattern(V, pattern, entries)
        self.values = V
        return self.values.copy()

    def _utilities(self) -> str:
        """In words, for summaries and plots."""
        return "linear utilities"

    def _remarks(self) -> Iterable[Remark]:
        raise NotImplementedError

    def _budgets_at(self, prices: Vector) -> Vector:
        raise NotImplementedError

    @property
    def warning(self) -> str:
        """One line that counts the values, buyers and goods that take no part, or "" if all do."""
        remarks = self._remarks()
        remarks = [(self._unwanted, "value", "of zero or less read as not wanted"), *remarks]
        return "; ".join(
            f"{count:,} {noun}{'s' * (int(count) > 1)} {what}"
            for count, noun, what in remarks
            if int(count)
        )


class WithUtility(LabelledValues):
    """What Fisher markets and exchanges share."""

    utility: str
    elasticity: Vector | None = None
    _UTILITIES: ClassVar[Collection[str]] = UTILITIES

    def _take_elasticity(self, elasticity: Any) -> None:
        """At the making of a market. Later, the two may be assigned in either order."""
        self.elasticity = elasticity
        given, used = self.elasticity, self._per_buyer().get("elasticity")
        if given is not None and (used is None or not np.array_equal(given, used)):
            raise ValueError(
                f"elasticity is for the utility 'ces', not {self.utility!r}; "
                "choose that utility, or leave the elasticity out"
            )
        if used is not None and self._labelled and not self._reading.get("keep"):
            for good in {"elasticity", "Elasticity", "ELASTICITY"}.intersection(self.goods):
                raise ValueError(
                    f"{good!r} is read as a good: name it in the option ignore, or keep"
                )

    def _checked(self, name: str, value: Any) -> Any:
        if name == "utility" and (not isinstance(value, str) or value not in self._UTILITIES):
            raise ValueError(f"unknown utility {value!r}; choose from {', '.join(self._UTILITIES)}")
        if name == "elasticity" and value is not None:
            return self._checked_amounts(name, name, value)
        return super()._checked(name, value)

    def _per_buyer(self) -> dict[str, Vector]:
        """What the utility needs besides the values."""
        if self.utility == "cobb-douglas":
            return {"elasticity": np.ones(len(self.buyers))}
        if self.utility == "ces" and self.elasticity is None:
            raise ValueError("the utility 'ces' needs an elasticity, such as 2")
        return {"elasticity": self._current("elasticity")} if self.utility == "ces" else {}

    def _utilities(self) -> str:
        if self.utility != "ces" or self.elasticity is None:
            return f"{'Cobb-Douglas' if self.utility == 'cobb-douglas' else self.utility} utilities"
        least, most = self.elasticity.min(), self.elasticity.max()
        return f"CES utilities of elasticity {least:g}" + f" to {most:g}" * bool(most > least)

    def _prices_of(self, start: Any) -> Vector:
        """Those of an equilibrium of a market with the same buyers and goods."""
        for name, count in zip(("buyers", "goods"), start.allocation.shape, strict=True):
            own, other = getattr(self, name), getattr(start.market, name)
            if len(own) != count:
                raise ValueError(f"start must have {len(own):,} {name}, but it has {count:,}")
            labelled = not (own is other or isinstance(own, range) or isinstance(other, range))
            if labelled and list(own) != list(other):
                raise ValueError(f"start must have the same {name}, in the same order")
        # They may have been edited since, and after a failed solve they need not be finite.
        return as_vector("start.prices", np.nan_to_num(start.prices, posinf=0), len(self.goods))


class MarketData(WithUtility):
    """That of a Fisher market."""

    budgets: Vector
    supply: Vector

    def __init__(
        self,
        values: Any,
        budgets: Any = None,
        supply: Any = None,
        utility: str = "linear",
        elasticity: Any = None,
        **reading: Any,
    ) -> None:
        self.utility = utility
        amounts = self._read(values, given_kinds(budgets, supply), reading)
        self.budgets, self.supply = amounts.get("budget", budgets), amounts.get("supply", supply)
        self._take_elasticity(elasticity)

    def _checked(self, name: str, value: Any) -> Any:
        if kind := {"budgets": "budget", "supply": "supply"}.get(name):
            return self._checked_amounts(name, kind, 1 if value is None else value)
        return super()._checked(name, value)

    def _participants(self) -> Participants[Any]:
        """Those who trade, by the data as it is now."""
        budgets, supply = self._current("budgets"), self._current("supply")
        kind, values = UTILITIES[self.utility], self._current_values()
        return Participants(kind, values, budgets, supply, "a budget", **self._per_buyer())

    def _remarks(self) -> Iterable[Remark]:
        return self._participants().remarks

    def _budgets_at(self, prices: Vector) -> Vector:
        return self.budgets


def given_kinds(budgets: Any, supply: Any) -> list[str]:
    return ["budget"] * (budgets is not None) + ["supply"] * (supply is not None)


def is_table(value: object) -> bool:
    """Whether it has labels of its own. No library is imported that the caller has not."""
    if isinstance(value, list | tuple) and not isinstance(value, tables.Valuations) and value:
        first = value[0] if isinstance(value[0], list | tuple) else ()
        return isinstance(value[0], Mapping) or any(
            isinstance(c, str) and is_word(c) for c in first
        )
    kinds = (getattr(sys.modules.get(module), name, ()) for module, name in FRAMES)
    return isinstance(value, (Mapping, *kinds))


def _refuse_path(name: str, given: object) -> None:
    if isinstance(given, str | os.PathLike):
        raise TypeError(f"{name} is a path; pass the table itself, as from pandas.read_csv")
