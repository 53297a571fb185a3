import csv
import json
import os
import subprocess
import sys
import threading
from dataclasses import asdict

import numpy as np
import pytest

import sparsewlcp as sw
from sparsewlcp.cli import main
from sparsewlcp.comparison.families import FAMILIES, find_family
from sparsewlcp.comparison.trial import unknowns

PROBLEM = sw.gallery.convection_diffusion(6)


def backend_that(name, act):
    """A user's backend, which misbehaves and then does as SuperLU does."""

    class Own:
        def analyse(self, pattern, definite):
            act()
            return sw.backends.SuperLU().analyse(pattern, definite)

    Own.name = name
    return Own()


@pytest.fixture(scope="module")
def study():
    lock = threading.Lock()
    acts = {
        "greedy": lambda: np.ones(25_000_000).sum(),
        "crashing": lambda: os.kill(os.getpid(), 15),
        "raising": lambda: 1 / 0,
        "insatiable": lambda: np.empty(2**60, bool),
        "stuck": lambda: sum(range(10**15)),  # holds the GIL, as a factorisation may
        "unsendable": lambda: lock.locked(),
    }
    own = [backend_that(name, act) for name, act in acts.items()]
    return sw.compare(PROBLEM, backends=[*own, "cg", "superlu"], time_limit=1)


@pytest.mark.parametrize(
    ("backend", "status", "cause"),
    [
        ("crashing", "failed", "crashed"),
        ("raising", "failed", "ZeroDivisionError: division by zero (in <lambda>, line"),
        ("insatiable", "out_of_memory", "allocate"),
        ("stuck", "time_limit", "time limit"),
        ("unsendable", "failed", "another process"),
        ("cg", "unsuitable", "symmetric"),
    ],
)
def test_a_backend_that_cannot_finish_is_a_row_that_says_why(study, backend, status, cause):
    (row,) = (row for row in study.rows if row.backend == backend)
    assert (row.status, row.seconds) == (status, None)
    assert cause in row.message
    assert f"{backend}: {row.message}" in repr(study)


def test_a_row_has_the_figures_of_a_plain_solve(study):
    row, result = study.rows[-1], PROBLEM.solve(backend="superlu", method="long-step")
    assert (row.n, row.status, row.iterations) == (36, "solved", result.iterations)
    assert row.factor_size == result.work.factor_size
    assert row.residual <= 1e-9
    assert 0 < row.analyse_seconds + row.factor_seconds + row.solve_seconds < row.seconds


def test_a_row_says_how_many_rows_the_backend_saw():
    market = sw.gallery.uniform_market(100)
    n, backends = unknowns(market), ["superlu", "cg"]
    assert all(0 < row.rows <= 120 for row in sw.compare(market, backends=backends).rows)
    general, definite = sw.compare(market, backends=backends, whole=True).rows
    assert (general.status, general.rows) == ("solved", n)
    assert (definite.status, definite.rows) == ("solved", 120)


def test_peak_memory_is_each_backends_own(study):
    greedy, superlu = study.rows[0], study.rows[-1]
    assert greedy.success
    assert 150e6 < greedy.peak_bytes - superlu.peak_bytes < 250e6


def test_rows_go_to_csv_json_and_pandas(study, tmp_path):
    study.write(tmp_path / "rows.json")
    study.write(tmp_path / "rows.csv")
    assert json.loads((tmp_path / "rows.json").read_text()) == [*map(asdict, study.rows)]
    rows = list(csv.DictReader((tmp_path / "rows.csv").read_text().splitlines()))
    assert [row["message"] for row in rows] == list(study.table().message)
    assert (rows[1]["seconds"], float(rows[-1]["seconds"])) == ("", study.rows[-1].seconds)


def test_the_figure_shows_only_what_was_solved(study):
    (axes,) = study.figure().axes
    assert [line.get_label() for line in axes.lines] == ["greedy", "superlu"]
    assert axes.lines[1].get_xydata().tolist() == [[36, study.rows[-1].seconds]]


def test_a_script_needs_no_main_guard_even_for_its_own_backend(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import sparsewlcp as sw\n"
        "class Mine(sw.backends.SuperLU): name = 'mine'\n"
        "(row,) = sw.compare(sw.FisherMarket([[2, 1], [1, 2]]), backends=[Mine()]).rows\n"
        "print(row.backend, row.status, row.error < 1e-11)\n"
    )
    run = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert (run.stdout, run.stderr) == ("mine solved True\n", "")


@pytest.mark.parametrize("name", FAMILIES)
def test_a_family_has_about_the_size_asked_for(name):
    n = FAMILIES[name].sizes[0]
    assert unknowns(FAMILIES[name].build(n)) == pytest.approx(n, rel=0.35)


@pytest.mark.parametrize("name", ["obstacle", "tied_market", "paper_problem_3"])
def test_a_gallery_function_names_its_family(name):
    assert find_family(name) in FAMILIES.values()


@pytest.mark.parametrize(
    ("subject", "options", "message"),
    [
        ("obstacles", {}, "neither a file nor one of uniform-market"),
        (np.eye(2), {}, "subject must be"),
        (PROBLEM, {"sizes": [10]}, "only to a gallery family"),
        ("obstacle", {"sizes": [10, 0]}, "one is 0"),
        ("paper-problem-3", {"sizes": [10**6]}, "from 1 to 10,000"),
        ("obstacle", {"backends": []}, "backends must not be empty"),
        ("obstacle", {"backends": ["auto", "lu"]}, "unknown backend 'lu'"),
        ("obstacle", {"backend": "cg"}, "unknown option 'backend'"),
    ],
)
def test_bad_arguments_are_named(subject, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sw.compare(subject, **options)


def test_the_command_prints_writes_and_draws_a_family(tmp_path, capsys):
    out, plot = tmp_path / "rows.csv", tmp_path / "times.svg"
    flags = ["--sizes", "25,1e2", "--backend", "dense", "--out", str(out), "--plot", str(plot)]
    assert main(["compare", "obstacle", *flags]) == 0
    table = [line.split()[:3] for line in capsys.readouterr().out.splitlines()[1:]]
    assert table == [["25", "dense", "solved"], ["100", "dense", "solved"]]
    assert len(out.read_text().splitlines()) == 3
    assert "<svg" in plot.read_text()


def test_the_command_reads_a_market_file(tmp_path, capsys):
    (path := tmp_path / "market.csv").write_text("buyer,good,value\na,x,2\na,y,1\nb,y,2\n")
    assert main(["compare", str(path), "--backend", "auto", "--json"]) == 0
    (row,) = json.loads(capsys.readouterr().out)
    assert (row["n"], row["status"]) == (7, "solved")
    assert row["error"] <= 1e-11


def test_the_command_hands_over_the_whole_problem(capsys):
    flags = ["--sizes", "300", "--backend", "superlu", "--whole", "--json"]
    assert main(["compare", "tied-market", *flags]) == 0
    (row,) = json.loads(capsys.readouterr().out)
    assert row["rows"] == row["n"]


def test_the_command_fails_when_no_backend_solves_a_problem_file(tmp_path, capsys):
    sw.write_problem(path := tmp_path / "problem.npz", PROBLEM)
    assert main(["compare", str(path), "--backend", "cg"]) == 1
    assert "no backend solved the problem with n = 36" in capsys.readouterr().err


@pytest.mark.parametrize("flag", ["--sizes=1.5", "--sizes=many", "--out=a.txt", "--time-limit=-1"])
def test_the_command_refuses_bad_flags(flag, capsys):
    assert main(["compare", "obstacle", flag]) == 2
    assert capsys.readouterr().err.startswith("error: ")
