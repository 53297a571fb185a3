"""The first rows of a table, and what each of its columns holds."""

import re

from sparsewlcp.tables import names
from sparsewlcp.tables.grid import Grid, Row
from sparsewlcp.tables.numerals import is_number, is_word

_TIMESTAMP = re.compile(r"\d{9,10}(\d{3})?")  # Unix seconds or milliseconds


class Sample:
    """The first row of a table, which may be a header, and some rows below it."""

    def __init__(self, grid: Grid, rows: list[Row], header: bool | None) -> None:
        self.grid, self.rows, self.header = grid, rows, header
        self.first = rows[0]
        width = len(self.first.cells)
        self.below = [[row.cell(k) for row in rows[1:]] for k in range(max(width, 3))]
        self.roles = {} if header is False else names.named_roles(self.first.cells)
        self.used = [k for k, cells in enumerate(self.below) if self.first.cell(k) or any(cells)]
        remarks = (k for k in self.used[2:] if names.is_remarks(self.first.cell(k)))
        self.not_goods = set(filter(self._holds_words, remarks))
        self.used = [k for k in self.used if k not in self.not_goods]
        if header is not False:
            self._put_buyers_first()

    def _put_buyers_first(self) -> None:
        """Set aside row numbers, and any second label of the buyers."""
        top = self.first.cell
        while len(self.used) > 2 and self._numbers_the_rows(*self.used[:2]):
            self.not_goods.add(self.used.pop(0))
        buyer = self.roles.get("buyer")
        if buyer in self.used[1:] and (
            self._holds_words(buyer) or (self._holds_ids(buyer) and not self._holds_words(0))
        ):
            self.used.sort(key=lambda k: k != buyer)
        self.not_goods.update(k for k in self.used[1:] if names.is_label(top(k)))
        if 0 in self.used[1:] and names.is_row_numbers(top(0)):
            self.not_goods.add(0)

    def _numbers_the_rows(self, column: int, following: int) -> bool:
        if not names.is_row_numbers(self.first.cell(column)) or not self.rows[1:]:
            return False
        if not all(map(str.isdecimal, self.below[column])):
            return False
        name = self.first.cell(following)
        if names.role(name) in ("good", "value") and "buyer" not in self.roles:
            return len(self.used) > 3 and len(self.roles) > 1
        twice = bool(name) and names.is_row_numbers(name)  # saved, loaded and saved again
        if twice or (names.role(name) == "buyer" and self._may_hold_labels(following)):
            return True
        return self._holds_words(following) or self._holds_ids(following)

    def names(self) -> list[str]:
        return [self.first.cell(k) for k in range(max(len(row.cells) for row in self.rows))]

    def _holds_words(self, column: int) -> bool:
        cells = self.below[column][:100]
        return sum(map(is_word, cells)) > sum(map(is_number, cells))

    def _holds_ids(self, column: int) -> bool:
        return names.is_label(self.first.cell(column)) and self._may_hold_labels(column)

    def _holds_values(self, column: int) -> bool:
        cells = [cell for cell in self.below[column] or [self.first.cell(column)] if cell]
        return 2 * sum(map(is_number, cells)) >= len(cells) and not all(
            map(_TIMESTAMP.fullmatch, cells)
        )

    def _may_hold_labels(self, column: int) -> bool:
        cells = self.below[column]
        return all(cells) and all(cell.isdecimal() or not is_number(cell) for cell in cells)
