"""Measure every backend on a problem, a market or a gallery family."""

import argparse
import sys
from dataclasses import asdict
from pathlib import Path

from sparsewlcp.backends import BACKENDS
from sparsewlcp.cli import common
from sparsewlcp.cli.common import Exit
from sparsewlcp.cli.terminal import complain, emit, live_status
from sparsewlcp.comparison import Comparison, report
from sparsewlcp.comparison.families import FAMILIES
from sparsewlcp.comparison.study import METHOD, TIME_LIMIT, trials
from sparsewlcp.files.checks import extension
from sparsewlcp.files.output import whole_or_nothing


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "subject",
        metavar="FILE-or-FAMILY",
        help=f"a file that solve or market reads, or one of {', '.join(FAMILIES)}",
    )
    group = parser.add_argument_group("study")
    group.add_argument(
        "--sizes",
        type=_sizes,
        action="extend",
        metavar="N,...",
        help="for a family: about how many unknowns, such as 1000,1e4,1e5",
    )
    group.add_argument(
        "--backend",
        dest="backends",
        type=lambda text: text.split(","),
        action="extend",
        metavar="NAME,...",
        help=f"any of {', '.join(BACKENDS)} (default: all)",
    )
    group.add_argument(
        "--time-limit",
        type=float,
        default=TIME_LIMIT,
        metavar="SECONDS",
        help="for each solve (default: %(default)g)",
    )
    group.add_argument(
        "--whole",
        action="store_true",
        help="hand each backend the whole Newton matrix, with nothing presolved or eliminated",
    )
    common.add_solver_flags(parser, omit=("backend", "time_limit"), method=METHOD)
    common.add_output_flags(
        parser, out=("FILE", "write the rows (.csv, .json)"), plot="time against n"
    )


def run(args: argparse.Namespace) -> Exit:
    options = common.solver_options(args)
    if args.out:
        extension(args.out, report.EXTENSIONS)
    inputs = [Path(args.subject)]
    outputs = common.plan_outputs([args.out] if args.out else [], args.plot, inputs)

    rows = []
    with live_status(f"Comparing on {args.subject}", args.quiet) as update:
        for row in trials(args.subject, args.sizes, args.backends, args.whole, **options):
            rows.append(row)
            update(f"Comparing: {len(rows)} done, the last {row.backend} at n = {row.n:,}")
    comparison = Comparison(args.subject, tuple(rows))
    with whole_or_nothing(*outputs) as drafts:
        if args.out:
            comparison.write(drafts[0])
        if args.plot:
            comparison.figure().savefig(drafts[-1])

    if args.json:
        common.print_json([asdict(row) for row in rows])
    elif not args.quiet:
        emit(sys.stdout, f"{comparison}\n")
    if unsolved := {row.n for row in rows} - {row.n for row in rows if row.success}:
        complain("not solved", f"no backend solved the problem with n = {min(unsolved):,}")
    return Exit.UNSOLVED if unsolved else Exit.SOLVED


def _sizes(text: str) -> list[int]:
    try:
        sizes = [float(size) for size in text.split(",")]
        if all(size.is_integer() for size in sizes):
            return [int(size) for size in sizes]
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected whole numbers such as 1000,1e4, not {text!r}")
