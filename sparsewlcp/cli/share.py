"""Share out goods for the greatest Nash welfare, within caps and perhaps in whole units."""

import argparse
from functools import partial
from typing import Any

from sparsewlcp import tables
from sparsewlcp.cli import common, division, reading
from sparsewlcp.cli.common import Exit
from sparsewlcp.cli.division import Job
from sparsewlcp.markets import NashWelfare, Shares
from sparsewlcp.markets.nash.shares import in_whole_units, require_whole

LIMITS = {
    "supply": "of each good, or rows of good, supply (default: as in the valuations file, or 1)",
    "max_each": "the most that a buyer may get of one good, or a table of buyer, good, cap",
    "max_total": "the most that a buyer may get in all, or rows of buyer, max_total",
    "disagreement": "the utility that a buyer must exceed, or rows of buyer, disagreement",
}


def configure(parser: argparse.ArgumentParser) -> None:
    division.add_file(parser)
    group = parser.add_argument_group("shares")
    division.add_amounts(group, "--weights", "buyer, weight")
    for name, about in LIMITS.items():
        kind = partial(division.number_or_path, signed=name == "disagreement")
        group.add_argument(common.flag(name), type=kind, metavar="N|FILE", help=about)
    about = "round to whole units; nobody loses more than its best single unit"
    group.add_argument("--whole", dest="units", action="store_true", help=about)
    division.add_flags(parser, omit=["whole"])


def run(args: argparse.Namespace) -> Exit:
    given = {"weight": args.weights} | {name: getattr(args, name) for name in LIMITS}
    return division.run(args, [*given.values()], partial(_read, args, given))


def _read(args: argparse.Namespace, given: dict[str, Any]) -> Job:
    table, found = tables.read_files(args.file, given, **reading.options(args))
    welfare = NashWelfare(table, found.pop("weight"), **found)
    if args.units:
        require_whole(welfare._program(), welfare.buyers, welfare.goods)

    def solve(**options: Any) -> Shares:
        shares = welfare.solve(**options)
        return in_whole_units(shares) if args.units and shares.success else shares

    kind = "Nash welfare" + " in whole units" * args.units
    measure = "caps, clearing and regret" + ", before rounding" * args.units
    return Job(welfare, solve, kind, measure, {"whole": args.units})
