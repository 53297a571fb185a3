"""What real tables hold besides valuations: row numbers, totals, budgets and supply."""

import io
import json
import warnings

import numpy as np
import pandas as pd
import pytest

import sparsewlcp as sw
from sparsewlcp.cli import main

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

VALUES = [[3, 1], [1, 2], [4, 5]]
BUDGETS, SUPPLY = [10, 20, 30], [2, 5]
WIDE = pd.DataFrame(VALUES, pd.Index([101, 102, 107], name="buyer"), ["milk", "tea"])
LONG = WIDE.rename_axis(columns="good").stack().rename("value").reset_index()


@pytest.fixture(params=["file", "frame"])
def market_of(request, tmp_path):
    """A market from what `to_csv` writes, or from what `read_csv` makes of that."""

    def make(frame, **options):
        if request.param == "frame":
            return sw.FisherMarket(pd.read_csv(io.StringIO(frame.to_csv())), **options)
        frame.to_csv(tmp_path / "table.csv")
        return sw.read_market(tmp_path / "table.csv", **options)

    return make


def assert_is_the_sample(market, budgets=(1, 1, 1), supply=(1, 1)):
    assert list(map(str, market.buyers)) == ["101", "102", "107"]
    assert market.goods == ("milk", "tea")
    assert market.values.toarray().tolist() == VALUES
    assert (market.budgets.tolist(), market.supply.tolist()) == (list(budgets), list(supply))


def pivot(how):
    return LONG.pivot_table("value", "buyer", "good", aggfunc=how, margins=True)


@pytest.mark.parametrize("frame", [LONG, WIDE.reset_index(), LONG.reset_index()])
def test_row_numbers_are_not_buyers(market_of, frame):
    assert_is_the_sample(market_of(frame))


@pytest.mark.parametrize("frame", [pivot("sum"), pivot("mean"), WIDE.assign(Total=WIDE.T.sum())])
def test_margins_are_left_out(market_of, frame):
    market = market_of(frame)
    assert_is_the_sample(market)
    assert "left out as a summary" in market.description


def test_a_total_that_does_not_add_up_stops_the_reader(market_of):
    frame = WIDE.assign(Total=[9, 1, 1])
    with pytest.raises(ValueError, match="'Total' does not look like a good"):
        market_of(frame)
    assert market_of(frame, layout="wide").goods == ("milk", "tea", "Total")


@pytest.mark.parametrize("name", ["budget", "Budget (EUR)", "budget_usd", "Weekly budget"])
def test_a_budget_column_is_used(market_of, name):
    assert_is_the_sample(market_of(WIDE.assign(**{name: BUDGETS})), BUDGETS)
    market = market_of(LONG.assign(**{name: np.repeat(BUDGETS, 2)}))
    assert_is_the_sample(market, BUDGETS)
    assert f"budgets from '{name}'; supply 1 each" in market.description


def test_a_supply_row_is_used(market_of):
    frame = WIDE.assign(Budget=BUDGETS)
    frame.loc["Supply (units)"] = [*SUPPLY, np.nan]
    assert_is_the_sample(market_of(frame), BUDGETS, SUPPLY)


def test_given_budgets_come_before_those_in_the_table(market_of):
    market = market_of(WIDE.assign(budget=BUDGETS), budgets=7)
    assert_is_the_sample(market, [7, 7, 7])
    assert "in place of 'budget'" in market.description


def test_two_budgets_for_one_buyer_are_refused(market_of):
    with pytest.raises(ValueError, match=r"the budget of buyer '?101'? is given twice"):
        market_of(LONG.assign(budget=range(6)))


def test_a_good_may_mention_a_budget(market_of):
    with pytest.warns(UserWarning, match="'Budget hotel' is read as a good"):
        assert len(market_of(WIDE.assign(**{"Budget hotel": BUDGETS})).goods) == 3


def test_one_workbook_holds_a_whole_market(tmp_path):
    with pd.ExcelWriter(tmp_path / "market.xlsx") as book:
        pd.Series(BUDGETS, WIDE.index, name="EUR")[::-1].to_excel(book, sheet_name="Budgets")
        WIDE.to_excel(book, sheet_name="Ratings")
        pd.Series(SUPPLY, WIDE.columns, name="kg").to_excel(book, sheet_name="supply")
    assert_is_the_sample(sw.read_market(tmp_path / "market.xlsx"), BUDGETS, SUPPLY)


@pytest.mark.parametrize(
    "budgets",
    [
        pd.DataFrame({"budget": BUDGETS[::-1], "buyer": WIDE.index[::-1]}),
        pd.DataFrame({"who": WIDE.index, "money": BUDGETS}),
        pd.DataFrame({"money": BUDGETS}, WIDE.index),
    ],
)
def test_budgets_in_a_frame(budgets):
    assert_is_the_sample(sw.FisherMarket(WIDE, budgets), BUDGETS)


