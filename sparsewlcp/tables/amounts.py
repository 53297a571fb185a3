"""Budgets, supplies and the like, matched by label to the buyers or goods of a market."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from sparsewlcp.arrays import Indices, Vector
from sparsewlcp.tables.diagnostics import Choice, ParseLog, listing, quoted
from sparsewlcp.tables.labels import Labels, as_text, label_key, loose_key
from sparsewlcp.tables.names import OWNERS, is_called
from sparsewlcp.tables.numerals import to_numbers
from sparsewlcp.tables.options import SOURCES
from sparsewlcp.tables.sample import Sample
from sparsewlcp.tables.sources import open_source
from sparsewlcp.tables.table import Entries

OWNER_OF = OWNERS | dict.fromkeys(["weight", "max_total", "disagreement", "elasticity"], "buyer")
STANDS_FOR = {"weight": "budget"}  # in the options, and in the table of valuations


def read_amounts(source: Any, labels: Sequence[Hashable], kind: str, **options: Any) -> Vector:
    """The `kind` of amount of each of `labels`, from a file, a dict or a table in memory."""
    log, role = account_of(kind, **options), STANDS_FOR.get(kind, kind)
    if isinstance(source, Mapping) or getattr(source, "ndim", 2) == 1:
        keys, cells = list(source.keys()), np.fromiter((n for _, n in source.items()), object)
        line = Entries([Labels(np.arange(len(keys)), keys)], cells, lambda k: f"entry {k + 1}")
        return one_each(line, labels, kind, log)
    if isinstance(table := open_source(source, log)[0], Entries):
        raise log.refusal(
            "it has a number for each pair", remedy=f"give one for each {OWNER_OF[kind]}"
        )
    sample = Sample(table, log, known := {*map(loose_key, labels)})
    columns, stated = [*sample.live, *sample.spare], log.reading.sources.get(role)
    if [*sample.spare.values()] == ["row numbers"] and known.isdisjoint(columns[-1].cells):
        columns.pop()  # as R writes them beside a vector
    named = [c for c in columns if kind not in OWNERS and is_called(c.name, kind)]
    named = named or [c for c in columns if c.sure and c.role == role]
    named = named if stated is None else [sample.require(stated)]
    # The labels are the column that matches best. A bare list goes with rows that are numbered.
    others = [column for column in columns if column not in named]
    others.sort(key=lambda c: (bool(c.text), c in sample.live, -c.position))  # if they match alike
    others.sort(key=lambda c: (len(known & {*map(loose_key, c.cells)}), c.role == OWNER_OF[kind]))
    owners = [others.pop()] if others and len(columns) > 1 else []
    found = named or [c for c in others if c.numbers and c in sample.live] or others
    found = [c for c in found if named or kind in OWNERS or not _is_for_another(c.name)]
    if len(found) != 1:
        choices = [{SOURCES[role]: sample.key(column)} for column in found[:4] if role in SOURCES]
        problem = f"cannot tell which column holds the {kind}, as none is named {kind}"
        raise log.refusal(problem, *choices, remedy="give it that name")
    line = sample.entries(owners, found)
    if not owners and (places(line.sides[0].names, labels, log) < 0).all():
        if (count := len(line.sides[0].names)) != len(labels):
            problem = f"it has no labels, and {count:,} rows in place of {len(labels):,}"
            raise log.refusal(problem, remedy=f"begin each row with its {OWNER_OF[kind]}")
        line.sides[0], log.assumptions = Labels(line.sides[0].codes, list(labels)), []
        log.assume(f"it has no labels, so it is read in the order {listing(labels)}")
        log.warn()
    return one_each(line, labels, kind, log)


def _is_for_another(name: str) -> bool:
    """One file may hold several kinds, so a column that is called for one holds no other."""
    return any(is_called(name, kind) for kind in OWNER_OF)


def account_of(kind: str, **options: Any) -> ParseLog:
    """For a table that holds this `kind` of number, and nothing else."""
    log = ParseLog(kind, OWNERS, **options)
    log.reading.words |= {"inf": math.inf} if kind in ("max_total", "max_each") else {}
    return log


def one_each(line: Entries, labels: Sequence[Hashable], kind: str, log: ParseLog) -> Vector:
    """The amount of each of `labels`. Among valuations it may be repeated, or left empty."""
    owners = places(line.sides[0].names, labels, log)[line.sides[0].codes]
    alone = log.topic == kind
    line, owners = (line, owners) if alone else (line.among(owners >= 0), owners[owners >= 0])
    amounts, each = to_numbers(line.values, line.place, log), np.full(len(labels) + 1, np.nan)
    filled, (codes, listed) = ~np.isnan(amounts), line.sides[0]
    each[owners[filled]] = amounts[filled]
    twice = np.bincount(owners + 1, filled)[owners + 1] > 1 if alone else each[owners] != amounts
    faults = {"is negative": (amounts < 0) & (kind != "disagreement")}
    faults |= {"is not in the valuations": owners < 0, "is given twice": twice}
    for fault, faulty in faults.items():
        if (where := np.flatnonzero(faulty & filled)).size:
            owner = f"{OWNER_OF[kind]} {quoted(listed[codes[where[0]]])}"
            subject = owner if "valuations" in fault else f"the {kind} of {owner}"
            remedy = "correct it" if fault == "is negative" else "correct or remove it"
            raise log.refusal(f"{subject} {fault}", at=line.place(where[0]), remedy=remedy)
    if missing := [labels[k] for k in np.flatnonzero(np.isnan(each[:-1])).tolist()]:
        choices: list[Choice] = []
        if log.wide and not alone and missing == [labels[-1]]:  # the corner of two margins
            crossing = (other for other in OWNERS if other not in (kind, *log.given))
            choices = [*({SOURCES[other]: labels[-1]} for other in crossing), {"ignore": missing}]
        problem = f"it has no {kind} for {OWNER_OF[kind]} {listing(missing)}"
        raise log.refusal(problem, *choices, remedy="add what is missing")
    return each[:-1]


def places(listed: Sequence[Hashable], labels: Sequence[Hashable], log: ParseLog) -> Indices:
    """Where each of `listed` stands among `labels`, or −1."""
    if not {*labels} <= {*listed}:  # ids in a file are text, and in a frame they may be numbers
        key = loose_key if log.reading.spellings == "merge" else lambda x: label_key(as_text(x))
        listed, labels = list(map(key, listed)), list(map(key, labels))
    index = {label: k for k, label in enumerate(labels)}
    return np.array([index.get(label, -1) for label in listed], int)
