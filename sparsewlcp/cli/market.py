"""Find the equilibrium prices of a Fisher market or an exchange from a table of valuations."""

import argparse
import math
from functools import partial
from pathlib import Path
from typing import Any

from sparsewlcp import tables
from sparsewlcp.cli import common, division, reading
from sparsewlcp.cli.common import Exit
from sparsewlcp.cli.division import Job
from sparsewlcp.files.text import is_number
from sparsewlcp.markets import UTILITIES, ExchangeMarket, read_market
from sparsewlcp.markets.utilities import OF_EXCHANGES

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
        "--elasticity",
        type=_elasticity,
        metavar="N|FILE",
        help="of substitution, for --utility ces: one for all, or rows of buyer, elasticity",
    )
    group.add_argument(
        "--endowments",
        type=common.path,
        metavar="FILE",
        help="what each buyer owns and sells, in place of budgets and supply: a table like FILE",
    )
    division.add_flags(parser)


def run(args: argparse.Namespace) -> Exit:
    if args.utility == "ces" and args.elasticity is None:
        raise ValueError("--utility ces needs --elasticity, such as 2")
    if args.utility != "ces" and args.elasticity is not None:
        raise ValueError(f"--elasticity needs --utility ces, but the utility is {args.utility}")
    read = partial(_exchange if args.endowments else _fisher, args)
    return division.run(args, [args.budgets, args.supply, args.endowments, args.elasticity], read)


def _elasticity(text: str) -> float | Path:
    if not is_number(text):
        return common.path(text)
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"must be positive and finite: {text}")
    return float(text)


def _fisher(args: argparse.Namespace) -> Job:
    market = read_market(
        args.file, args.budgets, args.supply, args.utility, args.elasticity, **reading.options(args)
    )
    return Job(market, market.solve, market._utilities(), MEASURE, _facts(args))


def _exchange(args: argparse.Namespace) -> Job:
    for name in ("budgets", "supply", "budgets_from", "supply_from"):
        if getattr(args, name) is not None:
            flag = common.flag(name)
            raise ValueError(f"--endowments gives the budgets and the supply, so leave out {flag}")
    if args.utility not in OF_EXCHANGES:
        wanted = "linear, ces or cobb-douglas utilities"
        raise ValueError(f"--endowments needs {wanted}, but --utility is {args.utility}")
    files = {"endowment": args.endowments, "elasticity": args.elasticity}
    table, found = tables.read_files(args.file, files, **reading.options(args))
    market = ExchangeMarket(table, found["endowment"], args.utility, found["elasticity"])
    is_linear = args.utility == "linear"
    kind = "a linear exchange" if is_linear else f"an exchange with {market._utilities()}"
    return Job(market, market.solve, kind, MEASURE, _facts(args))


def _facts(args: argparse.Namespace) -> dict[str, Any]:
    elasticity = {} if args.elasticity is None else {"elasticity": args.elasticity}
    return {"utility": args.utility} | elasticity
