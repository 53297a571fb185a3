"""Delimited text: its delimiter, its first rows, and the rest through pandas' C parser."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice
from statistics import median_high
from typing import Any

import numpy as np

from sparsewlcp.tables.diagnostics import ParseLog, Refusal, quoted
from sparsewlcp.tables.labels import Labels, factorize, roomier, storage
from sparsewlcp.tables.numerals import evident_mark, is_number
from sparsewlcp.tables.table import Body, Row, Table, cells_of

# Those least likely to occur inside a cell come first, and win ties.
_DELIMITERS = {"\t": "tab", "::": "::", ";": "semicolon", "|": "|", ",": "comma", " ": "space"}
_SPELLINGS = {word: delimiter for delimiter, word in _DELIMITERS.items()} | {"\\t": "\t"}
_STAND_IN = "\x1f"  # parsers split at one byte, so this replaces a longer delimiter
_OTHER_DELIMITER = re.compile(r"[,;]$|[^\W\d][,;]\S|[,;][^\W\d]")  # in a cell between spaces
_CHUNK_CELLS = 2**19  # so that a chunk fits a cache
_MANY_COLUMNS = 2000  # the parser spends on each column what 500 cells cost without it


class Delimited(Table):
    def __init__(self, text: bytes, log: ParseLog) -> None:
        given = log.reading.delimiter or _sniff(text, 3 if log.of_pairs else 2)
        log.delimiter = delimiter = _SPELLINGS.get(given, given)
        log.notes.insert(0, f"{_DELIMITERS.get(delimiter, repr(delimiter))}-separated")
        self._separator = delimiter if len(delimiter.encode()) == 1 else _STAND_IN
        replaced, self._log = "\t" if delimiter == " " else delimiter, log
        same = replaced == self._separator
        self._text = text if same else text.replace(replaced.encode(), self._separator.encode())

    def rows(self) -> Iterator[Row]:
        return (Row(record, cells) for record, (_, cells) in enumerate(self._records()))

    def place(self, record: int, column: int | None = None) -> str:
        return f"line {self._line(record)}" + ("" if column is None else f", column {column + 1}")

    def read(self, head: list[Row], width: int, labels: list[int], values: list[int]) -> Body:
        sample = {row.cell(k) for row in head for k in values[:100]}
        mark = self._log.reading.decimal or evident_mark(sample)
        if not mark and (self._separator == "," or not re.search(rb"\.\d\d\d\b", self._text)):
            mark = "."
        types, start = {k: storage([row.cell(k) for row in head]) for k in labels}, head[0].record
        body = self._parse(head[0], width, types, values, mark) if width < _MANY_COLUMNS else None
        sides, rows, columns, cells = body or self._by_rows(start, width, labels, values, mark)
        return [self._as_typed(side, start) for side in sides], rows, columns, cells

    def _as_typed(self, side: Labels, start: int) -> Labels:
        for k, name in enumerate(side.names if "\n" in (joined := side.joined()) else ()):
            if "\n" in name and self._separator in name:
                record = start + int(np.argmax(side.codes == k))
                raise self._refusal(
                    f"an open quote swallows rows: {quoted(name)}", record, "close it"
                )
        if _STAND_IN in joined:
            side.names[:] = joined.replace(_STAND_IN, self._log.delimiter).split("\0")
        tidy = side.tidied()
        return side if tidy is side else Labels(tidy.codes, list(map(str.strip, tidy.names)))

    def _parse(
        self, first: Row, width: int, labels: dict[int, str], values: list[int], mark: str | None
    ) -> Body | None:
        """With a decimal mark the parser converts the values. None if the rows are uneven."""
        import pandas as pd

        stream = io.BytesIO(self._text)
        stream.seek(sum(map(len, islice(stream, self._line(first.record) - 1))))
        # Unused columns cost one byte a row. Skipping them would turn off the count of cells.
        types: dict[Any, Any] = dict.fromkeys(range(max(width, first.width) + 1), "S1")
        # Only from version 3.1 on does pandas round correctly without being asked.
        old = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
        options: Any = {"float_precision": "round_trip"} if old else {}
        options["na_values"] = {k: ["", " ", "NA"] for k in values}
        chunks = pd.read_csv(
            stream,
            sep=self._separator,
            names=range(len(types)),
            dtype=types | labels | dict.fromkeys(values, np.float64 if mark else object),
            decimal=mark or ".",
            skipinitialspace=self._separator == " " or b'"' in self._text,  # else it is only slower
            skip_blank_lines=False,
            keep_default_na=False,
            chunksize=max(_CHUNK_CELLS // len(types), _MANY_COLUMNS),
            low_memory=False,
            **options,
        )
        parts: list[list[Any]] = []
        try:
            for chunk in chunks:
                block, surplus = chunk[values].to_numpy(), np.asarray(chunk.iloc[:, width:], "S1")
                short = self._separator == " " and pd.isna(block[:, 1:]).any()
                if short or surplus.view(np.uint8).any():
                    return None
                # The parser takes a column of nothing but TRUE and FALSE for ones and zeros.
                binary = mark and ((block == 0) | (block == 1) | np.isnan(block)).all(axis=0).any()
                if binary and self._has_truth:
                    return self._parse(first, width, labels, values, None)
                typed = (np.asarray(chunk[k], dtype) for k, dtype in labels.items())
                parts.append([*cells_of(block, chunk.index[0]), *typed])
        except pd.errors.ParserError as error:  # a long row; or in some versions, many short ones
            if "EOF inside string" not in str(error):
                return None
            last = sum(1 for _ in self._records()) - 1
            raise self._refusal("a quote is opened and never closed", last, "close it") from None
        except ValueError:  # some number needs thought
            return self._parse(first, width, labels, values, None) if mark else None
        whole = (np.concatenate([part.pop(0) for part in parts]) for _ in range(3 + len(labels)))
        rows, columns, cells, *sides = whole
        if (needed := dict(zip(labels, map(roomier, sides), strict=True))) != labels:
            return self._parse(first, width, needed, values, mark)
        self._log.notes += ["decimal comma"] * (mark == ",")
        return [factorize(sides.pop(0)) for _ in labels], rows, columns, cells

    def _by_rows(
        self, start: int, width: int, labels: list[int], values: list[int], mark: str | None
    ) -> Body:
        """Dearer for each cell than the parser, but far cheaper for each column."""
        rows, spaced = [], self._separator == " " and len(values) > 1
        for record, (_, cells) in islice(enumerate(self._records()), start, None):
            if "".join(cells[width:]).strip():
                problem = f"more than the {width} cells of the first row"
                raise self._refusal(problem, record, "quote any cell that holds the delimiter")
            if spaced and values[0] < len(Row(0, cells).cells) <= values[-1] and cells[-1:] != [""]:
                problem = "too few cells, and spaces cannot show which are empty"
                raise self._refusal(problem, record, "write NA in those")
            rows.append(np.array((cells + [""] * (width - len(cells)))[:width], object))
        block = np.array(rows)
        down, across, found = cells_of(block[:, values])
        with suppress(ValueError):
            plain = mark == "." and not re.search(r"[^\d.eE+-]", "".join(found))
            found = found.astype(float) if plain else found
        return [factorize(block[:, k]) for k in labels], down, across, found

    @cached_property
    def _has_truth(self) -> bool:
        return any(map(self._text.lower().__contains__, (b"true", b"false")))

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        """The first line and the raw cells of each row."""
        lines, line = map(bytes.decode, io.BytesIO(self._text)), 1
        reader = csv.reader(lines, delimiter=self._separator, skipinitialspace=True)
        try:
            for cells in reader:
                yield line, cells
                line = reader.line_num + 1
        except csv.Error:
            problem = "a cell runs on and on"
            raise self._log.refusal(
                problem, at=f"line {line}", remedy="close any open quote"
            ) from None

    def _line(self, record: int) -> int:
        """A quoted cell may span lines."""
        return next(islice(self._records(), record, None))[0] if b'"' in self._text else record + 1

    def _refusal(self, problem: str, record: int, remedy: str) -> Refusal:
        return self._log.refusal(problem, at=self.place(record), remedy=remedy)


def _sniff(text: bytes, width: int) -> str:
    if declared := re.match(rb'"?sep=([^"\n])"?\n', text):  # Excel's hint
        return declared[1].decode()
    lines = islice(filter(bytes.strip, io.BytesIO(text)), 60)
    sample = b"\n".join(line[:2000] for line in lines).decode(errors="ignore").encode()

    def fitness(delimiter: str) -> tuple[bool, int, bool]:
        table = Delimited(sample, ParseLog("", delimiter=delimiter))
        rows = [row for row in table.rows() if row.cells]
        others = sum(any(map(_OTHER_DELIMITER.search, row.cells)) for row in rows)
        if not rows or (delimiter == " " and 2 * others >= len(rows)):
            return False, 0, False
        rows = rows[len(rows) // 2 :]  # titles and the header come earlier
        numeric = [[*map(is_number, filter(None, row.cells[1:50]))] or [False] for row in rows]
        has_numbers = 3 * sum(map(any, numeric)) >= len(rows)
        return has_numbers, min(width, median_high(r.width for r in rows)), all(map(all, numeric))

    return max(_DELIMITERS, key=fitness)
