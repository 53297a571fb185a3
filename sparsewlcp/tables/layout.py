"""Working out from the first rows of a table what its columns mean."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from sparsewlcp.tables import names
from sparsewlcp.tables.grid import Grid, Row
from sparsewlcp.tables.numerals import counts_rows, is_number, is_word
from sparsewlcp.tables.opening import skip_title
from sparsewlcp.tables.sample import Sample


@dataclass(frozen=True)
class Layout:
    """Which rows and columns hold the labels and the numbers."""

    header: Row | None
    rows: list[Row]  # the start of the data
    labels: list[int]
    numbers: list[int]
    width: int

    @classmethod
    def of(cls, rows: list[Row], header: bool, labels: list[int], numbers: list[int]) -> "Layout":
        width = max(len(rows[0].cells), max(labels + numbers) + 1)
        return cls(
            rows[0] if header else None, rows[1:] if header else rows, labels, numbers, width
        )


def find_layout(
    grid: Grid, layout: str | None, columns: Sequence[Hashable] | None, header: bool | None
) -> Layout:
    """A long layout has two columns of labels, and a wide layout one."""

    def is_header(cells: list[str]) -> bool:
        if columns and any(isinstance(c, str) and not c.isdecimal() for c in columns):
            return sum(names.find_column(cells, each) is not None for each in columns) > 1
        pivot = cells[0] == "Row Labels"  # as Excel writes it
        return header is not False and (pivot or len(names.named_roles(cells)) > 1)

    sample = _Reading(grid, skip_title(grid, is_header), header)
    if columns is not None:
        return sample.long(names.choose_columns(grid.name, sample.names(), columns))
    if (layout or sample.kind()) == "wide":
        return sample.wide()
    return sample.long(sample.long_columns())


class _Reading(Sample):
    """The layouts that a sample allows."""

    def kind(self) -> str:
        """Long or wide; an error where the first rows fit both."""
        if len(self.roles) > 1 or len(self.used) < 2:
            return "long"
        if len(self.rows) == 1:
            return "wide" if len(self.used) > 3 and "buyer" in self.roles else "long"
        corner, *tops = (self.first.cell(k) for k in self.used)
        buyers, seconds = (self.below[k] for k in self.used[:2])
        repeats = len(buyers) - len(set(buyers))
        cornered = self.header is not False and names.is_corner(corner) and not repeats
        if len(tops) < 3 and any(names.role(top) not in (None, "buyer") for top in tops):
            kind: str | None = "long"
        elif any(map(self._holds_words, self.used[1:])):
            # Words among numbers may be bad cells of a wide table.
            kind = None if corner and cornered and any(map(is_number, seconds)) else "long"
        elif cornered or (not corner and self.header is not False):
            kind = "wide"
        elif self.header or (self.header is None and any(map(is_word, tops))):
            kind = self._kind_under_names(corner, tops, repeats)
        else:
            kind = self._kind_under_numbers(corner, tops, repeats)
        if kind is None:
            raise self._unclear(
                "cannot tell whether the table is long (a row per buyer, good and value) or wide "
                "(a header of goods, then a row per buyer that starts with its label); set the "
                "layout option"
            )
        return kind

    def _kind_under_names(self, corner: str, tops: list[str], repeats: int) -> str | None:
        """Numbers below an unfamiliar header: a long table repeats its buyers."""
        buyers = self.below[self.used[0]]
        if names.role(corner) == "good" and not repeats:
            raise self._unclear(
                f"{corner!r} heads the first column, but a wide table has a row per buyer; "
                "transpose it, or set the layout option to wide if the rows are buyers"
            )
        if repeats > 1 and len(tops) < 4:
            return "long" if self._may_hold_labels(self.used[1]) else None
        labelled = not all(map(is_number, buyers)) or _rising(buyers) or corner.lower()[-2:] == "id"
        return "wide" if labelled and (not repeats or len(tops) >= 4) else None

    def _kind_under_numbers(self, corner: str, tops: list[str], repeats: int) -> str | None:
        """A first row of numbers is data, unless it stands out as the numbers of the goods."""
        buyers, *others = (self.below[k] for k in self.used)
        may_be_long = self._may_hold_labels(self.used[1])
        unique_word = is_word(corner) and corner not in buyers and not repeats
        if self.header is None and unique_word and all(map(str.isdecimal, tops)):
            digits = max(len(re.split("[.,]", cell)[0]) for cells in others for cell in cells)
            if all(map(is_number, buyers)) or min(map(len, tops)) > digits:
                return "wide"
            if _rising(tops):
                counting = len(tops) > 2 and float(tops[-1]) - float(tops[0]) == len(tops) - 1
                return "wide" if counting or not may_be_long else None
        return "long" if may_be_long else None

    def long_columns(self) -> list[int]:
        """The buyer, good and value columns: by name, or else by contents and order."""
        roles = dict(self.roles)
        free = [k for k in sorted(self.used) if k not in roles.values()]
        if len(self.used) > 3:  # row numbers, as pandas and R write them, have no name
            free = [k for k in free if (top := self.first.cell(k)) and not names.is_spare(top)]
        if len(free) + len(roles) < 3:
            raise self._unclear(
                "a long table needs buyer, good and value columns, but there are only "
                f"{names.listing(self.first.cells)}; check the delimiter and layout options"
            )
        unnamed = [role for role in ("buyer", "good") if role not in roles]
        if "value" not in roles:
            numeric = [k for k in free if self._holds_values(k)]
            after_labels = free[len(unnamed) :]
            candidates = [k for k in after_labels if k in numeric]
            if not candidates:
                candidates = numeric if len(numeric) == 1 and free[0] in numeric else after_labels
            if len(candidates) > 1:
                raise self._unclear_columns()
            roles["value"] = candidates[0]
            free.remove(candidates[0])
        # Left-over words, or numbers before the value, might be the real labels.
        spare = free[len(unnamed) :]
        if unnamed and any(k < roles["value"] for k in spare):
            raise self._unclear_columns()
        roles |= zip(unnamed, free, strict=False)
        return [roles[role] for role in names.ROLES]

    def long(self, columns: list[int]) -> Layout:
        *labels, value = columns
        header = self.header
        if header is None:
            recurs = any(self.first.cell(k) in (r.cell(k) for r in self.rows[1:]) for k in labels)
            top = self.first.cell(value)
            familiar = len(self.roles) > 1 and (top == "0" or not is_number(top))  # 0: from pandas
            header = familiar or (is_word(top) and not recurs and not top[0].isdigit())
        return Layout.of(self.rows, header, labels, [value])

    def wide(self) -> Layout:
        header = self.header is not False
        width = len(self.first.cells if header else self.names())
        skipped = {self.used[0], *self.not_goods}
        goods = [k for k in range(min(self.used), width) if k not in skipped]
        if self.used[0] == 1 and goods[:1] == [0] and goods[1:] and counts_rows(self.below[0]):
            del goods[0]
        return Layout.of(self.rows, header, self.used[:1], goods)

    def _unclear_columns(self) -> ValueError:
        return self._unclear(
            f"cannot tell which of {names.listing(self.first.cells)} are the buyer, good and "
            "value; set the columns option, or the layout option if the table is wide"
        )

    def _unclear(self, problem: str) -> ValueError:
        return self.grid.error(problem, self.first.record)


def _rising(cells: list[str]) -> bool:
    return all(map(str.isdecimal, cells)) and all(float(a) < float(b) for a, b in pairwise(cells))
