"""Find the equilibrium prices of a Fisher market from a table of valuations."""

import argparse
import math
import sys
from typing import Any

import numpy as np

from sparsewlcp import plots
from sparsewlcp.cli import common, reading
from sparsewlcp.cli.common import Exit
from sparsewlcp.cli.terminal import complain, live_status, plain, show, show_summary
from sparsewlcp.files.equilibrium import TABLES, draft_tables
from sparsewlcp.files.labels import counted, shortened
from sparsewlcp.files.output import whole_or_nothing
from sparsewlcp.markets import UTILITIES, Equilibrium, FisherMarket, read_market
from sparsewlcp.result import Record

DEAREST, LABEL_WIDTH, BAR_WIDTH = 10, 32, 24


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        type=common.path,
        metavar="FILE",
        help="rows of buyer, good, value; or a row per buyer and a column per good; - for stdin",
    )
    group = parser.add_argument_group("market")
    for name, rows in (("--budgets", "buyer, budget"), ("--supply", "good, supply")):
        group.add_argument(
            name,
            type=common.path,
            metavar="FILE",
            help=f"rows of {rows} (default: those in the valuations file, or 1 each)",
        )
    group.add_argument(
        "--utility",
        choices=UTILITIES,
        default="linear",
        metavar="NAME",
        help="%(choices)s (default: linear)",
    )
    reading.add_flags(parser)
    common.add_solver_flags(parser)
    common.add_output_flags(
        parser, out=("DIR", f"write {', '.join(TABLES)}"), plot="prices, utilities, convergence"
    )


def run(args: argparse.Namespace) -> Exit:
    options = common.solver_options(args)
    tables = [args.out / name for name in TABLES] if args.out else []
    inputs = [args.file, args.budgets, args.supply]
    outputs = common.plan_outputs(tables, args.plot, inputs, args.out)

    with live_status(f"Reading {args.file}", args.quiet):
        market, doubts = _read(args)
    for doubt in doubts:
        complain("warning", doubt)
    with live_status("Solving", args.quiet) as update:
        eq = market.solve(**options, callback=lambda record: update(_progress(record)))
        written = outputs if eq.success else []
        if written:
            update("Writing")
            with whole_or_nothing(*written) as drafts:
                if tables:
                    draft_tables(eq, *drafts[: len(tables)])
                if args.plot:
                    plots.market_figure(eq).savefig(drafts[-1])

    if args.json:
        common.print_json(_summary(eq, doubts) | {"files": written})
    elif not args.quiet:
        _show(eq, "nothing" if outputs and not written else ", ".join(map(str, written)))
    return common.conclude(eq.result, eq.success)


def _read(args: argparse.Namespace) -> tuple[FisherMarket, list[str]]:
    """The market, and the warnings about it."""
    with reading.doubts_in_flags() as doubts:
        options = reading.options(args)
        market = read_market(args.file, args.budgets, args.supply, args.utility, **options)
    return market, [*doubts, market.warning] if market.warning else doubts


def _progress(record: Record) -> str:
    return f"Solving: iteration {record.iteration}, gap {record.gap:.1e}, {record.seconds:.1f} s"


def _dearest(eq: Equilibrium) -> list[tuple[str, float]]:
    order = np.argsort(-eq.prices, kind="stable")[: DEAREST if eq.success else 0]
    return [(str(eq.market.goods[j]), float(eq.prices[j])) for j in order]


def _summary(eq: Equilibrium, doubts: list[str]) -> dict[str, Any]:
    market = eq.market
    return common.result_summary(eq.result) | {
        "success": eq.success,
        "error": eq.error,
        "utility": market.utility,
        "buyers": len(market.buyers),
        "goods": len(market.goods),
        "valuations": market.values.nnz,
        "read_as": market.description,
        "warning": "; ".join(doubts) or None,
        "dearest": [{"good": good, "price": price} for good, price in _dearest(eq)],
    }


def _show(eq: Equilibrium, wrote: str) -> None:
    market = eq.market
    counts = (*market.values.shape, market.values.nnz)
    size = ", ".join(map(counted, counts, ("buyer", "good", "valuation")))
    facts = {
        "market": f"{size}, {market.utility} utilities",
        "read as": market.description,
        "solver": common.solver_line(eq.result),
        "error": f"{eq.error:.1e} (the worst of clearing, budgets and regret)",
        "wrote": wrote,
    }
    show_summary(eq.result.status, eq.success, facts)
    if dearest := _dearest(eq):
        _show_prices(dearest, "Prices" if len(market.goods) <= DEAREST else "Dearest goods")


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
