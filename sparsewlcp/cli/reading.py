"""The flags that say how a table is read, and the reader's advice in terms of them."""

import argparse
import csv
import io
import shlex
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sparsewlcp.cli.common import flag
from sparsewlcp.tables.diagnostics import Diagnostic, Refusal
from sparsewlcp.tables.options import CHOICES

YES_OR_NO = {"action": argparse.BooleanOptionalAction}
NAME, NAMES = {"metavar": "NAME"}, {"metavar": "NAME,...", "action": "append"}
FLAGS: dict[str, dict[str, Any]] = {
    "layout": {"help": "a row per valuation, a row per buyer, or that without a column of buyers"},
    "columns": {"metavar": "BUYER,GOOD,VALUE", "help": "the columns of a long table"},
    "header": YES_OR_NO | {"help": "whether the columns have names"},
    "skip": {"type": int, "metavar": "N", "help": "how many rows stand above the table"},
    "transposed": YES_OR_NO | {"help": "whether the rows are goods"},
    "buyers_from": NAME | {"help": "the column of buyers"},
    "budgets_from": NAME | {"help": "the column, row or sheet of budgets"},
    "supply_from": NAME | {"help": "the row, column or sheet of supply"},
    "ignore": NAMES | {"help": "rows and columns to leave out"},
    "keep": NAMES | {"help": "rows and columns that are buyers or goods, whatever they look like"},
    "words": NAMES | {"metavar": "WORD=N,...", "help": "such as yes=2,maybe=1,no=0"},
    "spellings": {"help": "what to do with labels that differ only in case or spacing"},
    "duplicates": {"help": "what to do with a pair that has two values (default: error)"},
    "delimiter": {"metavar": "TEXT", "help": "such as ';', '::', tab or space"},
    "decimal": {"metavar": "MARK", "help": "'.' or ','"},
    "encoding": NAME | {"help": "such as utf-8 or cp1252"},
    "sheet": NAME | {"help": "the sheet of a workbook, or the variable of a .mat or .npz file"},
}


def add_flags(parser: argparse.ArgumentParser) -> None:
    about = "Needed only where a message asks. A column is a name, or a position from 1."
    group = parser.add_argument_group("reading", about)
    for name, settings in FLAGS.items():
        group.add_argument(flag(name), choices=CHOICES.get(name), **settings)


def options(args: argparse.Namespace) -> dict[str, Any]:
    """Those that were given. A flag that is repeated adds to its list."""
    given = {name: value for name in FLAGS if (value := getattr(args, name)) is not None}
    return {name: ",".join(v) if isinstance(v, list) else v for name, v in given.items()}


@contextmanager
def diagnostics_in_flags() -> Iterator[list[str]]:
    """Collect the warnings of the block, and reword any refusal."""
    diagnostics: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            yield diagnostics
    except Refusal as error:
        raise ValueError(error.worded(spelled)) from None
    messages = (each.message for each in caught)
    diagnostics += (m.worded(spelled) if isinstance(m, Diagnostic) else str(m) for m in messages)


def spelled(name: str, value: Any) -> str:
    """An option as it is typed in a shell."""
    if isinstance(value, bool):
        return flag(name if value else f"no_{name}")
    if isinstance(value, dict):
        value = [f"{word}={'N' if worth is ... else worth}" for word, worth in value.items()]
    if isinstance(value, list):
        csv.writer(line := io.StringIO(), lineterminator="").writerow(value)
        value = line.getvalue()
    text = FLAGS[name]["metavar"] if value is ... else shlex.quote(str(value))
    return flag(name) + ("=" if str(value).startswith("-") else " ") + text
