"""However a table is saved, it reads as the clean file does."""

import csv
import gzip
import io

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sparsewlcp.tables import read_amounts, read_valuations

CLEAN = {
    ("Zoë", "café"): 1.5,
    ("Zoë", "0120735"): 1200.25,
    ("Bo Li", "café"): 0.0,
    ("Bo Li", "99999999999"): -2.0,
    ("NA", "0120735"): 2500000.0,
    ("NA", "99999999999"): 0.125,
}
BUYERS, GOODS = ("Zoë", "Bo Li", "NA"), ("café", "0120735", "99999999999")
LONG = [["buyer", "good", "value"], *([*pair, value] for pair, value in CLEAN.items())]
WIDE = [["", *GOODS], *([b, *(CLEAN.get((b, g), "") for g in GOODS)] for b in BUYERS)]
BUDGETS = [["buyer", "budget"], ["NA", 1200.5], ["Zoë", 0.0], ["Bo Li", 2.25]]


def text(rows, delimiter=",", number=repr, **dialect):
    out = io.StringIO()
    cells = [[number(c) if isinstance(c, float) else c for c in row] for row in rows]
    csv.writer(out, delimiter=delimiter, lineterminator="\n", **dialect).writerows(cells)
    return out.getvalue()


def grouped(group, mark):
    return lambda value: f"{value:,}".translate({ord(","): group, ord("."): mark})


