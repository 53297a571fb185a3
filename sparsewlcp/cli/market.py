"""Find the equilibrium prices of a Fisher market or an exchange from a table of valuations."""

import argparse
from functools import partial

from sparsewlcp import tables
from sparsewlcp.cli import common, division, reading
from sparsewlcp.cli.common import Exit
from sparsewlcp.cli.division import Job
from sparsewlcp.markets import UTILITIES, ExchangeMarket, read_market

MEASURE = "clearing, budgets and regret"


def configure(parser: argparse.ArgumentParser) -> None:
    division.add_file(parser)
    group = parser.add_argument_group("market")
    division.add_amounts(group, "--budgets", "buyer, budget")
    division.add_amounts(group, "--supply", "good, supply")
    group.add_argument(
        "--utility",
        choices=UTILITIES,
        default="linear",
        metavar="NAME",
        help="%(choices)s (default: linear)",
    )
    group.add_argument(
        "--endowments",
        type=common.path,
        metavar="FILE",
        help="what each buyer owns and sells, in place of budgets and supply: a table like FILE",
    )
    division.add_flags(parser)


def run(args: argparse.Namespace) -> Exit:
    read = partial(_exchange if args.endowments else _fisher, args)
    return division.run(args, [args.budgets, args.supply, args.endowments], read)


def _fisher(args: argparse.Namespace) -> Job:
    market = read_market(
        args.file, args.budgets, args.supply, args.utility, **reading.options(args)
    )
    return Job(
        market, market.solve, f"{args.utility} utilities", MEASURE, {"utility": args.utility}
    )


def _exchange(args: argparse.Namespace) -> Job:
    for name in ("budgets", "supply", "budgets_from", "supply_from"):
        if getattr(args, name):
            flag = common.flag(name)
            raise ValueError(f"--endowments gives the budgets and the supply, so leave out {flag}")
    if args.utility != "linear":
        raise ValueError(f"--endowments needs linear utilities, but --utility is {args.utility}")
    files = {"endowment": args.endowments}
    table, owned = tables.read_files(args.file, files, **reading.options(args))
    market = ExchangeMarket(table, owned["endowment"])
    return Job(market, market.solve, "a linear exchange", MEASURE, {"utility": args.utility})
