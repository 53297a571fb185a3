"""One table reads alike from every source, and a format that is not read is named."""

import bz2
import csv
import io
import json
import lzma
import pickle
import re
import sys
import tarfile
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.io
import scipy.sparse as sp
import xlsxwriter
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import sparsewlcp as sw
from sparsewlcp.cli import main

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

VALUES = np.array([[3, 0, 2.5], [2, 4, 1]])
BY_BUYER = {"Ana": {"tea": 3, "milk": 0, "rum": 2.5}, "Bo": {"tea": 2, "milk": 4, "rum": 1}}
WIDE = pd.DataFrame(BY_BUYER).T.rename_axis("name").reset_index()
LONG = WIDE.melt("name", var_name="item", value_name="rating")
CSV = WIDE.to_csv(index=False).encode()


def assert_is_the_sample(market, buyers=("Ana", "Bo"), goods=("tea", "milk", "rum")):
    assert (market.buyers, market.goods) == (buyers, goods)
    assert market.values.toarray().tolist() == VALUES.tolist()


def zipped(members):
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


def written(write, *arguments, **options):
    write(out := io.BytesIO(), *arguments, **options)
    return out.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(content, name="table", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return sw.read_market(tmp_path / name, **options)

    return read


IN_MEMORY = {
    "dict of dicts": lambda frame: BY_BUYER,
    "dict of columns": lambda frame: frame.to_dict("list"),
    "dict of indexed columns": lambda frame: frame.to_dict(),
    "records": lambda frame: frame.to_dict("records"),
    "rows": lambda frame: [list(frame), *frame.to_numpy().tolist()],
    "polars": pl.from_pandas,
    "lazy polars": lambda frame: pl.from_pandas(frame).lazy(),
    "arrow": pa.Table.from_pandas,
    "header as data": lambda frame: pd.read_csv(
        io.StringIO(frame.to_csv(index=False)), header=None
    ),
}
FILES = {
    "json": json.dumps(BY_BUYER),
    "json records": LONG.to_json(orient="records"),
    "json split": WIDE.set_index("name").to_json(orient="split"),
    "json table": LONG.to_json(orient="table"),
    "json lines": LONG.to_json(orient="records", lines=True),
    "parquet": LONG.to_parquet(),
    "parquet with an index": WIDE.set_index("name").to_parquet(),
    "feather": written(WIDE.to_feather),
    "bz2": bz2.compress(CSV),
    "xz": lzma.compress(CSV),
    "zip": zipped({"data/": "", "data/m.csv": CSV, "__MACOSX/._m.csv": "x"}),
}
MATRICES = {
    "npy": written(np.save, VALUES),
    "npz": written(np.savez, V=VALUES),
    "sparse npz": written(sp.save_npz, sp.csr_array(VALUES)),
    "mat": written(scipy.io.savemat, {"V": VALUES, "title": "a market", "n": 2}),
    "sparse mat": written(scipy.io.savemat, {"V": sp.csc_array(VALUES)}),
    "mtx": written(scipy.io.mmwrite, VALUES),
    "sparse mtx": bz2.compress(written(scipy.io.mmwrite, sp.coo_array(VALUES))),
    "savetxt": written(np.savetxt, VALUES),
    "json": json.dumps(VALUES.tolist()),
    "printed": str(VALUES),
    "repr": repr(VALUES),
    "matlab": "V = [3 0 2.5; 2 4 1];\n",
    "a row on each line": "[3, 0, 2.5]\n[2, 4, 1]\n",
}


@pytest.mark.parametrize("frame", [LONG, WIDE], ids=["long", "wide"])
@pytest.mark.parametrize("kind", IN_MEMORY)
def test_tables_in_memory(kind, frame):
    assert_is_the_sample(sw.FisherMarket(IN_MEMORY[kind](frame)))


@pytest.mark.parametrize("kind", FILES)
def test_files(read, kind):
    assert_is_the_sample(read(FILES[kind]))


@pytest.mark.parametrize("kind", MATRICES)
def test_matrices(read, kind):
    assert_is_the_sample(read(MATRICES[kind]), ("1", "2"), ("1", "2", "3"))
    turned = read(MATRICES[kind], transposed=True)
    assert turned.values.toarray().tolist() == VALUES.T.tolist()


def test_numbered_ratings_in_any_frame():
    columns = {"userId": [1, 1, 7], "movieId": [31, 32, 31], "rating": [2.5, 3, 4]}
    for frame in pl.DataFrame(columns), pa.table(columns):
        market = sw.FisherMarket(frame, budgets=pl.DataFrame({"user": [7, 1], "budget": [5, 6]}))
        assert (market.buyers, market.goods, list(market.budgets)) == ((1, 7), (31, 32), [6, 5])
    with pytest.warns(UserWarning, match="buyers are read from column 1"):
        assert sw.FisherMarket(pd.DataFrame(zip(*columns.values(), strict=True))).goods == (31, 32)


@pytest.mark.parametrize("save", [scipy.io.savemat, lambda out, held: np.savez(out, **held)])
def test_amounts_among_the_variables(read, save):
    content = written(save, {"V": VALUES, "budgets": [5, 6], "c": [7, 8, 9]})
    with pytest.warns(UserWarning, match="'c' in this file is not read.*supply_from='c'"):
        assert read(content).budgets.tolist() == [5, 6]
    assert read(content, supply_from="c").supply.tolist() == [7, 8, 9]
    content = written(save, {"A": VALUES + 1, "V": VALUES})
    with pytest.raises(ValueError, match="set sheet='A', or sheet='V'"):
        read(content)
    assert read(content, sheet="V").values[0, 0] == 3


@pytest.mark.parametrize(
    "budgets", ["5\n6\n", "budget\n5\n6", '{"2": 6, "1": 5}', written(np.save, [5, 6]), "[5, 6]"]
)
def test_budgets_for_numbered_buyers(read, tmp_path, budgets):
    (tmp_path / "b").write_bytes(budgets.encode() if isinstance(budgets, str) else budgets)
    assert read(MATRICES["npy"], budgets=tmp_path / "b").budgets.tolist() == [5, 6]


def test_the_column_of_a_budget_file(read, tmp_path):
    (tmp_path / "b").write_text("name,age,money\nBo,40,6\nAna,30,5\n")
    with pytest.raises(ValueError, match="budgets_from='money'"):
        read(CSV, budgets=tmp_path / "b")
    assert read(CSV, budgets=tmp_path / "b", budgets_from="money").budgets.tolist() == [5, 6]


def test_one_of_several_files_in_a_zip(read, tmp_path):
    with pytest.raises(ValueError, match=r"holds m.csv, README; name one, as in .*a.zip/m.csv"):
        read(zipped({"m.csv": CSV, "README": "hello"}), "a.zip")
    assert_is_the_sample(sw.read_market(tmp_path / "a.zip" / "m.csv"))


def test_standard_input(monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(lzma.compress(CSV))))
    assert main(["market", "-", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["valuations"] == 5


def test_parquet_without_its_library(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(ImportError, match=r"Parquet file, which needs pyarrow"):
        read(FILES["parquet"])


def tarred():
    with tarfile.open(fileobj=(out := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("m.csv"))
    return out.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (pickle.dumps(BY_BUYER), "pickle"),
        (WIDE.to_html(), "HTML"),
        (written(WIDE.to_stata), "Stata"),
        (tarred(), "tar archive"),
        (b"SQLite format 3\0", "SQLite"),
        (lzma.compress(b"X\n\0\0\0\3"), "R data"),
        (zipped({"mimetype": "", "content.xml": ""}), "OpenDocument"),
        (zipped({"xl/workbook.xml": "<"}), "not a sound .xlsx"),
        (FILES["parquet"][:-20], "damaged Parquet"),
        (FILES["xz"][:-20], "damaged xz"),
        (FILES["json"][:-5], "not valid JSON"),
        ('{"a": {"x": 1}, "a": {"x": 2}}', "the key 'a' is there twice"),
        ('{"a": {"x": [1]}}', "keys 'a', 'x': '[1]' is not a finite number"),
        ("[[1, 2], [3]]", "lists of one length"),
        (written(np.save, VALUES * 1j), "complex"),
        (written(np.save, np.ones((2, 2, 2))), "it has none"),
        ("%%MatrixMarket matrix coordinate real general\n9 99999999 1\n1 1 1", "claims the shape"),
    ],
    ids=range(17),
)
def test_what_is_not_read_is_named(read, content, cause):
    with pytest.raises(ValueError, match=f"table.*{re.escape(cause)}"):
        read(content)


def workbook(cell, *value):
    with xlsxwriter.Workbook(out := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["name", "x", "y"])
        sheet.write_row(1, 0, ["a", 1])
        sheet.write_formula(1, 2, cell, None, *value)
    return out.getvalue()


def test_a_formula_that_was_never_calculated_is_not_zero(read):
    with pytest.raises(ValueError, match=r"row 2, column 3: '=2\*4'"):
        read(workbook("=2*4"))
    assert read(workbook("=2*4", 8)).values[0, 1] == 8


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda xml: re.sub("<(/?)(?=[a-z])", r"<\1x:", xml).replace("xmlns=", "xmlns:x="),
        lambda xml: xml.replace('r="C2" t="e"', "t='e'\n r='C2'").replace("><", ">\n  <"),
        lambda xml: re.sub(r' r="\w+"', "", xml),
    ],
)
def test_an_error_cell_in_any_valid_xml(read, rewrite):
    with zipfile.ZipFile(io.BytesIO(workbook("=1/0", "#DIV/0!"))) as archive:
        members = {name: archive.read(name).decode() for name in archive.namelist()}
    members["xl/worksheets/sheet1.xml"] = rewrite(members["xl/worksheets/sheet1.xml"])
    with pytest.raises(ValueError, match="row 2, column 3: '#DIV/0!'"):
        read(zipped(members))


