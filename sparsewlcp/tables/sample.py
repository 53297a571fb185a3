"""The first rows of any table, as columns."""

from collections.abc import Hashable, Set
from itertools import islice, zip_longest

import numpy as np

from sparsewlcp.tables.columns import FEW_ROWS, Column
from sparsewlcp.tables.diagnostics import ParseLog, listing
from sparsewlcp.tables.header import LOOKED_AT, first_rows, is_header
from sparsewlcp.tables.labels import Labels, label_key, loose_key
from sparsewlcp.tables.names import OWNERS, is_called, meaning
from sparsewlcp.tables.numerals import is_number
from sparsewlcp.tables.table import Entries, Row, Table


class Sample:
    """A header and some rows. A column is `live`, or `spare` for a reason, or empty."""

    def __init__(self, table: Table, log: ParseLog, known: Set[str] = frozenset()) -> None:
        """`known` holds the labels of the buyers or goods, for a table of their amounts."""
        self.table, self.log, reading = table, log, log.reading
        self.first, *below = rows = first_rows(table, log)
        ragged = reading.layout and reading.header is False
        self.width = max(row.width for row in rows) if ragged else self.first.width
        self.sized = reading.skip is None and reading.header is None and self._has_sizes(below)
        looked_at = self._columns(None, below[:LOOKED_AT], min(self.width, LOOKED_AT))
        listed = not table.headed and not known.isdisjoint(map(loose_key, self.first.cells[:2]))
        headed = not (self.sized or listed) and is_header(table, self.first, looked_at, log)
        self.header, self.rows = self.first if headed else None, rows[headed or self.sized :]
        while headed and self.rows[1:] and self._continues_header(looked_at):
            self.rows = self.rows[1:]
        if not self.rows:
            raise ValueError(f"{log.source} has a header but no rows below it; add the values")
        self.columns = self._columns(self.header, self.rows, self.width)
        # Positions leave out a frame's index, unless it is needed for a buyer, good and value.
        needed = self.width - table.index < 3 or self.columns[0].role in ("buyer", "good")
        self._offset = 0 if needed else table.index
        if not {*reading.columns} <= {column.label for column in self.columns}:
            reading.columns = list(map(str, reading.columns))  # 1 is a position, and no label
        self.stated = {role: self.find(name) for role, name in reading.sources.items()}
        if reading.buyers_from is not None:
            self.require(reading.buyers_from)
        self.asked = {*map(self.find, reading.keep), *self.stated.values()}
        if log.known:
            self._by_known_labels()
        self.spare = {column: "as asked" for column in map(self.find, reading.ignore) if column}
        self.live: list[Column] = []
        for column in self.columns:
            if column not in self.spare and (column.name or any(column.cells)):
                if column not in self.asked and (why := self._why_spare(column)):
                    self.spare[column] = why
                else:
                    self.live.append(column)

    def find(self, name: Hashable) -> Column | None:
        """The column with this name, in any case, or else at this position from 1."""
        found = [] if name in (None, "") else [c for c in self.columns if c.label == name]
        if name and isinstance(name, str):
            found = found or [c for c in self.columns if loose_key(c.name) == loose_key(name)]
        if str(name).isdecimal() and (k := int(str(name)) - 1 + self._offset) >= 0:
            found = found or self.columns[k : k + 1]
        return found[0] if found else None

    def require(self, name: Hashable) -> Column:
        if column := self.find(name):
            return column
        raise self.log.refusal(
            f"it has no column {name!r}, but {listing(self.first.cells)}",
            remedy="name one of those",
        )

    def key(self, column: Column) -> Hashable:
        """What an option calls the column."""
        named = self.find(column.label) is column and (self.header or self.table.numbered)
        return column.label if named else column.position + 1 - self._offset

    def entries(self, labels: list[Column], values: list[Column]) -> Entries:
        """The whole of some columns. Two columns of labels make a long table."""
        table, used = self.table, max(c.position for c in (*self.live, *self.spare, *values)) + 1
        positions = ([column.position for column in each] for each in (labels, values))
        width = self.width if self.log.reading.columns else used
        sides, rows, columns, cells = table.read(self.rows, width, *positions)

        def place(k: int) -> str:
            return table.place(self.rows[0].record + int(rows[k]), values[columns[k]].position)

        if len(sides) == 2:
            return Entries(sides, cells, place, ("label", "label"), wide=False)
        if sides:
            buyers = Labels(sides[0].codes[rows], sides[0].names)
        elif table.numbered:
            buyers = Labels(rows, list(range(table.numbered + table.named - self.rows[0].record)))
        else:  # an empty line of a file is no buyer
            typed = [bool(str(c).strip()) for c in cells] if cells.dtype == object else True
            numbers = (np.bincount(rows, (cells == cells) & typed) > 0).cumsum()
            labelled = list(map(str, range(1, numbers.max(initial=0) + 1)))
            buyers = Labels(numbers[rows].clip(1) - 1, labelled)
        tops = Labels(np.arange(len(values)), [c.label for c in values]).merged(label_key)
        twice = [np.bincount(s.codes, ~s.having("")).max() > 1 for s in (tops, *sides)]
        if any(twice) and len(values) > 1 and self.log.reading.duplicates == "error":
            choices = [{"duplicates": "last"}, {"duplicates": "sum"}, {"layout": "matrix"}]
            problem = f"{'columns' if twice[0] else 'rows'} with the same label are read as one"
            self.log.assume(problem, *choices[: 3 - twice[0]])
        return Entries([buyers, Labels(tops.codes[columns], tops.names)], cells, place)

    def _by_known_labels(self) -> None:
        """A buyer or a good is one whatever its name says, and the topic names the value."""
        known, topic = self.log.known, self.log.topic
        worded = [column for column in self.columns if column.name and not is_number(column.name)]
        self.asked |= {column for column in worded if column.label in known}
        others = [column for column in worded if column not in self.asked]
        own = [column for column in others if is_called(column.name, topic)]
        own = own or [column for column in others if column.role in OWNERS]
        for column in (column for column in others if own):
            if column in own:
                column.role, column.sure = "value", True
            elif column.role == "value":
                self.log.reading.ignore.append(column.label)

    def _columns(self, header: Row | None, rows: list[Row], width: int) -> list[Column]:
        cells = islice(zip_longest([""] * width, *(row.cells for row in rows), fillvalue=""), width)
        columns = [Column(each[1:], self.log.reading.words) for each in cells]
        index = self.table.index
        for k, column in enumerate(columns):
            column.position, column.label = k, self.table.label(header, k)
            if header:
                column.call(column.label)
            column.holds_labels |= k < index and (index > 1 or bool(column.name))
        return columns

    def _why_spare(self, column: Column) -> str | None:
        role, following = column.role, self.columns[column.position + 1 : column.position + 2]
        counts = column.consecutive and (column.ids[0] == 0 or len(column.ids) >= FEW_ROWS)
        before_buyers = counts and not role and any(c.role == "buyer" for c in following)
        numbers = role == "row number" and column.ids and column.distinct and not column.words
        if (numbers and (column.name or not self.live)) or (before_buyers and not self.live):
            return "row numbers"
        stamped = role == "time" or (not self.header and column.position == 3 == self.width - 1)
        if column.times(unix=stamped) or (role == "time" and (column.sure or column.text)):
            return "times"
        if not column.filled and role in ("remark", "label", "time"):
            return "empty"
        return "remarks" if role == "remark" and column.words else None

    def _continues_header(self, columns: list[Column]) -> bool:
        """Whether the next row has units, questions or the name of an index, and no number."""
        row, reading = self.rows[0], self.log.reading
        above = Column([row.cell(c.position) for c in columns if c.numbers], reading.words)
        if len(row.cells) == 1 and meaning(row.cells[0]).role in ("buyer", "good"):
            self.first.cells[0] = row.cells[0]  # as pandas writes it
            return not self.table.named
        more = not above.numbers and len(above.words) > 1 and not above.truth
        if more and {*row.cells}.isdisjoint(reading.ignore):
            problem = f"the row {listing(row.cells)} is skipped as more of the header"
            self.log.assume(problem, {"ignore": above.words[:1]}, {"skip": row.record})
        reading.ignore = [name for name in reading.ignore if not more or name not in row.cells]
        return more

    def _has_sizes(self, below: list[Row]) -> bool:
        """Whether the first row counts the buyers, the goods and the triples below it."""
        sizes, record = self.first.cells, self.first.record
        if len(sizes) != 3 or len(below) < 3 or not all(map(str.isdecimal, sizes)):
            return False
        ids = [(row.cell(k), float(sizes[k])) for row in below for k in (0, 1)]
        rows = (bool(row.cells) for row in islice(self.table.rows(), record + 1, None))
        if not all(c.isdecimal() and float(c) <= n for c, n in ids) or sum(rows) != float(sizes[2]):
            return False
        problem = f"the row {listing(sizes)} is read as the sizes of the table"
        self.log.assume(problem, {"skip": record + 1, "layout": "long"}, {"skip": record})
        return True
