"""One column of a sample: what its name says, and what its cells show."""

import re
from collections.abc import Collection, Hashable, Sequence
from itertools import pairwise

from sparsewlcp.tables import names
from sparsewlcp.tables.diagnostics import quoted
from sparsewlcp.tables.numerals import is_number, is_word, size

FEW_ROWS = 6  # among fewer, any pattern may be chance
APART = 3  # numbers this many times the largest value are not on the scale of the values
_LABELS = "buyer", "good", "label"
_DATE = re.compile(r"(\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[/.-]\d\d?[/.-](\d\d){1,2})([ T,].*)?")
_UNIX_TIME = re.compile(r"([89]|1\d)\d{8}(\d{3})?")  # seconds or milliseconds, 1995 to 2033


class Column:
    position, name, role, sure = 0, "", "", False
    label: Hashable = ""  # the name as the source has it, or else the position

    def __init__(self, cells: Sequence[str], worth: Collection[str] = ()) -> None:
        """`worth` holds the words that stand for numbers."""
        self.cells = cells
        self.numbers = list(filter(is_number, filled := list(filter(None, cells))))
        words = list(filter(is_word, filled)) if len(self.numbers) < len(filled) else []
        self.words = [word for word in words if word.casefold() not in worth]
        self.filled = len(self.numbers) + len(words)
        self.truth = bool(words) and {*map(str.casefold, self.numbers + words)} <= {"true", "false"}
        self.text = 2 * len(self.words) > self.filled and not self.truth
        self.count = len({*filled})
        self.distinct = self.count == len(filled)
        whole = all(map(str.isdecimal, self.numbers)) and 4 * self.filled >= 3 * len(cells)
        self.ids = list(map(float, self.numbers)) if whole and len(words) == len(self.words) else []
        self.rising = len(self.ids) > 1 and all(a < b for a, b in pairwise(self.ids))
        self.consecutive = self.rising and self.ids[-1] - self.ids[0] == len(self.ids) - 1
        self.may_label = self.text or bool(self.ids)
        self.holds_labels = self.text  # by its cells, or by its name

    def call(self, name: Hashable) -> None:
        self.name, (self.role, self.sure) = str(name), names.meaning(name)
        if self.sure and self.role in _LABELS:  # pandas writes 7.0 in a column that has a gap
            self.may_label |= Column([cell.removesuffix(".0") for cell in self.cells]).may_label
            self.holds_labels |= self.may_label

    def __str__(self) -> str:
        return quoted(self.label) if self.name else f"column {self.position + 1}"

    def largest(self) -> float:
        return max(map(size, self.numbers), default=0)

    def padded(self) -> bool:
        """Whether a whole number has a leading zero, as no value would."""
        return bool(self.ids) and any(cell[0] == "0" != cell for cell in self.numbers)

    def times(self, unix: bool) -> bool:
        pattern = _UNIX_TIME if unix and self.ids else _DATE
        return bool(self.filled) and all(map(pattern.fullmatch, filter(None, self.cells)))


def signs_of_row_labels(column: Column, values: Sequence[Column]) -> int:
    """How many signs there are that different whole numbers label the rows."""
    rows, ordered = len(column.ids), column.rising and not all(each.rising for each in values)
    largest = max(each.largest() for each in values[:100])
    signs = [rows > 1 and min(column.ids) > times * largest for times in (APART, APART**2)]
    signs += column.consecutive or (ordered and rows > 3), ordered and rows >= FEW_ROWS
    return sum(signs) + (column.role == "label") + 2 * column.padded()


def signs_of_pairs(first: Column, second: Column, value: Column) -> int | None:
    """Likewise, that two columns of whole numbers are buyers and goods; None if they cannot be."""
    rows, pairs = len(first.cells), len({*zip(first.cells, second.cells, strict=True)})
    if not (first.ids and second.ids) or pairs < 0.9 * rows - 1:  # a few pairs may be repeated
        return None
    sides, many = (first, second), rows >= FEW_ROWS
    roomy = many or value.largest() > max(first.ids + second.ids)  # or else any matrix might do
    crossed = pairs == rows and roomy and not first.distinct and not second.distinct
    runs = [c.ids == sorted(c.ids) and (c.consecutive or 1 < c.count < rows) for c in sides]
    signs = (
        runs[0] or (runs[1] and many),
        crossed and all(min(c.ids) <= 1 and max(c.ids) - min(c.ids) < c.count for c in sides),
        crossed and many and 2 * min(first.count, second.count) <= rows,
        not value.ids or max(first.ids + second.ids) > APART * value.largest(),
        rows >= FEW_ROWS**2,
    )
    return sum(signs) - (pairs < rows) + 3 * (first.padded() or second.padded())