def test_a_stray_cell_at_the_end_of_a_sheet(read):
    with xlsxwriter.Workbook(out := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["a", "x", 1])
        sheet.write("XFD1048576", 1)
    with pytest.raises(ValueError, match="table"):
        read(out.getvalue())


@pytest.mark.parametrize("goods", [1997, 2000])  # read by columns, and by rows
@pytest.mark.parametrize(("delimiter", "mark"), [(",", "."), (";", ",")])
def test_very_wide_tables(read, goods, delimiter, mark):
    rng = np.random.default_rng(0)
    values = np.where(rng.random((8, goods)) < 0.3, rng.random((8, goods)), np.nan)
    values[0] = 0.5
    frame = pd.DataFrame(values, list("abcdefgh"), [f"g{k}" for k in range(goods)])
    text = frame.to_csv(sep=delimiter, decimal=mark)
    np.testing.assert_array_equal(read(text).values.toarray(), np.nan_to_num(values))
    with pytest.raises(ValueError, match="line 10, column 2: '1_0' is not"):
        read(text + f"z{delimiter}1_0\n")
    with pytest.raises(ValueError, match="line 10: more than"):
        read(text + "z" + delimiter * (goods + 1) + "1\n")


NAMES = "buyer name id userId item movieId rating value rank weight income Budget Total Timestamp"
NAMES = [*NAMES.split(), "", "Notes", "tea", "Tea", "coffee", "juice", "Agent 1", "Agent 2"]
KINDS = [
    st.sampled_from(["Ana", "Bo", "Cy", "Di", "ana", "Total", "Supply", "Item 1", "Item 2"]),
    st.sampled_from(["yes", "no", "$3", "$4.5", "", "2026-01-02 10:00"]),
    st.integers(0, 5),
    st.integers(100, 110),
    st.integers(1, 20).map(lambda n: n / 4) | st.just(""),
]


