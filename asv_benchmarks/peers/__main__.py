"""Race other solvers: print a table as Markdown, save it as JSON, and draw the scaling plot.

By default it runs a selection that takes about ten minutes. The exit code is 1 only if sparsewlcp
failed to solve a problem accurately; a peer that fails or is missing has a note in its place.
"""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

from asv_benchmarks.peers.cases import Cases
from asv_benchmarks.peers.choice import RESULTS, auto_against_best
from asv_benchmarks.peers.rows import HEADER
from asv_benchmarks.peers.scaling import scaling
from sparsewlcp.comparison.figure import scaling_figure
from sparsewlcp.files.output import whole_or_nothing

TABLE = {
    "obstacles": Cases.obstacles,
    "other-obstacles": Cases.other_obstacles,
    "large-obstacles": Cases.large_obstacles,
    "american-put": Cases.american_put,
    "dense": Cases.dense,
    "games": Cases.games,
    "large-games": Cases.large_games,
    "friction": Cases.friction,
    "movietweetings": Cases.movietweetings,
    "markets": Cases.markets,
    "million": Cases.million,
    "giant-trees": Cases.giant_trees,
    "ten-million": Cases.ten_million,
    "caps": Cases.caps,
    "matching": Cases.matching,
    "exchange": Cases.exchange,
    "power-markets": Cases.power_markets,
    "cvxpy": Cases.cvxpy,
    "pyomo": Cases.pyomo,
    "nonlinear": Cases.nonlinear,
    "nonlinear-memory": Cases.nonlinear_memory,
    "nonlinear-pyomo": Cases.nonlinear_pyomo,
    "ces": Cases.ces,
    "maros-meszaros": lambda cases: cases.public_programs("maros-meszaros"),
    "netlib": lambda cases: cases.public_programs("netlib"),
    "auto": lambda _: auto_against_best(),
}
CASES = [*TABLE, "scaling"]
DEFAULT = [
    "obstacles",
    "american-put",
    "dense",
    "games",
    "power-markets",
    "maros-meszaros",
    "netlib",
]
ROUNDS = {"maros-meszaros": 1, "netlib": 1}  # for a whole set, in whose mean the noise cancels


def main() -> int:
    args = _arguments()
    shrink = 10 if args.quick else 1
    print(HEADER)
    report: dict[str, Any] = {"rows": []}
    unsolved = False
    for name in args.cases:
        cases = Cases(args.time_limit, args.rounds or ROUNDS.get(name, 3), shrink)
        for row in TABLE[name](cases) if name in TABLE else ():
            print(row.markdown(), flush=True)
            report["rows"].append(row.record())
            unsolved |= row.unsolved
    args.out.mkdir(parents=True, exist_ok=True)
    if "scaling" in args.cases:
        report["scaling"] = scaling(args.time_limit, shrink)
        with whole_or_nothing(args.out / "scaling.png") as (draft,):
            scaling_figure(report["scaling"]).savefig(draft)
    with whole_or_nothing(args.out / "peers.json") as (draft,):
        draft.write_text(json.dumps(report, indent=2) + "\n")
    return int(unsolved)


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m asv_benchmarks.peers", description=__doc__)
    add = parser.add_argument
    add(
        "cases",
        nargs="*",
        default=DEFAULT,
        metavar="CASE",
        help=f"all, or any of {', '.join(CASES)}",
    )
    add("--rounds", type=int, help="in which the solvers take turns: 3, and 1 for a public set")
    add("--time-limit", type=float, default=10, help="stop a peer after this many seconds")
    add("--quick", action="store_true", help="smaller problems, to try the tools")
    add("--out", type=Path, default=RESULTS.with_name("peers"), help="the folder for the files")
    args = parser.parse_args()
    args.cases = CASES if "all" in args.cases else args.cases
    if unknown := set(args.cases) - set(CASES):
        parser.error(f"unknown case {min(unknown)}; choose from {', '.join(CASES)}")
    if not ((args.rounds is None or args.rounds > 0) and args.time_limit > 0):
        parser.error("--rounds and --time-limit must be positive")
    return args


if __name__ == "__main__":
    sys.exit(main())