def test_bare_numbers_that_could_be_triples_get_a_warning(tmp_path, capsys):
    path = tmp_path / "matrix.csv"
    path.write_text("8,4,2\n8,6,5\n")
    with pytest.warns(UserWarning, match="could be a valuation"):
        assert sw.read_market(path).values.shape == (2, 3)
    assert sw.read_market(path, layout="long").goods == ("4", "6")
    assert main(["market", str(path), "--json"]) == 0
    assert "set --columns 1,2,3" in json.loads(capsys.readouterr().out)["warning"]


def test_bounds_under_other_names_get_a_warning(tmp_path):
    np.savez(tmp_path / "p.npz", M=np.eye(2), q=[1, 1], lb=[2, 2], ub=[3, 3])
    with pytest.warns(UserWarning, match="lb, ub are not read.*lower, upper"):
        sw.read_problem(tmp_path / "p.npz")
    with warnings.catch_warnings(action="error"):
        assert sw.read_problem(tmp_path / "p.npz", lower=2, upper=3).solve().x.tolist() == [2, 2]


@pytest.mark.parametrize("name", ["amount", "bid", "price"])
def test_the_id_of_a_bid_is_not_its_value(market_of, name):
    frame = LONG.rename(columns={"value": name}).rename_axis("bid_id")
    assert_is_the_sample(market_of(frame))


@pytest.mark.parametrize("name", ["No.", "No", "S/N", "wave"])
def test_numbers_before_the_buyers_are_no_good(market_of, name):
    assert_is_the_sample(market_of(WIDE.reset_index().rename_axis(name)))


@pytest.mark.parametrize("gap", [{}, {"": [np.nan] * 3}])
def test_a_side_table_is_not_matched_by_row(market_of, gap):
    side = pd.DataFrame(gap | {"buyer": WIDE.index[::-1], "budget": BUDGETS[::-1]})
    frame = pd.concat([LONG, side], axis=1)
    with pytest.raises(ValueError, match="a second table beside the valuations"):
        market_of(frame)
    assert_is_the_sample(market_of(frame, budgets=1))


def test_a_column_that_may_hold_budgets_gets_a_warning(market_of):
    with pytest.warns(UserWarning, match="numbers in 'budget_micros' are not read"):
        assert_is_the_sample(market_of(LONG.assign(budget_micros=5)))


def test_a_two_level_index_with_budgets():
    frame = LONG.assign(budget=np.repeat(BUDGETS, 2)).set_index(["good", "buyer"])
    assert_is_the_sample(sw.FisherMarket(frame), BUDGETS)


def test_margins_of_a_stacked_sparse_table_are_left_out():
    table = LONG.drop(1).pivot_table("value", "buyer", "good", aggfunc="sum", margins=True)
    market = sw.FisherMarket(table.stack().dropna())
    assert (market.buyers, market.goods) == ((101, 102, 107), ("milk", "tea"))


def test_merged_labels_on_a_later_sheet(tmp_path):
    with pd.ExcelWriter(tmp_path / "market.xlsx") as book:
        WIDE.rename(columns={"milk": "age", "tea": "size"}).to_excel(book, sheet_name="Buyers")
        LONG.set_index(["buyer", "good"]).to_excel(book, sheet_name="Bids")
    with pytest.warns(UserWarning, match="'Buyers' in this file is not read"):
        assert_is_the_sample(sw.read_market(tmp_path / "market.xlsx"))
    assert_is_the_sample(sw.read_market(tmp_path / "market.xlsx", ignore="Buyers"))


def test_a_pivot_table_from_excel(tmp_path):
    rows = [
        "Sum of bid,Column Labels",
        "Row Labels,7,9,Grand Total",
        "a,1,2,3",
        "Grand Total,1,2,3",
    ]
    (tmp_path / "pivot.csv").write_text("\n".join(rows))
    market = sw.read_market(tmp_path / "pivot.csv")
    assert (market.buyers, market.goods) == (("a",), ("7", "9"))


def test_a_good_may_come_before_the_buyers(market_of):
    assert_is_the_sample(market_of(WIDE.reset_index().set_index("milk")))


def test_a_total_that_is_no_sum_is_offered_as_the_supply():
    table = pd.DataFrame({"rice": [1, 3, 10], "beans": [2, 1, 20]}, index=["Ana", "Bo", "Total"])
    with pytest.raises(ValueError, match="or supply_from='Total'"):
        sw.FisherMarket(table)
    assert list(sw.FisherMarket(table, supply_from="Total").supply) == [10, 20]
