"""The command as a whole, and `solve`."""

import errno
import json
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import sparsewlcp as sw
from sparsewlcp.cli import main
from sparsewlcp.cli.common import print_json
from sparsewlcp.cli.terminal import emit
from sparsewlcp.files import read_problem, write_problem


@pytest.fixture(autouse=True)
def problem_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savez("p.npz", M=[[0, 1], [-1, 0]], q=[-1, 2], w=[6, 0])
    write_problem("p.mtx", read_problem("p.npz"))


def test_results_go_to_stdout_and_progress_to_stderr(capsys):
    assert main(["solve", "p.npz", "--out", "x.npz", "--plot", "x.svg"]) == 0
    out, err = capsys.readouterr()
    assert out.startswith("Solved\n")
    assert "2 unknowns, 2 nonzeros, 1 weighted" in out
    assert err.startswith("iter ")
    assert "\x1b" not in out + err
    np.testing.assert_allclose(np.load("x.npz")["x"], [2, 4])
    assert "<svg" in Path("x.svg").read_text()


def test_quiet_prints_nothing(capsys):
    assert main(["solve", "p.mtx", "--quiet"]) == 0
    assert capsys.readouterr() == ("", "")


def test_vectors_are_files_or_numbers(capsys):
    Path("q.txt").write_text("3 5")
    vectors = ["--q", "q.txt", "--w", "0", "--lower", "-inf"]
    assert main(["solve", "p.mtx", *vectors, "--backend", "dense", "--json", "--out", "x.csv"]) == 0
    summary = json.loads(capsys.readouterr().out)
    expected = {"status": "solved", "backend": "dense", "n": 2, "files": ["x.csv"]}
    assert expected.items() <= summary.items()
    np.testing.assert_allclose(np.loadtxt("x.csv", delimiter=",", skiprows=1, usecols=0), [5, -3])


def test_an_unsolved_problem_exits_1_and_can_be_resumed(capsys):
    assert main(["solve", "p.npz", "--max-iter", "1", "--quiet", "--out", "x.mat"]) == 1
    assert "Raise --max-iter" in capsys.readouterr().err
    assert main(["solve", "p.npz", "--x0", "x.mat"]) == 0


def test_an_infeasible_problem_comes_with_its_proof(capsys):
    assert main(["solve", "p.npz", "--q", "-1", "--w", "0", "--out", "x.npz"]) == 1
    assert "Not solved: infeasible" in capsys.readouterr().out
    assert "certificate" in np.load("x.npz")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "required"),
        ("solve", "required: FILE"),
        ("solve missing.npz", "missing.npz: No such file"),
        ("solve p.npz --q missing.txt", "missing.txt: No such file"),
        ("solve p.npz --w -1", "w must not be negative"),
        ("solve p.npz --backend magic", "superlu"),
        ("solve p.npz --tol 0", "--tol must be positive"),
        ("solve p.npz --time-limit nan", "--time-limit must"),
        ("solve p.npz --out x.xlsx", "must end in"),
        ("solve p.npz --plot x.doc", "must end in"),
        ("solve p.npz --out missing/x.npz", "no such folder"),
        ("solve p.npz --out p.npz", "an input"),
        ("solve p.mtx --out p_q.mtx", "an input"),
        ("solve \x1b[2J.npz", r"\x1b[2J.npz"),
    ],
)
def test_bad_input_exits_2_with_one_line_before_any_solve(capsys, monkeypatch, arguments, cause):
    monkeypatch.delattr(sw.Problem, "solve")
    assert main(arguments.split()) == 2
    out, err = capsys.readouterr()
    assert out == ""
    assert err.count("\n") == 1
    assert cause in err


def test_a_missing_matplotlib_is_found_before_the_solve(capsys, monkeypatch):
    monkeypatch.delattr(sw.Problem, "solve")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert main(["solve", "p.npz", "--plot", "x.png"]) == 2
    assert "pip install matplotlib" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("error", "message"),
    [(MemoryError, "out of memory"), (KeyboardInterrupt, "interrupted"), (KeyError, "report")],
)
def test_accidents_give_a_message(capsys, monkeypatch, error, message):
    def solve(*_, **__):
        raise error

    monkeypatch.setattr(sw.Problem, "solve", solve)
    assert main(["solve", "p.npz"]) == 1
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("arguments", ["--version", "--help", "solve --help", "market --help"])
def test_help_and_version(capsys, arguments):
    assert main(arguments.split()) == 0
    out = capsys.readouterr().out
    assert "sparsewlcp" in out
    assert out.isascii()


def test_json_is_strict(capsys):
    print_json({"numbers": np.array([np.nan, -np.inf, 1]), "flag": np.True_})
    assert json.loads(capsys.readouterr().out) == {"numbers": [None, None, 1], "flag": True}


def test_a_closed_pipe_is_no_failure():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "sparsewlcp", "solve", "p.npz", "--out", "x.npz"]
    assert subprocess.run(command, stdout=writer, stderr=writer).returncode == 0
    os.close(writer)
    assert Path("x.npz").exists()


def test_a_closed_pipe_on_windows_is_no_failure(monkeypatch):
    def write(_):
        raise OSError(errno.EINVAL, "Invalid argument")

    with open("out", "w") as file:
        stream = SimpleNamespace(write=write, fileno=file.fileno)
        monkeypatch.setattr(sys, "stdout", stream)
        with pytest.raises(OSError, match="Invalid argument"):
            emit(stream, "text")
        monkeypatch.setattr(sys, "platform", "win32")
        emit(stream, "text")


def test_heavy_libraries_load_only_when_used():
    heavy = {"rich", "pandas", "matplotlib", "scipy.io"}
    code = f"import sys, sparsewlcp.cli; sys.exit(sorted({heavy} & sys.modules.keys()) or 0)"
    subprocess.run([sys.executable, "-c", code], check=True)