def workbook(**sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(out)
    return out.getvalue()


WAYS = {
    "comma": text,
    "semicolon": lambda rows: text(rows, ";"),
    "tab": lambda rows: text(rows, "\t"),
    "bar": lambda rows: text(rows, "|"),
    "two colons": lambda rows: text(rows).replace(",", "::"),
    "space": lambda rows: text(rows, " ", quoting=csv.QUOTE_ALL),
    "gzip": lambda rows: gzip.compress(text(rows).encode()),
    "xlsx": lambda rows: workbook(data=rows),
    "xlsx with margins": lambda rows: workbook(data=[["Survey"], [], *(["", *r] for r in rows)]),
    "byte-order mark": lambda rows: text(rows).encode("utf-8-sig"),
    "utf-16": lambda rows: text(rows, "\t").encode("utf-16"),
    "unmarked utf-16": lambda rows: text(rows).encode("utf-16-be"),
    "windows-1252": lambda rows: text(rows).encode("cp1252"),
    "crlf": lambda rows: text(rows).replace("\n", "\r\n"),
    "cr": lambda rows: text(rows).replace("\n", "\r"),
    "no last line end": lambda rows: text(rows).rstrip("\n"),
    "quoted": lambda rows: text(rows, quoting=csv.QUOTE_ALL),
    "title": lambda rows: "Survey of March 2024\n\n" + text(rows),
    "export details": lambda rows: "Report\nYear,2024\nBy,Ana\n\n" + text(rows),
    "comment": lambda rows: "# from a survey, in 2024, by mail, twice\n" + text(rows),
    "excel's hint": lambda rows: "sep=;\n" + text(rows, ";"),
    "code fence": lambda rows: f"```csv\n{text(rows)}```\n",
    "empty rows": lambda rows: text(rows).replace("\n", "\n\n  \n,,,,,,,\n"),
    "empty columns": lambda rows: text(rows).replace("\n", ",,\n"),
    "stray spaces": lambda rows: text(rows).replace(",", " , ").replace("\n", " \n"),
    "remarks": lambda rows: text([[*rows[0], "Notes"], *([*row, "ok"] for row in rows[1:])]),
    "decimal comma": lambda rows: text(rows, ";", grouped("", ",")),
    "quoted decimal comma": lambda rows: text(rows, ",", grouped("", ",")),
    "thousands commas": lambda rows: text(rows, ",", grouped(",", ".")),
    "thousands points": lambda rows: text(rows, ";", grouped(".", ",")),
    "thousands spaces": lambda rows: text(rows, "\t", grouped("\u202f", ",")),
    "exponents": lambda rows: text(rows, number="{:E}".format),
}


def save(folder, content):
    path = folder / "table"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def entries(table):
    matrix = table.values.tocoo()
    triples = zip(*matrix.coords, matrix.data, strict=True)
    return {(table.buyers[i], table.goods[j]): value for i, j, value in triples}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("rows", [LONG, WIDE], ids=["long", "wide"])
def test_valuations_saved_any_way(tmp_path, rows, way):
    table = read_valuations(save(tmp_path, WAYS[way](rows)))
    assert (entries(table), table.buyers, table.goods) == (CLEAN, BUYERS, GOODS)


@pytest.mark.parametrize("way", WAYS)
def test_budgets_saved_any_way(tmp_path, way):
    budgets = read_amounts(save(tmp_path, WAYS[way](BUDGETS)), BUYERS, "budget")
    assert budgets.tolist() == [0, 2.25, 1200.5]


@pytest.mark.parametrize(
    ("content", "options", "said"),
    [
        (text(LONG).encode("cp1252"), {}, "comma-separated, Windows-1252 assumed"),
        (text(LONG).encode("cp850"), {"encoding": "cp850"}, "cp850"),
        (text(LONG[1:], ";", grouped("", ",")), {}, "no header, decimal comma"),
        ("Survey\n" + text(WIDE), {}, "title above line 2 skipped"),
        (text(LONG).replace(",", "→"), {"delimiter": "→"}, "'→'-separated"),
        (workbook(a=BUDGETS, b=WIDE), {"sheet": "B"}, "sheet 'b'"),
        (workbook(a=BUDGETS, values=LONG), {}, "sheet 'values'"),
        (text(LONG + LONG[1:2]), {}, "1 repeat of a pair, counted once"),
    ],
    ids=range(8),
)
def test_description_says_how_the_file_was_read(tmp_path, content, options, said):
    table = read_valuations(save(tmp_path, content), **options)
    assert entries(table) == CLEAN
    assert said in table.description


def test_one_workbook_holds_valuations_and_budgets(tmp_path):
    path = save(tmp_path, workbook(data=WIDE, Budgets=BUDGETS))
    assert read_amounts(path, read_valuations(path).buyers, "budget")[-1] == 1200.5


@pytest.mark.parametrize("cell", ["#DIV/0!", "=1+1"])
def test_a_broken_workbook_cell_is_not_taken_for_empty(tmp_path, cell):
    path = save(tmp_path, workbook(data=[*WIDE, ["Cy", 1, 2, cell]]))
    with pytest.raises(ValueError, match=r"row 5, column 4: '.*' is not a finite number"):
        read_valuations(path)


def test_surprises_far_below_the_first_rows(tmp_path):
    late = ["1" * 9, "1" * 30 + "2", "1" * 30 + "3", "Ж" * 40]
    rows = [[str(k), "7", 1.0] for k in range(3000)] + [[b, "07", "1,234.5"] for b in late]
    table = read_valuations(save(tmp_path, text([LONG[0], *rows]) + "5,8,1,,,,\n"))
    assert (table.buyers[3000:], table.goods) == (tuple(late), ("7", "07", "8"))
    assert table.values[3003, 1] == 1234.5


labels = st.text(st.characters(exclude_categories=["C", "M"]), min_size=1, max_size=12)
labels = labels.map(str.strip).filter(bool)
floats = st.floats(allow_nan=False, allow_infinity=False) | st.just(2e-308)


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(st.dictionaries(st.tuples(labels, labels), floats, min_size=1), st.sampled_from(",;\t|"))
def test_round_trip(tmp_path_factory, values, delimiter):
    rows = [LONG[0], *([*pair, value] for pair, value in values.items())]
    content = text(rows, delimiter, "{:.17e}".format)
    assert entries(read_valuations(save(tmp_path_factory.getbasetemp(), content))) == values


def test_values_are_correctly_rounded(tmp_path):
    rng = np.random.default_rng(0)
    values = (rng.random(5000) * 10.0 ** rng.integers(-320, 300, 5000)).tolist()
    path = save(tmp_path, text([LONG[0], *([str(k), "x", v] for k, v in enumerate(values))]))
    assert read_valuations(path).values.data.tolist() == values


def test_movietweetings(data):
    table = read_valuations(data / "movietweetings" / "ratings-100K.dat")
    assert (table.values.shape, table.values.nnz) == ((16554, 10506), 100_000)
    assert table.goods[2] == "0104257"
