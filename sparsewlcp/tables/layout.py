"""Working out from the first rows of a table what its columns mean."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from sparsewlcp.tables import names
from sparsewlcp.tables.grid import Grid, Row
from sparsewlcp.tables.numerals import is_number, is_word
from sparsewlcp.tables.opening import skip_title

_TIMESTAMP = re.compile(r"\d{9,10}(\d{3})?")  # Unix seconds or milliseconds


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
        return header is not False and len(names.named_roles(cells)) > 1

    rows = skip_title(grid, is_header)
    if header is not False:
        rows[0] = _with_corner(grid, rows)
    sample = _Sample(grid, rows, header)
    if columns is not None:
        return sample.long(names.choose_columns(grid.name, sample.names(), columns))
    if (layout or sample.kind()) == "wide":
        return sample.wide()
    return sample.long(sample.long_columns())


def _with_corner(grid: Grid, rows: list[Row]) -> Row:
    """R, and anyone who separates by spaces, writes no cell above the row labels."""
    first, *rest = rows
    one_short = rest and max(len(row.cells) for row in rest) == len(first.cells) + 1
    if one_short and grid.delimiter in " \t" and first.cells[0]:
        all_longer = all(len(row.cells) > len(first.cells) for row in rest)
        distinct = len({row.cells[0] for row in rows}) == len(rows)
        if all_longer and distinct and names.role(first.cells[0]) != "buyer":
            return first._replace(cells=["", *first.cells])
    return first


class _Sample:
    """The first row of a table, which may be a header, and some rows below it."""

    def __init__(self, grid: Grid, rows: list[Row], header: bool | None) -> None:
        self.grid, self.rows, self.header = grid, rows, header
        self.first = rows[0]
        width = len(self.first.cells)
        self.below = [[row.cell(k) for row in rows[1:]] for k in range(max(width, 3))]
        self.used = [k for k, cells in enumerate(self.below) if self.first.cell(k) or any(cells)]
        self.roles = {} if header is False else names.named_roles(self.first.cells)

    def names(self) -> list[str]:
        return [self.first.cell(k) for k in range(max(len(row.cells) for row in self.rows))]

    def kind(self) -> str:
        """Long or wide; an error where the first rows fit both."""
        if len(self.roles) > 1 or len(self.rows) == 1:
            return "long"
        corner, *tops = (self.first.cell(k) for k in self.used)
        buyers, *others = (self.below[k] for k in self.used)
        if any(self._holds_words(k) for k in self.used[1:]):
            return "long"
        if len(tops) < 3 and any(self.roles.get(role, 0) for role in names.ROLES):
            return "long"
        repeats = len(buyers) - len(set(buyers))
        if self.header is not False and names.is_corner(corner) and (not corner or not repeats):
            return "wide"
        could_be_goods = all(cell.isdecimal() or is_word(cell) for cell in others[0])
        if self.header is False or (self.header is None and not any(map(is_word, tops))):
            if not repeats and self.header is None and self._numbered_goods(corner, tops):
                return "wide"
            rising = _rising(tops) and not repeats and corner not in buyers and is_word(corner)
            if could_be_goods and (self.header is False or not rising):
                return "long"
        elif not repeats:
            if names.role(corner) == "good":
                raise self._unclear(
                    f"{corner!r} heads the first column, but a wide table has a row per buyer; "
                    "transpose it, or set the layout option to wide if the rows are buyers"
                )
            if not all(map(is_number, buyers)) or _rising(buyers) or corner.lower().endswith("id"):
                return "wide"
        elif repeats > 1 and could_be_goods and len(tops) < 4:
            return "long"
        elif len(tops) > 3 and not all(map(is_number, buyers)):
            return "wide"
        raise self._unclear(
            "cannot tell whether the table is long (a row per buyer, good and value) or wide (a "
            "header of goods, then a row per buyer that starts with its label); set the layout "
            "option"
        )

    def long_columns(self) -> list[int]:
        """The buyer, good and value columns: by name, or else by contents and order."""
        roles = dict(self.roles)
        free = [k for k in self.used if k not in roles.values()]
        if len(self.used) > 3:  # row numbers, as pandas and R write them, have no name
            free = [k for k in free if self.first.cell(k)]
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
            header = len(self.roles) > 1 or (is_word(top) and not recurs and not top[0].isdigit())
        return Layout.of(self.rows, header, labels, [value])

    def wide(self) -> Layout:
        header = self.header is not False
        width = len(self.first.cells if header else self.names())
        return Layout.of(self.rows, header, self.used[:1], list(range(self.used[0] + 1, width)))

    def _holds_words(self, column: int) -> bool:
        cells = self.below[column]
        return sum(map(is_word, cells)) > sum(map(is_number, cells))

    def _holds_values(self, column: int) -> bool:
        cells = [cell for cell in self.below[column] or [self.first.cell(column)] if cell]
        return 2 * sum(map(is_number, cells)) >= len(cells) and not all(
            map(_TIMESTAMP.fullmatch, cells)
        )

    def _numbered_goods(self, corner: str, tops: list[str]) -> bool:
        """Whether a first row of numbers stands out from the rows below as a header."""
        buyers, *others = (self.below[k] for k in self.used)
        if not is_word(corner) or not all(map(str.isdecimal, tops)):
            return False
        longest = max(len(re.split("[.,]", cell)[0]) for cells in others for cell in cells)
        return all(map(is_number, buyers)) or min(map(len, tops)) > longest

    def _unclear_columns(self) -> ValueError:
        return self._unclear(
            f"cannot tell which of {names.listing(self.first.cells)} are the buyer, good and "
            "value; set the columns option, or the layout option if the table is wide"
        )

    def _unclear(self, problem: str) -> ValueError:
        return self.grid.error(problem, self.first.record)


def _rising(cells: list[str]) -> bool:
    return all(map(str.isdecimal, cells)) and all(float(a) < float(b) for a, b in pairwise(cells))
