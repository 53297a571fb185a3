"""A reading is silent only where the table settles it, and advice works when it is followed."""

import json
import re
import shlex
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import sparsewlcp as sw
from sparsewlcp.cli import main
from sparsewlcp.tables.diagnostics import Refusal

SAVED = json.loads((Path(__file__).parents[1] / "data" / "tables.json").read_text("utf-8"))


def read(path, **options):
    """The market as "buyers/goods/values/budgets/supply", less amounts of 1; and its warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        market = sw.read_market(path, **options)
    amounts = [market.budgets, market.supply]
    while amounts and (amounts[-1] == 1).all():
        amounts.pop()
    numbers = ([f"{n:g}" for n in each] for each in (market.values.toarray().ravel(), *amounts))
    found = "/".join(map(" ".join, (market.buyers, market.goods, *numbers)))
    return found, [each.message for each in caught]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "table.csv"


@pytest.mark.parametrize("case", SAVED, ids=lambda case: case["file"])
def test_tables_as_people_save_them(path, case):
    path.write_text(case["text"])
    flags, right = case.get("flags", []), case["right"]
    options = {flag[2:]: value for flag, value in zip(flags[::2], flags[1::2], strict=True)}
    with warnings.catch_warnings(record=True, action="always") as caught:
        market = sw.read_market(path, **options)
    if right is None:
        assert caught
        return
    assert market.buyers == tuple(map(str, right["buyers"]))
    assert market.goods == tuple(map(str, right["goods"]))
    assert market.values.toarray().tolist() == right["values"]
    assert (market.budgets == right["budgets"]).all()
    assert (market.supply == right["supply"]).all()
    if "prices" in right:
        np.testing.assert_allclose(market.solve().prices, right["prices"], atol=1e-9)


SETTLED = {
    "userId,movieId,rating\n1,31,2.5\n7,31,4": "1 7/31/2.5 4",
    "196,242,3,881250949\n186,242,4,891717742": "196 186/242/3 4",
    "id,user,item,rating,genre\n1,a,x,3,jazz\n2,b,x,1,jazz": "a b/x/3 1",
    "course,student,points\nx,a,30\ny,a,70": "a/x y/30 70",
    "Item 1,Agent 1,3\nItem 2,Agent 1,1": "Agent 1/Item 1 Item 2/3 1",
    "buyer,date,value\na,2024-01-05,3\na,2024-01-06,1": "a/2024-01-05 2024-01-06/3 1",
    "buyer,x,y\n1.1,3,1\n1.2,1,4": "1.1 1.2/x y/3 1 1 4",
    ",x,y\n0.5,3,1\n1.5,1,4": "0.5 1.5/x y/3 1 1 4",
    " 1 2 3\n101 3 1 2\n57 1 4 2": "101 57/1 2 3/3 1 2 1 4 2",
    "{a},x,1\n{b},x,3": "{a} {b}/x/1 3",
    "0.3,0.1\n0.2,0.4": "1 2/1 2/0.3 0.1 0.2 0.4",
    "x,y\n3,1\n3,4": "1 2/x y/3 1 3 4",
    "a,3,3,2\nb,2,1,4": "a b/1 2 3/3 3 2 2 1 4",
    "respondent,x,y\n3,1,2\n1,2,4": "3 1/x y/1 2 2 4",
    "name,student_no,x,y\na,7,1,2\nb,2,2,4": "a b/x y/1 2 2 4",
    "Timestamp,Name,Address,x,y,Comments\n1/2/26 9:00,a,1 Elm St,1,2,\n1/2/26 9:05,b,Oslo,2,4,hi": (
        "a b/x y/1 2 2 4"
    ),
    "ID,Start time,Email,Name,x\n1,1/2/26 9:00,none,,3\n2,1/2/26 9:05,none,,4": "1 2/x/3 4",
    ",Drinks,Drinks\nname,x,y\na,1,2": "a/x y/1 2",
    "good a b\nbuyer\nx 1 2\ny 3 4": "x y/a b/1 2 3 4",
    "1,x,50\n1,y,30\n2,x,20": "1 2/x y/50 30 20 0",
    "# x y\n0.5 2\n3 4": "1 2/x y/0.5 2 3 4",
    "0.5,2,\n  \n3,4,": "1 2/1 2/0.5 2 3 4",
    ",0.5,2\n2,1.5,3": "1 2/1 2 3/0 0.5 2 2 1.5 3",
    "     [,1] [,2]\n[1,]    1    3\n[2,]    2    4": "[1,] [2,]/[,1] [,2]/1 3 2 4",
    "name,x,Budget\n" + "".join(f"u{k},2,{k + 5}\n" for k in range(6)): (
        "u0 u1 u2 u3 u4 u5/x/2 2 2 2 2 2/5 6 7 8 9 10"
    ),
    ",a,b,Supply\nx,1,2,10\ny,3,4,20\nBudget,5,6,": "a b/x y/1 3 2 4/5 6/10 20",
    "name,x,y\na,TRUE,FALSE\nb,TRUE,TRUE": "a b/x y/1 0 1 1",
    'name,x,y\na,$3.50,0\nb,$2,"$1,200"': "a b/x y/3.5 0 2 1200",
    "name;x;y\na;3,50 €;1 €": "a/x y/3.5 1",
    "name,x,y,budget\na,30%,70%,EUR 100\nSupply,4,5,": "a/x y/30 70/100/4 5",
    "x y\na 1 NA\nb NA 2": "a b/x y/1 0 0 2",
}
LIKELY = {
    "3,1,2\n2,1,4\n7,2,1": "1 2 3/1 2 3/3 1 2 2 1 4 7 2 1",
    "1,10,4\n1,20,3\n2,10,5": "1 2/10 20/4 3 5 0",
    "a,3,1\nb,2,4": "a b/1 2/3 1 2 4",
    "a,3,1,2\nb,2,1,4": "a b/1 2 3/3 1 2 2 1 4",
    "2 3\n0.5 1 2\n2 1 4": "1 2/1 2 3/0.5 1 2 2 1 4",
    "2 2 3\n1 1 5\n1 2 3\n2 1 4": "1 2/1 2/5 3 4 0",
    "0,1,2,3\n0.5,1,2,7": "1/0 1 2 3/0.5 1 2 7",
    "x,y\n3,1\n2,4": "1 2/x y/3 1 2 4",
    "matric,x,y\n507,1,2\n102,2,4": "507 102/x y/1 2 2 4",
    "name,matric,x,y\na,507,1,2\nb,102,2,4": "a b/matric x y/507 1 2 102 2 4",
    "name,age,x\na,27,30\nb,32,20": "a b/age x/27 30 32 20",
    "name,city,x,y\na,Rome,1,2\nb,Oslo,2,4": "a b/x y/1 2 2 4",
    "name,vegan,x\na,TRUE,3\nb,FALSE,2": "a b/vegan x/1 3 0 2",
    "name,x,y\na,3,n/a\nb,-,1": "a b/x y/3 0 0 1",
    "name,x,x\na,1,\nb,,4": "a b/x/1 4",
    "name,x,Budget,y\na,1,2,3": "a/x y/1 3/2",
    'name,x,y,"money, in all"\na,1,2,300\nb,3,4,70': "a b/x y money, in all/1 2 300 3 4 70",
    ",x,y,Σ\na,1,2,3\nb,3,4,7": "a b/x y Σ/1 2 3 3 4 7",
    ",x,y\na,1,2\nb,3,4\nSeats,3,2": "a b/x y/1 2 3 4/1 1/3 2",
    ",x,y\na,1,2\nb,3,4\nPlätze,30,20": "a b Plätze/x y/1 2 3 4 30 20",
    "id,x,y\n1,1,2\n2,3,4\n3,30,20": "1 2 3/x y/1 2 3 4 30 20",
    "name,x\na,1\n\nSource: a survey": "a Source: a survey/x/1 0",
    "name,x,y,z\na,1,2,3\nb,3,1,2\nc,2,3,1": "a b c/x y z/1 2 3 3 1 2 2 3 1",
    "good,a,b\nx,1,2\ny,3,4": "a b/x y/1 3 2 4",
    "Heirloom,a,b\nx,1,2\ny,3,4": "x y/a b/1 2 3 4",
    "name,x,y\n,EUR,EUR\na,1,2": "a/x y/1 2",
    "name,x,y\na,6,4\nb,3,7\nReserve price,3,2": "a b Reserve price/x y/6 4 3 7 3 2",
    "name,x,y,Ø\na,6,4,5\nb,3,9,6": "a b/x y Ø/6 4 5 3 9 6",
    "name,x,y,GPA\n" + "".join(f"u{k},{k % 2},4,3.{k * k + 1}\n" for k in range(6)): (
        "u0 u1 u2 u3 u4 u5/x y GPA/0 4 3.1 1 4 3.2 0 4 3.5 1 4 3.1 0 4 3.17 1 4 3.26"
    ),
    "1.0e+03 *\n\n1.2 0.5 1 4\n0.3 2 1 4": "1 2/1 2 3 4/1.2 0.5 1 4 0.3 2 1 4",
    "about 5,1.5,3\n0.5,1,2": "1/about 5 1.5 3/0.5 1 2",
    "1,a@b.org,0.5\n2,a@b.org,0.75": "a@b.org/1 2/0.5 0.75",
    "name,growth,income\na,3,1\nb,1,4": "a b/growth income/3 1 1 4",
    "team,x,y\nSales,3,1\nInventory,1,4\nHR,2,2": "Sales Inventory HR/x y/3 1 1 4 2 2",
    "course,a,b\nx,1,2\ny,3,4": "x y/a b/1 2 3 4",
    ",Agent 1,Agent 2\nx,1,2": "Agent 1 Agent 2/x/1 2",
    "user,item,cost\na,x,3\nb,x,1": "a b/x/3 1",
    "team,player,value\nA,p,3\nA,q,4": "A/p q/3 4",
    "user,item,rating,income\na,x,3,100\na,y,4,100\nb,x,1,50": "a b/x y/3 4 1 0",
    "buyer,good,value\na,x,2\na,y,NA\nb,y,": "a b/x y/2 0 0 0",
    "buyer,good,value\nBo Li,x,2\nbo  li,y,1": "Bo Li bo  li/x y/2 0 0 1",
}
AMBIGUOUS = [
    "name,x,y\na,1,2\nb,2,4\na,3,3",
    "user,item,rating,score\na,x,1,2",
    "first name,last name,x,y\nAna,Li,1,2\nAna,Wu,2,4\nCy,Li,2,1",
    "name,x,y,Total\na,1,2,9",
    "name,income,x,y,weight\na,1,2,3,9",
    "buyer,good,value,budget\na,x,1,5\na,y,1,6",
    "buyer,good,value\na,x,1\na,x,2",
    "a;x;1.234",
]


@pytest.mark.parametrize("text", SETTLED)
def test_settled(path, text):
    path.write_text(text, "utf-8")
    assert read(path) == (SETTLED[text], [])


@pytest.mark.parametrize("text", LIKELY)
def test_likely(path, text):
    path.write_text(text, "utf-8")
    found, diagnostics = read(path)
    assert found == LIKELY[text]
    assert diagnostics
    for diagnostic in diagnostics:
        problem, confirm, *others = diagnostic.args
        again, left = read(path, **confirm)
        assert again == found
        assert problem not in [each.args[0] for each in left]
        for choice in others:
            if "words" in choice:
                choice = {"words": dict.fromkeys(choice["words"], 5)}
            with suppress(Refusal):  # what is not so of this table may lead to another error
                assert problem not in [each.args[0] for each in read(path, **choice)[1]]


@pytest.mark.parametrize("text", AMBIGUOUS)
def test_ambiguous(path, text):
    path.write_text(text)
    with pytest.raises(Refusal) as refusal:
        read(path)
    problem, *choices = refusal.value.args
    assert choices
    for choice in (choice for choice in choices if ... not in choice.values()):
        try:
            read(path, **choice)
        except Refusal as further:  # which must be about something else, and have a way out
            assert further.args[0] != problem  # noqa: PT017
            read(path, **choice, **further.args[1])


@pytest.mark.parametrize("text", LIKELY)
def test_flags_in_warnings_can_be_pasted(path, capsys, text):
    path.write_text(text, "utf-8")
    command, outputs = ["market", str(path), "--json"], []
    for _ in range(3):
        assert main(command) == 0
        out, err = capsys.readouterr()
        outputs.append(json.loads(out)["dearest"])
        for advice in re.findall(r"to confirm, set (.*?)(?: \(each|; if not|$)", err, re.M)[:1]:
            command += [word for word in shlex.split(advice) if word != "and"]
    assert "to confirm" not in err
    assert outputs[0] == outputs[-1]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("x,who,y\n1,7,2\n3,5,4", {"buyers_from": "WHO"}, "7 5/x y/1 2 3 4"),
        ("name,x,k\na,1,5\nb,2,6", {"budgets_from": "k"}, "a b/x/1 2/5 6"),
        ("a,0.5,1,5\nb,2,3,6", {"budgets_from": 4}, "a b/1 2/0.5 1 2 3/5 6"),
        ("name,x,y\nn,5,6\na,1,2", {"supply_from": "n"}, "a/x y/1 2/1/5 6"),
        ("user,item,bid,k\na,x,1,5\nb,x,2,5", {"supply_from": "k"}, "a b/x/1 2/1 1/5"),
        ("name,x,y,z\n\nunit,kg,l,m\na,1,2,3", {"ignore": "unit,3"}, "a/x z/1 3"),
        ("name,x,budget\na,1,2", {"keep": "budget"}, "a/x budget/1 2"),
        ("x,y\n1,5\n2,4", {"layout": "matrix"}, "1 2/x y/1 5 2 4"),
        (",a,b,n\nx,1,2,9", {"transposed": True, "supply_from": "n"}, "a b/x/1 2/1 1/9"),
        ("1,2,5\n3,4,6", {"layout": "matrix", "transposed": True}, "1 2 3/1 2/1 3 2 4 5 6"),
        ("good,a,b\nx,1,2", {"transposed": False}, "x/a b/1 2"),
        ("name,x,y\na,Yes,no\nb,maybe,", {"words": "yes=2,maybe=1,no=0"}, "a b/x y/2 0 1 0"),
        ("user,item,bid\na,x,1\na,y,2", {"words": {1: 10, 2: 1}}, "a/x y/10 1"),
        ("user,item,bid\na,TEA,1\nA,x,2\nb,tea,3", {"spellings": "merge"}, "a b/TEA x/1 2 3 0"),
        ("7,7,7\nname,x,y\na,1,2", {"skip": 1}, "a/x y/1 2"),
    ],
)
def test_anything_can_be_said(path, text, options, expected):
    path.write_text(text)
    assert read(path, **options) == (expected, [])


@pytest.mark.parametrize("option", ["buyers_from", "budgets_from", "supply_from", "ignore"])
@pytest.mark.parametrize("text", ["name,x\na,1", "buyer,good,value\na,x,1"])
def test_an_option_that_names_nothing_is_refused(path, text, option):
    path.write_text(text)
    with pytest.raises(ValueError, match=r"it has no .*'typo'"):
        read(path, **{option: "typo"})


def test_an_empty_corner_first_suggests_the_line_that_crosses_it(tmp_path):
    path = tmp_path / "market.csv"
    path.write_text("name,tea,jam,budget\nAna,4,2,5\nBo,1,3,8\nCy,2,2,3\nto be had,5,3,\n")
    with pytest.raises(ValueError, match=r"set supply_from='to be had', or ignore=\['to be had"):
        sw.read_market(path)
    assert sw.read_market(path, supply_from="to be had").supply.tolist() == [5, 3]
