"""The labelled matrix that every source of valuations becomes."""

import warnings
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import Mask, Matrix, Vector, with_int32_indices
from sparsewlcp.tables.labels import Labels
from sparsewlcp.tables.names import amount, has_side_table, mentioned, quoted


class Included(NamedTuple):
    """Budgets or supply that came with the valuations, read only if no others are given."""

    kind: str  # "budget" or "supply"
    place: str
    read: Callable[[], Vector]
    certain: bool = True  # if not, its name only mentions the kind

    @classmethod
    def named(cls, name: Hashable, what: str, read: Callable[[], Vector]) -> "Included":
        return cls(str(mentioned(name)), f"{what} {quoted(name)}", read, bool(amount(name)))

    def among(self, kept: Mask) -> "Included":
        return self._replace(read=lambda: self.read()[kept])


@dataclass(frozen=True)
class Valuations:
    """What each buyer would give for each good, as a table lists it."""

    values: Matrix  # buyers x goods; listed zeros and negative values are stored
    buyers: tuple[Any, ...]  # in order of first appearance; text, if from a file
    goods: tuple[Any, ...]
    description: str  # how the table was read
    included: tuple[Included, ...] = ()

    def without_side_table(self, source: str, tops: Sequence[Hashable]) -> "Valuations":
        """Refuse to match by row those amounts that have labels of their own."""

        def refuse() -> Vector:
            raise ValueError(f"{source} has a second table beside the valuations")

        if not self.included or not has_side_table(tops):
            return self
        return replace(self, included=tuple(each._replace(read=refuse) for each in self.included))

    def settle_amounts(self, budgets: Any, supply: Any) -> tuple[Any, Any, str]:
        """The amounts given, or else those included; and a description that says which."""
        budgets, budgets_note = self._settle("budget", "budgets", budgets)
        supply, supply_note = self._settle("supply", "supply", supply)
        return budgets, supply, self.description + budgets_note + supply_note

    def _settle(self, kind: str, option: str, given: Any) -> tuple[Any, str]:
        mentions = [each for each in self.included if each.kind == kind]
        found = [each for each in mentions if each.certain]
        places = " and ".join(each.place for each in found)
        if given is not None:
            return given, f"; {option} as given, in place of {places}" if found else ""
        if not found:
            for each in mentions:
                advice = f"if it holds the {option}, name it {kind!r}"
                warnings.warn(f"{each.place} is not read; {advice}", stacklevel=4)
            return None, f"; {option} 1 each"
        if len(found) > 1:
            raise ValueError(f"{places} could each hold the {option}; set the {option} option")
        try:
            return found[0].read(), f"; {option} from {places}"
        except ValueError as error:
            raise ValueError(f"{error}; correct {places}, or set the {option} option") from None


def check_options(
    layout: str | None, columns: Sequence[Hashable] | None, duplicates: str
) -> Sequence[Hashable] | None:
    """Refuse bad options; return `columns`, split if it is text like "a,b,c"."""
    if layout not in (None, "long", "wide"):
        raise ValueError(f"layout must be 'long' or 'wide', but it is {layout!r}")
    if duplicates not in ("error", "sum", "last"):
        raise ValueError(f"duplicates must be 'error', 'sum' or 'last', but it is {duplicates!r}")
    if columns is None:
        return None
    columns = [c.strip() for c in columns.split(",")] if isinstance(columns, str) else list(columns)
    if len(columns) != 3:
        raise ValueError(f"columns must name the buyer, good and value, but it is {columns!r}")
    if layout == "wide":
        raise ValueError("the columns option is for long tables, but the layout option is wide")
    return columns


def assemble(
    buyers: Labels,
    goods: Labels,
    values: Vector,
    *,
    duplicates: str,
    source: str,
    place: Callable[[int], str],
    description: str,
) -> Valuations:
    """Build the matrix from one buyer, good and value per entry; `place` locates an entry."""
    shape = len(buyers.names), len(goods.names)
    matrix = sp.csr_array((values, (buyers.codes, goods.codes)), shape=shape)
    if repeats := len(values) - matrix.nnz:
        handling = {"error": "counted once", "sum": "summed", "last": "last value kept"}[duplicates]
        description += f"; {repeats:,} repeat{'s' * (repeats > 1)} of a pair, {handling}"
    if repeats and duplicates != "sum":
        pairs = buyers.codes.astype(np.int64) * shape[1] + goods.codes
        order = np.argsort(pairs, kind="stable")
        again = np.diff(pairs[order]) == 0
        earlier, later = order[:-1][again], order[1:][again]
        clashes = np.flatnonzero(values[earlier] != values[later])
        if duplicates == "error" and clashes.size:
            clash = clashes[later[clashes].argmin()]
            a, b = int(earlier[clash]), int(later[clash])
            raise ValueError(
                f"{source}: buyer {quoted(buyers.names[buyers.codes[a]])} values good "
                f"{quoted(goods.names[goods.codes[a]])} at {values[a]} ({place(a)}) and at "
                f"{values[b]} ({place(b)}); set the duplicates option to sum or last"
            )
        matrix.data = values[order[np.append(~again, True)]]
    elif repeats and not np.isfinite(matrix.data).all():
        raise ValueError(f"{source}: the sum of a repeated pair's values overflows")
    return Valuations(
        with_int32_indices(matrix), tuple(buyers.names), tuple(goods.names), description
    )
