"""`sparsewlcp share`, and `market --endowments`."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from test_cli_market import EXAMPLES, table

import sparsewlcp as sw
from sparsewlcp.cli import main
from sparsewlcp.tables import read_files

COURSES, SEATS, TASTES, OWNED = (
    str(EXAMPLES / f"{name}.csv") for name in ("courses", "seats", "tastes", "endowments")
)
SHARE = ["share", COURSES, "--supply", SEATS, "--max-each", "1"]
EXCHANGE = ["market", TASTES, "--endowments", OWNED]
STUDENTS = pd.read_csv(COURSES).student.tolist()


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_written(tables):
    expected = tables.prices.reset_index(), tables.allocation, tables.buyers.reset_index()
    for name, frame in zip(("prices", "allocation", "buyers"), expected, strict=True):
        assert table(name).to_dict("list") == frame.to_dict("list")


@pytest.mark.parametrize("whole", [False, True])
def test_the_tables_hold_the_shares_exactly(capsys, whole):
    flags = ["--max-total", "2", "--out", "out", "--plot", "out/p.svg", *["--whole"] * whole]
    assert main([*SHARE, *flags]) == 0
    out, err = capsys.readouterr()
    assert ("Shadow prices" in out, err) == (True, "")
    assert "Nash welfare" in Path("out/p.svg").read_text("utf-8")
    welfare = sw.NashWelfare(
        pd.read_csv(COURSES), None, pd.read_csv(SEATS), max_each=1, max_total=2
    )
    assert_written(welfare.solve().tables(whole))


def test_one_file_holds_weights_caps_and_disagreement_points(capsys):
    columns = {"max_total": [1, 2, float("inf"), 2, 3, 0], "weight": [1, 2, 3, 4, 5, 6]}
    columns["disagreement"] = [1, -2, 0, 0.5, 0, 0]
    pd.DataFrame(columns, pd.Index(STUDENTS, name="student"))[::-1].to_csv("b.csv")
    files = ["--weights", "b.csv", "--max-total", "b.csv", "--disagreement", "b.csv"]
    assert main([*SHARE, *files, "--out", "out", "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["status"], summary["whole"], summary["buyers"]) == ("solved", False, 6)
    weights, supply = columns.pop("weight"), pd.read_csv(SEATS)
    welfare = sw.NashWelfare(pd.read_csv(COURSES), weights, supply, max_each=1, **columns)
    assert_written(welfare.solve().tables())


def test_a_file_of_caps_for_each_valuation(capsys):
    Path("v.csv").write_text("buyer,tea,jam\nAna,1,2\nBo,3,\n")
    Path("c.csv").write_text("buyer,good,cap\nBo,tea,0.25\nAna,jam,0.5\nAna,tea,inf\n")
    assert main(["share", "v.csv", "--max-each", "c.csv", "--out", "out"]) == 0
    assert capsys.readouterr().err == ""
    assert table("allocation").amount.tolist() == pytest.approx([0.75, 0.5, 0.25])


def test_the_tables_hold_the_exchange_exactly(capsys):
    assert main([*EXCHANGE, "--out", "out", "--plot", "out/p.png", "--json"]) == 0
    out, err = capsys.readouterr()
    assert (json.loads(out)["utility"], err) == ("linear", "")
    assert_written(sw.ExchangeMarket(pd.read_csv(TASTES), pd.read_csv(OWNED)).solve().tables())


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ([*SHARE, "--max-total", "2", "--disagreement", "13.5", "--whole"], "'Farah'"),
        (["market", "v.csv", "--endowments", "e.csv"], "agent 'Ana'"),
    ],
)
def test_what_has_no_solution_writes_nothing_and_names_the_cause(capsys, arguments, named):
    Path("v.csv").write_text("agent,tea,jam\nAna,1,\nBo,,1\n")
    Path("e.csv").write_text("agent,tea,jam\nAna,1,1\nBo,,1\n")
    assert main([*arguments, "--out", "out", "--json"]) == 1
    out, err = capsys.readouterr()
    assert json.loads(out)["status"] == "infeasible"
    assert named in err
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([*SHARE, "--max-total", "1.5", "--whole"], "is 1.5"),
        ([*SHARE, "--max-total", "-1"], "--max-total: must be 0 or more"),
        ([*SHARE, "--max-total", "nan"], "--max-total: must be 0 or more"),
        ([*SHARE, "--max-total", "absent.csv"], "absent.csv: No such file"),
        ([*SHARE, "--weights", SEATS], "none is named weight"),
        ([*SHARE, "--method", "full-newton"], "--method must be an exact one"),
        ([*EXCHANGE, "--budgets", OWNED], "leave out --budgets"),
        ([*EXCHANGE, "--utility", "leontief"], "needs linear, ces or"),
        (["market", TASTES, "--endowments", COURSES], "'Amara'"),
    ],
)
def test_bad_input_is_named(capsys, arguments, message):
    assert main([*arguments, "--out", "out"]) == 2
    assert message in capsys.readouterr().err
    assert not Path("out").exists()


@pytest.mark.parametrize(("cell", "code", "said"), [("", 0, "is left out"), ("few", 2, "'few'")])
def test_no_flag_is_advised_that_would_not_reach_the_second_file(capsys, cell, code, said):
    Path("e.csv").write_text(Path(OWNED).read_text("utf-8") + f"dairy,wine,{cell}\n")
    assert main(["market", TASTES, "--endowments", "e.csv"]) == code
    err = capsys.readouterr().err
    assert said in err
    assert "--" not in err


def read(tmp_path, kind, values, second, **reading):
    for name, text in ("v.csv", values), ("s.csv", second):
        (tmp_path / name).write_text(text.replace("|", "\n") + "\n")
    found = read_files(tmp_path / "v.csv", {kind: tmp_path / "s.csv"}, **reading)[1][kind]
    return (found.toarray() if found.ndim == 2 else found).tolist()


NAMED, ALIKE = "agent,x,y|A,1,2|B,3,1", "good,a,b|a,1,2|b,3,1"
NUMBERED = "buyer,good,value|1,x,1|2,x,2|3,y,1"


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("kind", "values", "second", "reading", "expected"),
    [
        ("max_total", NUMBERED, "id,cap|1,3|2,1|3,2", {}, [3, 1, 2]),
        ("budget", NUMBERED, "1,3|2,1|3,2", {}, [3, 1, 2]),
        ("budget", NUMBERED, "index,id,budget|1,3,7|2,1,5|3,2,6", {}, [5, 6, 7]),
        ("weight", NAMED, "buyer,max_total,weights|B,2,5|A,3,4", {}, [4, 5]),
        ("endowment", ALIKE, "agent,good,qty|a,b,5|b,a,1", {"transposed": True}, [[0, 5], [1, 0]]),
        ("endowment", ALIKE, ",a,b|a,0,1|b,5,0", {"transposed": True}, [[0, 5], [1, 0]]),
        ("endowment", ALIKE, "house,owner,amount|b,a,5|a,b,1", {}, [[0, 5], [1, 0]]),
        ("endowment", NAMED, "agent,good,endowment,price|A,x,4,9|B,y,5,8", {}, [[4, 0], [0, 5]]),
        ("endowment", NAMED, "agent,good,qty,id|A,x,4,9|B,y,5,8", {}, [[4, 0], [0, 5]]),
        (
            "endowment",
            NAMED,
            "agent,good,endowment,year|A,x,4,2020|B,y,5,2021",
            {},
            [[4, 0], [0, 5]],
        ),
        ("endowment", NAMED, "A,x,1|A,x,1|B,y,2", {"duplicates": "sum"}, [[2, 0], [0, 2]]),
        (
            "max_each",
            "A,x,1|B,y,2",
            "buyer,good,value,max_each|A,x,1,4|B,y,2,5",
            {},
            [[4, 0], [0, 5]],
        ),
        *(
            (
                "endowment",
                f"agent,x,{g}|A,1,2|B,3,1",
                f"agent,x,{g}|A,1,1|B,2,2",
                {"keep": g},
                [[1, 1], [2, 2]],
            )
            for g in ("total", "budget", "all", "stock")
        ),
    ],
)
def test_a_second_table_is_read_as_meant(tmp_path, kind, values, second, reading, expected):
    assert read(tmp_path, kind, values, second, **reading) == expected


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("kind", "values", "second", "reading", "message"),
    [
        ("endowment", "1.5,2.5|3,1|2,5", "2.5,0.5|,|0.5,1.5", {}, "only 2 of the 3 buyers"),
        ("endowment", "1.5,2.5,1|3,1,2|2,5,4", ",2.5,0.5|,1,1|,0.5,1.5", {}, "2 of the 3 goods"),
        ("endowment", NAMED, "A,x,1|A,x,1|B,y,2", {}, "'A' is listed with 'x' at 1.0"),
        ("endowment", NAMED, "x,A,1|y,C,1", {}, "buyer 'C' is not in"),
        ("endowment", "a,a,1|a,b,2|b,a,3", "a,b,5|b,a,1", {"columns": "2,1,3"}, "cannot tell its"),
        ("disagreement", NAMED, "buyer,weight|B,2|A,0.5", {}, "none is named disagreement"),
    ],
)
def test_a_second_table_that_could_mislead_is_refused(
    tmp_path, kind, values, second, reading, message
):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, kind, values, second, **reading)


def test_values_and_endowments_as_arrays_in_one_file():
    np.savez("both.npz", values=[[1, 2], [3, 1]], endowments=[[2, 0], [0, 1]])
    assert main(["market", "both.npz", "--endowments", "both.npz", "--out", "out"]) == 0
    assert table("prices").price.tolist() == pytest.approx([0.5, 1])
