"""Reading valuations: open the source, make a plan, and give the builder what the plan names."""

import warnings
from collections.abc import Collection
from functools import partial
from typing import Any

from sparsewlcp.arrays import Vector
from sparsewlcp.tables import names
from sparsewlcp.tables.amounts import one_each, read_amounts
from sparsewlcp.tables.builder import Builder, Valuations
from sparsewlcp.tables.columns import Column
from sparsewlcp.tables.doubts import Account, quoted
from sparsewlcp.tables.options import SOURCES
from sparsewlcp.tables.rules import make_plan
from sparsewlcp.tables.sample import Sample
from sparsewlcp.tables.sources import open_source
from sparsewlcp.tables.table import Entries, Table


def read_valuations(source: Any, given: Collection[str] = (), **options: Any) -> Valuations:
    """Read a file, a frame, or dicts and lists, with the options of `Reading`."""
    builder = Builder(account := Account("value", **options), given)
    table, titles, file = open_source(source, account)
    for title in titles:
        _other_sheet(file, title, builder)
    found = builder.build(table) if isinstance(table, Entries) else _read(table, builder)
    for assumption in account.assumptions:
        warnings.warn(assumption, stacklevel=3)
    return found


def _read(table: Table, builder: Builder) -> Valuations:
    account, reading = builder.account, builder.reading
    plan = make_plan(sample := Sample(table, account))
    account.notes = [str(plan), *account.notes, *["no header"] * (not sample.header)]
    # From here on the options speak of labels, and no longer of columns.
    reading.ignore = [name for name in reading.ignore if not sample.find(name)]
    reading.keep += [column.label for column in sample.asked if column]
    for kind in names.OWNERS:
        if column := sample.stated[kind]:
            reading.sources[kind] = column.label if column in plan.values else None
        for column in (column for column, why in plan.others.items() if why == kind):
            read = partial(_beside, sample, plan.labels[kind == "supply"], column, kind)
            builder.holders[kind][sample.key(column)] = read
    if any(column.truth for column in plan.values):
        reading.words = {"true": 1, "false": 0} | reading.words
    corner = "".join(column.name for column in plan.labels if column not in sample.asked)
    found = builder.build(sample.entries(plan.labels, plan.values), corner)
    if len(plan.labels) == 2 or sample.header or table.numbered:
        return found
    buyers, goods = (tuple(map(str, range(1, count + 1))) for count in found.values.shape)
    # Columns without a header went by their positions in the file.
    return found._replace(buyers=buyers) if reading.transposed else found._replace(goods=goods)


def _beside(sample: Sample, owners: Column, column: Column, kind: str, labels: Any) -> Vector:
    """Budgets or supply from a column of a long table."""
    for other in sample.columns[3 : column.position]:
        alike = other.role == names.OWNERS[kind] or {*other.words} & {*owners.words}
        if alike and len({*zip(owners.cells, other.cells, strict=True)}) > owners.count:
            raise sample.account.refusal("it has a second table beside the valuations")
    return one_each(sample.entries([owners], [column]), labels, kind, sample.account)


def _other_sheet(file: Any, title: str, builder: Builder) -> None:
    """Budgets or supply in a further sheet or variable of the same file."""
    reading, hint = builder.reading, names.mentioned(title)
    kinds = [hint] if hint else list(names.OWNERS)
    named = [k for k in kinds if reading.sources[k] is None and names.meaning(title) == (k, True)]
    if title in reading.ignore:
        reading.ignore.remove(title)
    elif kind := next((k for k in names.OWNERS if reading.sources[k] == title), "".join(named)):
        options: Any = {"sheet": title, "decimal": reading.decimal, "spellings": reading.spellings}
        builder.holders[kind][title] = partial(read_amounts, file, kind=kind, **options)
        reading.sources[kind] = None
    else:
        uses = ({SOURCES[kind]: title} for kind in kinds)
        builder.account.assume(f"{quoted(title)} is not read", {"ignore": [title]}, *uses)
