"""Exports with a key for each row, and other shapes that public files have."""

import io
import json
import warnings

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

import sparsewlcp as sw
from sparsewlcp.cli import main
from sparsewlcp.tables.diagnostics import Refusal


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("exports") / "table.csv"


def attempt(path, **options):
    """The market or None, and the diagnostics."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            return sw.read_market(path, **options), [each.message for each in caught]
        except Refusal as error:
            return None, [error]


def valuations(market):
    V = market.values.tocoo()
    return {
        (market.buyers[i], market.goods[j]): v for i, j, v in zip(*V.coords, V.data, strict=True)
    }


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    st.integers(0, 10**6),
    st.sampled_from([8, 35, 36, 900]),
    st.sampled_from(["id,user_id,recipe_id,review_score", "Lfd,Leser,Buch,Note", "k,a,b,c", ""]),
    st.tuples(*[st.booleans()] * 3),
)
def test_an_export_is_read_or_offered_and_all_advice_works(path, seed, rows, header, is_text):
    random, side = np.random.default_rng(seed), int(1.5 * rows**0.5)
    buyers, goods = np.divmod(random.choice(side * side, rows, replace=False), side)
    ids = 1 + np.arange(rows), 100 + buyers, 500 + goods
    keys, *labels = (
        [f"{letter * text}{k}" for k in each]
        for letter, text, each in zip("rsw", is_text, ids, strict=True)
    )
    values = random.integers(1, 6, rows)
    lines = [",".join(map(str, row)) for row in zip(keys, *labels, values, strict=True)]
    path.write_text("\n".join([header] * bool(header) + lines))
    right = dict(zip(zip(*labels, strict=True), values, strict=True))

    market, said = attempt(path)
    choices = [choice for each in said for choice in each.args[1:] if ... not in choice.values()]
    followed = [attempt(path, **choice)[0] for choice in choices if "columns" in choice]
    assert None not in followed
    first = market if market and market.values.nnz == rows else followed[0]
    assert valuations(first) == right


@pytest.mark.parametrize(
    "text",
    [
        "name,dept,city,tea,coffee\n"
        + "".join(f"n{k},d{k % 2},c{k % 3},{k % 4},2\n" for k in range(40)),
        "id,name,email,tea,coffee\n"
        + "".join(f"{k},n{k},n{k}@x.org,{k % 4},2\n" for k in range(40)),
        "name,tea,coffee,juice\n"
        + "".join(f"n{k},{k % 5},{k // 5 % 4},{k % 3}\n" for k in range(40)),
    ],
)
def test_a_wide_table_with_facts_about_its_buyers_stays_wide(path, text):
    path.write_text(text)
    market, said = attempt(path)
    assert (len(market.buyers), market.goods[:2]) == (40, ("tea", "coffee"))
    assert not any("columns" in str(each) for each in said)


def test_the_best_reading_is_offered_first(path):
    pairs = [(a, b) for a in "NSE" for b in "NSE" if a != b]
    rows = [f"{2001 + k // 2},heat,{a},{b},{k + 2}\n" for k, (a, b) in enumerate(pairs)]
    path.write_text("Season,Round,From,To,Points\n" + "".join(rows))
    _, [refusal] = attempt(path)
    assert refusal.args[1] == {"columns": ["From", "To", "Points"]}
    assert all(attempt(path, **choice)[0] for choice in refusal.args[1:])


def test_a_bidder_is_the_buyer_wherever_it_stands_and_may_bid_twice(path):
    path.write_text("id,lot_id,bidder_id,bid_amount\n1,31,5,40\n2,31,6,45\n3,32,5,10\n4,33,7,70\n")
    assert attempt(path)[0].buyers == ("5", "6", "7")
    path.write_text(path.read_text() + "5,31,5,50\n")
    _, [refusal] = attempt(path)
    assert valuations(attempt(path, **refusal.args[2])[0])["5", "31"] == 50


def test_identifiers_may_be_written_as_floats(path):
    path.write_text(
        "id,user_id,recipe_id,review_score\n1.0,7.0,21.0,3\n2.0,8.0,21.0,4\n3.0,7.0,22.0,1\n"
    )
    assert attempt(path)[0].values.toarray().tolist() == [[3, 1], [4, 0]]


def test_users_across_the_top_get_a_warning(path):
    path.write_text(";U1;U2;U3\nA1;4;0;2\nA2;5;3;3\n")
    assert {"transposed": True} in attempt(path)[1][0].args
    path.write_text(";U1;U2;U3\nI1;4;0;2\nI2;5;3;3\n")
    assert attempt(path)[0].buyers == ("U1", "U2", "U3")


def test_two_people_with_one_name_need_not_be_merged(path):
    path.write_text(",Sam,Noor,Sam\ntea,2,5,4\ncake,5,1,1\n")
    assert "rename one" in str(attempt(path, transposed=True)[1][0])


@pytest.mark.parametrize("text", ['"x"\n30\n50\n', '"","x"\n"1",30\n"2",50\n', "30\n50\n"])
def test_a_bare_vector_of_budgets_goes_by_order(path, text):
    path.write_text("name,tea,cake\nBo,1,2\nAna,2,1\n")
    (budgets := path.with_name("budgets.csv")).write_text(text)
    market, [warning] = attempt(path, budgets=budgets)
    assert market.budgets.tolist() == [30, 50]
    assert "in the order 'Bo', 'Ana'" in str(warning)
    path.write_text(path.read_text() + "Cy,1,1\n")
    assert "2 rows in place of 3" in str(attempt(path, budgets=budgets)[1][0])


def test_records_with_a_dict_of_values(path):
    records = [
        {"name": "Ida", "budget": 3, "scores": {"tea": 4, "name": 2}},
        {"name": "Omar", "budget": 5, "scores": {"tea": 1}},
    ]
    path.write_text(json.dumps(records))
    for market in attempt(path)[0], sw.FisherMarket(records):
        assert valuations(market) == {("Ida", "tea"): 4, ("Ida", "name"): 2, ("Omar", "tea"): 1}
        assert market.budgets.tolist() == [3, 5]
    by_good = sw.FisherMarket([{"movie": "Up", "ratings": {"Ida": 4, "Omar": 2}}])
    assert (by_good.buyers, by_good.goods) == (("Ida", "Omar"), ("Up",))
    with pytest.warns(UserWarning, match="the keys in 'ratings' are goods"):
        sw.FisherMarket([{"title": "Up", "ratings": {"Ida": 4}}, {"title": "It", "ratings": None}])


def test_an_incidental_dict_is_not_the_values():
    review = {"user_id": "a", "item_id": "x", "stars": 5, "votes": {"funny": 1}}
    assert valuations(sw.FisherMarket([review, review | {"user_id": "b"}]))["b", "x"] == 5
    person = {"name": "Ida", "address": {"zip": 1}, "scores": {"tea": 4}}
    assert valuations(sw.FisherMarket([person], ignore=["address"])) == {("Ida", "tea"): 4}


@pytest.mark.parametrize("header", ["id,user_id,recipe,taste\n", ""])
def test_an_export_whose_ids_are_on_the_scale_of_its_values_is_offered(path, header):
    path.write_text(header + "1,1,1,4\n2,1,2,5\n3,2,1,3\n4,2,3,1\n5,3,2,2\n6,3,3,5\n")
    best = next(c for each in attempt(path)[1] for c in each.args[1:] if "columns" in c)
    assert attempt(path, **best)[0].values.toarray().tolist() == [[4, 5, 0], [3, 0, 1], [0, 2, 5]]


def test_first_and_last_names_are_not_taken_for_buyers_and_goods(path):
    rows = (f"{k},f{k % 7}x,l{k // 7}x,{k % 5},{k % 3}\n" for k in range(40))
    path.write_text("respondent_id,first_name,last_name,tea,coffee\n" + "".join(rows))
    assert attempt(path)[0].goods == ("tea", "coffee")


def test_a_git_lfs_pointer_is_named(path):
    path.write_text(f"version https://git-lfs.github.com/spec/v1\noid sha256:{'ab' * 32}\nsize 9\n")
    with pytest.raises(ValueError, match="git lfs pull"):
        sw.read_market(path)


def test_a_plain_number_for_supply_or_budgets(path, capsys, monkeypatch):
    path.write_text("buyer,good,value\nAna,tea,1\n")
    monkeypatch.chdir(path.parent)
    for price in 0.4, 2:
        assert main(["market", str(path), "--supply", "10", "--budgets", "4", "--out", "out"]) == 0
        assert pd.read_csv("out/prices.csv").price[0] == pytest.approx(price)
        path.with_name("10").write_text("good,supply\ntea,2\n")  # a file of that name comes first
    assert main(["market", str(path), "--supply", "-1"]) == 2
    assert "0 or more" in capsys.readouterr().err


def workbook(path, fill):
    with xlsxwriter.Workbook(out := io.BytesIO()) as book:
        (sheet := book.add_worksheet("Values")).write_row(0, 0, ["buyer", "good", "value"])
        sheet.write_row(1, 0, ["Ana", "tea", 2])
        fill(book, sheet)
    path.write_bytes(out.getvalue())


def test_a_stray_cell_on_another_sheet_refuses_nothing(path):
    def fill(book, _):
        (other := book.add_worksheet("Scratch")).write("A1", 1)
        other.write("XFD1048576", 1)

    workbook(path, fill)
    assert valuations(attempt(path)[0]) == {("Ana", "tea"): 2}


def test_a_huge_duration_is_a_clear_error(path):
    workbook(
        path, lambda book, sheet: sheet.write(1, 2, 1e11, book.add_format({"num_format": "[h]:mm"}))
    )
    with pytest.raises(ValueError, match=r"table\.csv"):
        sw.read_market(path)


def test_a_frame_of_arrow_strings_may_have_its_header_as_a_row():
    rows = [["buyer", "good", "value"], ["Ana", "tea", "2"]]
    frame = pd.DataFrame(rows).astype("large_string[pyarrow]")
    assert valuations(sw.FisherMarket(frame)) == {("Ana", "tea"): 2}
