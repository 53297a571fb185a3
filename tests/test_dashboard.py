"""The dashboard is built as a user builds it, and opened in Chromium with no network."""

import json
import os
import re
import shutil
import subprocess
import sys
from io import BytesIO
from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

import sparsewlcp as sw
from asv_benchmarks import browser

pytestmark = pytest.mark.skipif(
    not (shutil.which("npm") and any(map(shutil.which, browser.NAMES))),
    reason="needs npm and Chromium",
)

BENCHMARK = "paper.weighted_obstacle_2d"
GRAPH = f"#{BENCHMARK}.time_cpu?x-axis=n&y-axis-scale=log"
# Those of superlu and gmres, on the first page and in asv's own graphs.
COLOURS = {"": ["#2f6db5", "#2a9d8f"], GRAPH: ["#247aad", "#988ed5"]}
LONG = 200  # pixels, which no legend, button or link is


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    clone, source = tmp_path_factory.mktemp("clone"), Path(browser.__file__).parent
    shutil.copytree(source, clone / source.name, ignore=shutil.ignore_patterns(".asv"))
    # asv would describe this machine in the home folder.
    env = {"npm_config_userconfig": str(Path.home() / ".npmrc")} | os.environ | {"HOME": str(clone)}
    for command in (
        ["git", "init", "--initial-branch=any"],
        [
            "git",
            "-c",
            "user.name=test",
            "-c",
            "user.email=",
            "commit",
            "--allow-empty",
            "-m",
            "one",
        ],
        [
            sys.executable,
            "-m",
            "asv_benchmarks.dashboard",
            "--quick",
            "--offline",
            "--bench",
            BENCHMARK,
        ],
    ):
        run = subprocess.run(command, cwd=clone, env=env, capture_output=True, text=True)
        assert run.returncode == 0, run.stdout + run.stderr
    return clone / source.name / ".asv" / "html"


def curves_drawn(site, address):
    """For each backend, whether its colour runs on, without a gap, through many columns."""
    ink = 1 - imread(BytesIO(browser.screenshot(site, address)))[..., :3]
    drawn = []
    for colour in COLOURS[address]:
        full = 1 - np.array(to_rgb(colour))
        strength = ink @ full / (full @ full)  # the edges of a line are its colour, but paler
        matches = (strength > 0.3) & (np.abs(ink - strength[..., None] * full).max(axis=2) < 0.03)
        columns = np.flatnonzero(matches.any(axis=0))
        runs = np.split(columns, np.flatnonzero(np.diff(columns) > 30) + 1)  # curves may cross
        drawn.append(max(map(len, runs)) > LONG)
    return drawn


@pytest.mark.parametrize("address", COLOURS, ids=["first page", "graph"])
def test_curves_are_drawn_and_without_results_none_is(site, address, tmp_path):
    assert curves_drawn(site, address) == [True, True]
    blank = shutil.copytree(site, tmp_path / "blank")
    for graph in blank.glob("graphs/**/*.json"):
        graph.write_text("[]")
    assert curves_drawn(blank, address) == [False, False]


def test_the_site_loads_nothing_from_elsewhere(site):
    assert not re.search(r"<(script|link)[^>]*https?:", (site / "index.html").read_text("utf-8"))


def test_the_counts_are_those_of_a_plain_solve(site):
    def tracked(figure):
        (graph,) = (g for g in site.rglob(f"{BENCHMARK}.{figure}.json") if "summary" not in g.parts)
        return json.loads(graph.read_text())[-1][1][-6]  # gmres, at the least of six sizes

    problem = sw.gallery.obstacle(32, weighted=True)
    systems = problem.solve(method="corrector-predictor", backend="gmres").systems
    assert tracked("track_factorisations") == len(systems)
    assert tracked("track_krylov_steps") == sum(system.linear_iterations for system in systems)
    assert tracked("track_fill") == max(system.factor_size for system in systems)
