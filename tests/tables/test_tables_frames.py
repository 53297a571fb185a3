"""Valuations and amounts from pandas."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import sparsewlcp as sw
from sparsewlcp.tables import read_amounts, read_valuations

LONG = pd.DataFrame({"buyer": ["a", "a", "b"], "good": [7, 9, 9], "value": [1.5, 0, 3]})
WIDE = pd.DataFrame({7: [1.5, np.nan], 9: [0, 3]}, index=["a", "b"])
FRAMES = {
    "long": LONG,
    "reordered": LONG[["value", "good", "buyer"]].assign(time=5),
    "categories": LONG.astype({"buyer": "category", "good": "category"}),
    "partly named": LONG.set_axis(["who", "what", "score"], axis=1),
    "series": LONG.set_index(["buyer", "good"])["value"],
    "series by good": LONG.set_index(["good", "buyer"])["value"],
    "two-level index": LONG.set_index(["buyer", "good"]),
    "indexed by buyer": LONG.set_index("buyer"),
    "wide": WIDE,
    "buyers in a column": WIDE.reset_index(),
    "nullable": WIDE.convert_dtypes(),
    "objects": WIDE.astype(object),
    "sparse": WIDE.astype(pd.SparseDtype(float)),
}


@pytest.mark.parametrize("name", FRAMES)
def test_frames(name):
    table = read_valuations(FRAMES[name])
    assert (table.buyers, table.goods, table.values.nnz) == (("a", "b"), (7, 9), 3)
    assert table.values.toarray().tolist() == [[1.5, 0], [0, 3]]


def test_a_sparse_frame_stays_sparse():
    frame = pd.DataFrame.sparse.from_spmatrix(sp.eye(50_000, 20, dtype=int))
    assert read_valuations(frame).values.nnz == 20


@pytest.mark.filterwarnings("ignore:.*could be a valuation")
def test_unlabelled_numbers_are_wide_unless_columns_are_chosen():
    frame = pd.DataFrame([[1, 2, 3], [1, 5, 6]])
    assert read_valuations(frame).goods == (0, 1, 2)
    assert read_valuations(frame, columns=[0, 1, 2]).goods == (2, 5)


def test_positions_and_repeats_in_frames():
    triples = pd.DataFrame([["a", "x", 3], ["b", "y", 1]])
    assert read_valuations(triples, columns=(1, 2, 3)).goods == ("x", "y")
    assert read_valuations(triples, columns=iter([1, 2, 3])).goods == ("x", "y")
    twice = pd.DataFrame([[3, 1, 2], [1, 4, 2], [2, 2, 5]], list("aba"), ["x", "None", "nan"])
    assert read_valuations(twice, duplicates="sum").values.toarray()[0].tolist() == [5, 3, 7]


def test_a_column_is_not_taken_for_budgets_that_are_given():
    frame = pd.DataFrame([[3, 1, 2], [1, 4, 2]], ["a", "b"], ["x", "y", "income"])
    with pytest.warns(UserWarning, match="'income' is read as a good"):
        assert len(sw.FisherMarket(frame, pd.Series(True, frame.index)).goods) == 3


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (LONG.iloc[:0], "no rows"),
        (pd.DataFrame(), "empty"),
        (LONG["value"], "two-level index"),
        (LONG.assign(value=[1, 2, "x"]), "row 2, column 'value': 'x' is not"),
        (LONG.assign(value=[1j, 2, 3]), "is not a finite number"),
        (LONG.assign(buyer=["a", None, "b"]), "row 1, .*the buyer of this value is missing"),
        (LONG.assign(good=9), r"1.5 \(row 0, .* and at 0.0 \(row 1, "),
        (LONG.set_axis(["i", "j", "v"], axis=1), "set layout='long'"),
        (WIDE.replace(3, np.inf), "row 'b', column 9: inf is not"),
    ],
)
def test_bad_frames(frame, message):
    with pytest.raises(ValueError, match=message):
        read_valuations(frame)


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_amounts_are_matched_by_label(kind):
    assert read_amounts(kind({1: 5, 0: 2.5}), (0, 1), "budget").tolist() == [2.5, 5]


@pytest.mark.parametrize(
    ("amounts", "message"),
    [
        ({"a": 1}, "no budget for buyer 'b'"),
        ({"a": 1, "b": 1, "c": 1}, "buyer 'c' is not in the valuations"),
        ({"a": 1, "b": -1}, "budget of buyer 'b'"),
        ({"a": None, "b": 1}, "no budget for buyer 'a'"),
        (pd.Series([1, 2, 3], ["a", "b", "a"]), "budget of buyer 'a' is given twice"),
    ],
)
def test_bad_amounts(amounts, message):
    with pytest.raises(ValueError, match=message):
        read_amounts(amounts, ("a", "b"), "budget")
