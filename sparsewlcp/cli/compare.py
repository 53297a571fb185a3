"""Measure backends and methods on problems, markets, folders of them, or gallery families."""

import argparse
import sys
from dataclasses import asdict

from sparsewlcp import plots
from sparsewlcp.cli import common
from sparsewlcp.cli.common import Exit
from sparsewlcp.cli.terminal import complain, emit
from sparsewlcp.comparison import Comparison, report
from sparsewlcp.comparison.families import FAMILIES
from sparsewlcp.comparison.study import METHOD, TIME_LIMIT, Study
from sparsewlcp.files.checks import extension
from sparsewlcp.files.output import whole_or_nothing
from sparsewlcp.solver.portfolio import METHODS


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "subjects",
        nargs="+",
        metavar="SUBJECT",
        help=f"a problem or market file, a folder of such, or one of {', '.join(FAMILIES)}",
    )
    group = parser.add_argument_group("study")
    group.add_argument(
        "--sizes",
        type=_sizes,
        action="extend",
        metavar="N,...",
        help="for a family: about how many unknowns, such as 1000,1e4,1e5",
    )
    for name, about in (
        ("backend", f"any of {common.BACKEND_HELP} (default: all)"),
        ("method", f"any of {', '.join(METHODS)} (default: {METHOD})"),
    ):
        group.add_argument(
            f"--{name}",
            dest=f"{name}s",
            type=lambda text: [name.strip() for name in text.split(",")],
            action="extend",
            metavar="NAME,...",
            help=about,
        )
    about = "time each solve so often (default: up to 10 times, within a second)"
    group.add_argument("--repeats", type=int, metavar="N", help=about)
    group.add_argument(
        "--time-limit",
        type=float,
        default=TIME_LIMIT,
        metavar="SECONDS",
        help="for each solve (default: %(default)g)",
    )
    common.add_solver_flags(parser, omit=("backend", "method", "time_limit"))
    group = common.add_output_flags(
        parser,
        out=("FILE", "write the rows (.csv, .json, .tex); may be repeated"),
        plot="time against n",
        several=True,
    )
    about = "draw a performance profile of the times (.png, .pdf, .svg)"
    group.add_argument("--profile", type=common.path, metavar="FILE", help=about)


def run(args: argparse.Namespace) -> Exit:
    options = common.solver_options(args)
    for table in (tables := args.out or []):
        extension(table, report.EXTENSIONS)
    if args.profile:
        plots.check_can_draw(args.profile)
    study = Study(args.subjects, args.sizes, args.backends, args.methods, args.repeats, **options)
    files = [*tables, args.profile] if args.profile else tables
    common.plan_outputs(files, args.plot, [case.path for case in study.cases])

    comparison = study.run(lambda line: None if args.quiet else emit(sys.stderr, f"{line}\n"))
    # The rows come first, so that they outlast a failure or a second Ctrl-C while drawing.
    if args.json:
        common.print_json([asdict(row) for row in comparison.rows])
    elif comparison.rows and not args.quiet:
        emit(sys.stderr, "\n")
        emit(sys.stdout, f"{comparison}\n")
    if comparison.rows:
        for table in tables:
            comparison.write(table)
        for file, draw in (args.profile, comparison.profile), (args.plot, comparison.figure):
            if file:
                with whole_or_nothing(file) as (draft,):
                    draw().savefig(draft)

    complaint = _unsolved(comparison) if comparison.complete else study.interruption(comparison)
    if complaint:
        complain("not solved", complaint)
    return Exit.UNSOLVED if complaint else Exit.SOLVED


def _unsolved(comparison: Comparison) -> str:
    solved = {(row.problem, row.n) for row in comparison.rows if row.success}
    left = list(dict.fromkeys(c for r in comparison.rows if (c := (r.problem, r.n)) not in solved))
    if not left:
        return ""
    (name, n), more = left[0], f", nor {len(left) - 1:,} more" * (len(left) > 1)
    which = name if n is None else f"the problem with n = {n:,} ({name})"
    return f"no backend solved {which}{more}"


def _sizes(text: str) -> list[int]:
    try:
        sizes = [float(size) for size in text.split(",")]
        if all(size.is_integer() for size in sizes):
            return [int(size) for size in sizes]
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected whole numbers such as 1000,1e4, not {text!r}")
