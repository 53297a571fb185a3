"""What `market` and `share` have in common: read, solve, write the tables, and report."""

import argparse
import math
import os
import sys
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sparsewlcp import plots
from sparsewlcp.cli import common, reading
from sparsewlcp.cli.common import Exit
from sparsewlcp.cli.terminal import complain, live_status, plain, show, show_summary
from sparsewlcp.files.equilibrium import TABLES, draft_tables
from sparsewlcp.files.labels import counted, shortened
from sparsewlcp.files.output import whole_or_nothing
from sparsewlcp.files.text import is_number
from sparsewlcp.markets.data import LabelledValues
from sparsewlcp.markets.equilibrium import Division
from sparsewlcp.problem.result import Record

DEAREST, LABEL_WIDTH, BAR_WIDTH = 10, 32, 24


class Job(NamedTuple):
    market: LabelledValues
    solve: Callable[..., Division[Any]]
    kind: str  # of market, for the summary
    measure: str  # what its error is the worst of
    facts: dict[str, Any]  # for JSON


def add_file(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        type=common.path,
        metavar="FILE",
        help="rows of buyer, good, value; or a row per buyer and a column per good; - for stdin",
    )


def add_amounts(group: argparse._ActionsContainer, flag: str, rows: str) -> None:
    about = f"one number for all, or rows of {rows} (default: as in the valuations file, or 1)"
    group.add_argument(flag, type=_file_or_number, metavar="N|FILE", help=about)


def _file_or_number(text: str) -> float | Path:
    return common.path(text) if os.path.isfile(text) else number_or_path(text)


def number_or_path(text: str, signed: bool = False) -> float | Path:
    if not is_number(text):
        return common.path(text)
    if not (math.isfinite(number := float(text)) if signed else (number := float(text)) >= 0):
        raise argparse.ArgumentTypeError(f"must be {'finite' if signed else '0 or more'}: {text}")
    return number


def add_flags(parser: argparse.ArgumentParser, omit: Collection[str] = ()) -> None:
    reading.add_flags(parser)
    common.add_solver_flags(parser, omit)
    common.add_output_flags(
        parser, out=("DIR", f"write {', '.join(TABLES)}"), plot="prices, utilities, convergence"
    )


def run(args: argparse.Namespace, inputs: list[Any], read: Callable[[], Job]) -> Exit:
    options = common.solver_options(args)
    tables = [args.out / name for name in TABLES] if args.out else []
    outputs = common.plan_outputs(tables, args.plot, [args.file, *inputs], args.out)

    with (
        live_status(f"Reading {args.file}", args.quiet),
        reading.diagnostics_in_flags() as diagnostics,
    ):
        job = read()
    for diagnostic in diagnostics:
        complain("warning", diagnostic)
    if left_out := job.market.warning:
        complain("warning", f"{left_out}; if that is wrong, correct the data")
        diagnostics = [*diagnostics, left_out]
    with live_status("Solving", args.quiet) as update, common.options_as_flags():
        answer = job.solve(**options, callback=lambda record: update(_progress(record)))
        written = outputs if answer.success else []
        if written:
            update("Writing")
            with whole_or_nothing(*written) as drafts:
                if tables:
                    draft_tables(answer, *drafts[: len(tables)])
                if args.plot:
                    plots.market_figure(answer).savefig(drafts[-1])

    if args.json:
        common.print_json(_summary(job, answer, diagnostics) | {"files": written})
    elif not args.quiet:
        _show(job, answer, "nothing" if outputs and not written else ", ".join(map(str, written)))
    return common.conclude(answer.result, answer.success)


def _progress(record: Record) -> str:
    return f"Solving: iteration {record.iteration}, gap {record.gap:.1e}, {record.seconds:.1f} s"


def _dearest(answer: Division[Any]) -> list[tuple[str, float]]:
    order = np.argsort(-answer.prices, kind="stable")
    order = order[np.isfinite(answer.prices[order])][: DEAREST if answer.success else 0]
    return [(str(answer.market.goods[j]), float(answer.prices[j])) for j in order]


def _summary(job: Job, answer: Division[Any], diagnostics: list[str]) -> dict[str, Any]:
    market = job.market
    return common.result_summary(answer.result) | {
        "success": answer.success,
        "error": answer.error,
        **job.facts,
        "buyers": len(market.buyers),
        "goods": len(market.goods),
        "valuations": market.values.nnz,
        "read_as": market.description,
        "warning": "; ".join(diagnostics) or None,
        "dearest": [{"good": good, "price": price} for good, price in _dearest(answer)],
    }


def _show(job: Job, answer: Division[Any], wrote: str) -> None:
    market = job.market
    counts = (*market.values.shape, market.values.nnz)
    size = ", ".join(map(counted, counts, ("buyer", "good", "valuation")))
    facts = {
        "market": f"{size}, {job.kind}",
        "read as": market.description,
        "solver": common.solver_line(answer.result),
        "error": f"{answer.error:.1e} (the worst of {job.measure})",
        "wrote": wrote,
    }
    show_summary(answer.result.status, answer.success, facts)
    if dearest := _dearest(answer):
        few = len(market.goods) <= DEAREST
        _show_prices(dearest, answer.PRICES if few else "Dearest goods")


def _show_prices(prices: list[tuple[str, float]], title: str) -> None:
    from rich.table import Column, Table

    stroke = "━" if str(getattr(sys.stdout, "encoding", "")).lower().startswith("utf") else "="
    table = Table.grid(
        Column(overflow="fold"),
        Column(justify="right", no_wrap=True),
        Column(style="cyan", overflow="crop"),
        padding=(0, 2),
    )
    positive = [price for _, price in prices if price > 0] or [1.0]
    highest, decimals = positive[0], max(2, 4 - math.floor(math.log10(positive[-1])))
    form = f",.{decimals}f" if decimals <= 9 and highest < 1e12 else ".4e"
    for good, price in prices:
        bar = stroke * round(BAR_WIDTH * (price / highest))
        table.add_row(plain("  " + shortened(good, LABEL_WIDTH)), format(price, form), bar)
    show("", plain(title, "bold"), table)
