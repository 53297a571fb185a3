"""Rerun Tables 3 and 4 and Figure 1 of Chi, Yang and Chen beside the published results."""

import argparse
import math
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from sparsewlcp.cli import common
from sparsewlcp.cli.common import Exit
from sparsewlcp.cli.terminal import complain, live_status, plain, show
from sparsewlcp.files.labels import counted
from sparsewlcp.files.output import whole_or_nothing
from sparsewlcp.paper import layout, rerun
from sparsewlcp.paper.figure import figure_1
from sparsewlcp.problem.result import Result


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--full",
        action="store_true",
        help=f"run every size, which takes minutes (default: n up to {rerun.QUICK_SIZE})",
    )
    parser.add_argument("--backend", default="auto", **common.SOLVER_FLAGS["backend"])
    parser.add_argument(
        "--plot", type=common.path, metavar="FILE", help="draw Figure 1 (.png, .pdf, .svg)"
    )
    parser.add_argument("--json", action="store_true", help="print every run as JSON")
    parser.add_argument("--quiet", action="store_true", help="show no progress")


def run(args: argparse.Namespace) -> Exit:
    outputs = common.plan_outputs([], args.plot, inputs=[])
    first = rerun.rerun_problem_1(args.backend)
    cells = rerun.cells(math.inf if args.full else rerun.QUICK_SIZE)
    outcomes = []
    with live_status("Problem 1", args.quiet) as update:
        for count, cell in enumerate(cells, 1):
            update(f"Run {count} of {len(cells)}: Problem {cell.problem}, n = {cell.n}")
            outcomes.append(rerun.rerun(cell, args.backend))
    if args.plot:
        with whole_or_nothing(*outputs) as drafts:
            figure_1(first).savefig(drafts[0])

    if args.json:
        common.print_json(_summary(first, outcomes) | {"files": outputs})
    else:
        _show(first, outcomes)
    if unsolved := sum(not outcome.solved for outcome in outcomes) + (not first.success):
        complain("not solved", f"{counted(unsolved, 'run')}; try another --backend")
    return Exit.UNSOLVED if unsolved else Exit.SOLVED


def _summary(first: Result, outcomes: list[rerun.Outcome]) -> dict[str, Any]:
    paper = {"paper_iterations": rerun.PROBLEM_1_ITERATIONS, "paper_x": rerun.PROBLEM_1_SOLUTION}
    return {
        "problem_1": common.result_summary(first) | {"x": first.x} | paper,
        "runs": [run.pop("cell") | run for run in map(asdict, outcomes)],
    }


def _show(first: Result, outcomes: list[rerun.Outcome]) -> None:
    from rich import box
    from rich.table import Column, Table

    def row(source: str, iterations: int, x: Iterable[float]) -> list[str]:
        return [source, str(iterations), *(f"{entry:.7f}" for entry in x)]

    problem_1 = [
        ["", "iterations", "x1", "x2", "x3"],
        row("paper", rerun.PROBLEM_1_ITERATIONS, rerun.PROBLEM_1_SOLUTION),
        row("ours", first.iterations, first.x),
    ]
    for title, (header, *rows) in ({"Problem 1": problem_1} | layout.tables(outcomes)).items():
        columns = (Column(name, justify="right") for name in header)
        table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for entries in rows:
            table.add_row(*entries)
        show(plain(title, "bold"), table, "")
    show(layout.LEGEND)
