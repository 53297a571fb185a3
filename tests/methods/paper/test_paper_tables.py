"""The published results, on the smaller sizes, and the command that shows them."""

import json
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sparsewlcp.cli import main
from sparsewlcp.paper import layout, rerun

PUBLISHED = [cell for cell in rerun.cells(150) if cell.paper_iterations]


def label(cell):
    return f"table{cell.table}-s{cell.s0}-n{cell.n}-{cell.method}-{cell.theta}"


@pytest.fixture
def smallest_sizes(monkeypatch):
    monkeypatch.setattr(rerun, "QUICK_SIZE", 50)


def test_problem_1():
    result = rerun.rerun_problem_1()
    assert result.iterations == 64
    assert_allclose(result.x, [7.0070578, 0.6323624, 0.3123292], rtol=0, atol=1e-5)
    assert_allclose(result.s, [0.1303508, 1, 0.3123292], rtol=0, atol=1e-5)


def test_every_published_cell_is_listed():
    cells = [cell for cell in rerun.cells(np.inf) if cell.method not in ("doubled", "long-step")]
    assert Counter(cell.table for cell in set(cells)) == {3: 78, 4: 75}


@pytest.mark.parametrize("cell", PUBLISHED, ids=label)
def test_counts_match_within_one(cell):
    outcome = rerun.rerun(cell)
    assert outcome.solved
    assert not outcome.shortened
    assert abs(outcome.iterations - cell.paper_iterations) <= 1


@pytest.mark.parametrize(
    "cell",
    [c for c in rerun.cells(600) if c.problem == 3 and c.method in ("doubled", "wang", "kheirfam")],
    ids=label,
)
def test_problem_3_matches_in_count_and_gap(cell):
    outcome = rerun.rerun(cell)
    assert outcome.iterations == cell.paper_iterations
    assert outcome.gap == pytest.approx(cell.paper_gap, abs=5e-11)


def test_shortened_and_unsolved_runs_are_marked():
    cell = rerun.Cell(3, 2, 30, 40, "corrector-predictor", "1/6", 34, 9e-6)
    outcomes = [
        rerun.Outcome(cell, solved=True, iterations=36, gap=9e-6, shortened=True),
        rerun.Outcome(replace(cell, n=80), solved=False, iterations=3, gap=1, shortened=False),
    ]
    rows = layout.tables(outcomes)["Table 3: iterations on Problem 2"]
    assert rows == [["s0", "n", "theta = 1/6"], ["30", "40", "34 / 36*"], ["30", "80", "34 / 3!"]]


@pytest.mark.usefixtures("smallest_sizes")
def test_the_command_shows_the_tables_and_draws_the_figure(capsys, tmp_path):
    assert main(["paper", "--plot", str(tmp_path / "figure.png")]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["ours", "64"] in [row[:2] for row in rows]
    assert ["30", "40", "75", "/"] in [row[:4] for row in rows]
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.usefixtures("smallest_sizes")
def test_the_command_prints_json(capsys):
    assert main(["paper", "--json", "--backend", "superlu"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["problem_1"]["backend"] == "superlu"
    assert {run["method"] for run in summary["runs"]} >= {"wang", "long-step"}
    assert all(run["solved"] and run["gap"] <= 1e-5 for run in summary["runs"])


def test_the_command_refuses_a_bad_figure_name(capsys):
    assert main(["paper", "--plot", "figure.doc"]) == 2
    assert ".png" in capsys.readouterr().err


def test_ctrl_c_stops_all_the_runs(monkeypatch, capsys):
    def press_ctrl_c(path):
        raise KeyboardInterrupt

    monkeypatch.setattr("sparsewlcp.methods.paper.path.ShortStepPath.correct", press_ctrl_c)
    assert main(["paper"]) == 1
    assert capsys.readouterr() == ("", "error: interrupted\n")
