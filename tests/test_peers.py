"""The race against other solvers fails only by a fault of ours."""

import json
import os
import sys
from functools import partial

import numpy as np
import pytest

import sparsewlcp as sw
from asv_benchmarks.peers import __main__ as command
from asv_benchmarks.peers.race import OURS, ours, race
from asv_benchmarks.peers.rows import Row


def faulty():
    """Defined in here, so that another process gets them by value."""
    return {
        "missing": lambda _: __import__("no_such_solver"),
        "crashes": lambda _: os.abort,
        "wrong": lambda problem: partial(np.zeros, problem.n),
        "misshapen": lambda _: partial(np.zeros, 7),
    }


@pytest.mark.parametrize("we_fail", [False, True])
def test_only_a_fault_of_ours_fails_the_race(we_fail, monkeypatch, tmp_path, capsys):
    solvers = {OURS: faulty()["wrong"]} if we_fail else {OURS: ours, **faulty()}
    runs = race(sw.Problem(np.eye(2), -1), solvers, limit=10, rounds=1, cull=True)
    monkeypatch.setitem(command.TABLE, "dense", lambda _: [Row.against_fastest("tiny", runs)])
    monkeypatch.setattr(sys, "argv", ["peers", "dense", "--out", str(tmp_path)])
    assert command.main() == we_fail
    assert "no peer gave an answer" in capsys.readouterr().out
    [row] = json.loads((tmp_path / "peers.json").read_text())["rows"]
    assert all(bool(run["fault"]) == (we_fail or name != OURS) for name, run in row["runs"].items())