@st.composite
def tables(draw):
    length = draw(st.integers(2, 7))
    kinds = draw(st.lists(st.sampled_from(KINDS), min_size=2, max_size=5))
    columns = [draw(st.lists(kind, min_size=length, max_size=length)) for kind in kinds]
    header = draw(st.none() | st.permutations(NAMES).map(lambda names: names[: len(kinds)]))
    assume(all({*line} != {""} for line in (*columns, *zip(*columns, strict=True))))
    return header, [list(row) for row in zip(*columns, strict=True)]


def outcome(read):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            market = read()
        except ValueError:
            return "refused", []
    values = market.values.toarray()  # a row without values has a number only in a frame
    buyers, goods = values.any(axis=1), values.any(axis=0)
    numbers = values[buyers][:, goods], market.budgets[buyers], market.supply[goods]
    return ([each.tolist() for each in numbers], bool(caught)), [str(c.message) for c in caught]


@settings(max_examples=200)
@given(tables())
def test_a_file_a_workbook_and_a_frame_are_read_alike(tmp_path_factory, table):
    (header, rows), folder = table, tmp_path_factory.getbasetemp()
    book, cells = openpyxl.Workbook(), [header] * bool(header) + rows
    for row in cells:
        book.active.append([None if cell == "" else cell for cell in row])
    book.save(folder / "table.xlsx")
    with (folder / "table.csv").open("w", newline="") as file:
        csv.writer(file).writerows([str(cell).removesuffix(".0") for cell in row] for row in cells)
    frame = pd.read_csv(folder / "table.csv", header=0 if header else None)

    said = {} if header else {"header": False}  # as was said to pandas
    from_file, diagnostics = outcome(lambda: sw.read_market(folder / "table.csv", **said))
    assert outcome(lambda: sw.read_market(folder / "table.xlsx", **said))[0] == from_file
    from_frame, frame_doubts = outcome(lambda: sw.FisherMarket(frame, **said))
    # The one difference: where a file may take its first numbers for labels, a frame has an index.
    if not (
        diagnostics and frame_doubts and re.search("as labels|buyers are read", str(diagnostics))
    ):
        assert from_frame == from_file
