"""`sparsewlcp market`."""

import csv
import io
import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sparsewlcp as sw
from sparsewlcp import plots
from sparsewlcp.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"
VALUES, BUDGETS = str(EXAMPLES / "market.csv"), str(EXAMPLES / "budgets.csv")
EXAMPLE = ["market", VALUES, "--budgets", BUDGETS]


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def table(name):
    cells = pd.read_csv(f"out/{name}.csv", dtype=str, na_filter=False)
    return cells.astype({column: float for column in cells if column not in ("buyer", "good")})


def write_goods(labels):
    with open("m.csv", "w", encoding="utf-8", newline="") as stream:
        rows = [("buyer", "good", "value"), *(("shop", label, 1) for label in labels)]
        csv.writer(stream).writerows(rows)


@pytest.mark.parametrize("utility", ["linear", "quasi-linear", "leontief"])
def test_the_tables_hold_the_equilibrium_exactly(capsys, utility):
    assert main([*EXAMPLE, "--utility", utility, "--out", "out"]) == 0
    out, err = capsys.readouterr()
    assert f"8 buyers, 10 goods, 32 valuations, {utility} utilities" in out
    assert err == ""

    eq = sw.read_market(VALUES, BUDGETS, utility=utility).solve()
    buyers, goods, bought = np.array(eq.market.buyers), np.array(eq.market.goods), eq.allocation
    i, j = bought.nonzero()
    money = {"budget": eq.market.budgets, "spent": eq.spent, "utility": eq.utilities}
    pacing = {"pacing": eq.pacing, "kept": eq.kept} if utility == "quasi-linear" else {}
    for name, columns in {
        "prices": {"good": goods, "price": eq.prices},
        "allocation": {"buyer": buyers[i], "good": goods[j], "amount": bought.data},
        "buyers": {"buyer": buyers, **money, **pacing},
    }.items():
        pd.testing.assert_frame_equal(table(name), pd.DataFrame(columns), check_exact=True)


def test_real_ratings_clear_exactly(data):
    path = data / "movietweetings" / "ratings-100K.dat"
    assert main(["market", str(path), "--out", "out", "--quiet"]) == 0
    rows = [line.split("::")[:3] for line in path.read_text().splitlines()]
    ratings = pd.DataFrame(rows, columns=["buyer", "good", "value"]).astype({"value": float})
    ratings = ratings[ratings.value > 0].merge(table("prices"))
    bought = table("allocation").merge(ratings, how="left")
    assert (bought.amount > 0).all()
    assert bought.price.notna().all()

    best = (ratings.value / ratings.price).groupby(ratings.buyer).max()
    for reached, due in (
        (bought.amount.groupby(bought.good).sum(), pd.Series(1.0, ratings.good.unique())),
        ((bought.amount * bought.price).groupby(bought.buyer).sum(), pd.Series(1.0, best.index)),
        ((bought.amount * bought.value).groupby(bought.buyer).sum(), best),
    ):
        assert np.abs(reached / due - 1).max(skipna=False) <= 1e-12


def test_json_summary_and_one_warning_line(capsys):
    Path("m.csv").write_text("buyer,good,value\na,x,3\na,y,1\nb,y,0\n")
    assert main(["market", "m.csv", "--json", "--quiet"]) == 0
    out, err = capsys.readouterr()
    summary = json.loads(out)
    assert err == f"warning: {summary['warning']}; if that is wrong, correct the data\n"
    assert summary["dearest"][0] == {"good": "x", "price": pytest.approx(0.75)}
    assert summary["error"] <= 1e-12


def test_reading_flags_reach_the_reader(capsys):
    Path("m.txt").write_text("1,5\tthé\ta\n1,5\tthé\ta\n1\ty\ta\n2,5\tthé\ta\n", encoding="cp1252")
    flags = (
        "--layout long --columns 3,2,1 --no-header --delimiter tab --decimal , --encoding cp1252"
    )
    assert main(["market", "m.txt", *flags.split(), "--duplicates", "last", "--json"]) == 0
    dearest = json.loads(capsys.readouterr().out)["dearest"][0]
    assert dearest == {"good": "thé", "price": pytest.approx(2.5 / 3.5)}


def test_labels_stay_text(capsys):
    labels = ["0120735", "NA", "-5", "[red]", r"$\x$", ":smile:", "a\x1b[2Jb", 'a,"b"', "=1+1"]
    write_goods(labels)
    assert main(["market", "m.csv", "--out", "out", "--plot", "out/m.png"]) == 0
    out, err = capsys.readouterr()
    assert all(label.replace("\x1b", r"\x1b") in out for label in labels)
    assert err == ""
    assert list(table("prices").good) == [*labels[:-1], "'=1+1"]


def test_a_terminal_without_unicode(monkeypatch):
    class Terminal(io.TextIOWrapper):
        def isatty(self):
            return True

    write_goods(["thé", "茶"])
    out, err = (Terminal(io.BytesIO(), encoding="ascii") for _ in range(2))
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stdout", out)
    monkeypatch.setattr(sys, "stderr", err)
    assert main(["market", "m.csv"]) == 0
    assert rb"th\xe9" in out.buffer.getvalue()
    assert b"Solving" in err.buffer.getvalue()


def test_a_failed_run_leaves_earlier_output_whole(capsys, monkeypatch):
    def run_out_of_memory(_):
        raise MemoryError

    def contents():
        return {path: path.read_bytes() for path in Path("out").iterdir()}

    write_goods(["x"])
    assert main(["market", "m.csv", "--out", "out"]) == 0
    earlier = contents()
    assert main([*EXAMPLE, "--out", "out", "--max-iter", "0"]) == 1
    assert "Not solved: iteration limit" in capsys.readouterr().out
    monkeypatch.setattr(plots, "market_figure", run_out_of_memory)
    assert main([*EXAMPLE, "--out", "out", "--plot", "out/m.png"]) == 1
    assert contents() == earlier


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--out", "."], "an input"),
        (["--out", "prices.csv"], "not a folder"),
        (["--out", ""], "empty"),
        (["--columns", "a,b"], "buyer, good and value"),
        (["--sheet", "first"], "it is no workbook"),
        (["--utility", "translog"], "leontief"),
        (["--budgets", "missing.csv", "--out", "out"], "missing.csv"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(capsys, arguments, cause):
    Path("prices.csv").write_text("buyer,good,value\na,x,1\n")
    assert main(["market", "prices.csv", *arguments]) == 2
    assert cause in capsys.readouterr().err
    assert list(Path().iterdir()) == [Path("prices.csv")]
