"""Reading valuations: open the source, make a plan, and give the builder what the plan names."""

from collections.abc import Collection
from functools import partial
from typing import Any

from sparsewlcp.arrays import Vector
from sparsewlcp.tables import names
from sparsewlcp.tables.amounts import one_each, read_amounts
from sparsewlcp.tables.builder import Builder, Valuations
from sparsewlcp.tables.columns import Column
from sparsewlcp.tables.diagnostics import ParseLog, listing
from sparsewlcp.tables.rules import make_plan
from sparsewlcp.tables.sample import Sample
from sparsewlcp.tables.sources import open_source
from sparsewlcp.tables.table import Entries, Table


def read_valuations(source: Any, given: Collection[str] = (), **options: Any) -> Valuations:
    """Read a file, a frame, or dicts and lists, with the options of `Reading`."""
    found = read_table(source, log := ParseLog("value", given, **options))
    log.warn()
    return found


def read_table(source: Any, log: ParseLog) -> Valuations:
    builder = Builder(log)
    table, titles = open_source(source, log)
    _other_sheets(titles, builder)
    return builder.build(table) if isinstance(table, Entries) else _read(table, builder)


def _read(table: Table, builder: Builder) -> Valuations:
    log, reading = builder.log, builder.reading
    plan = make_plan(sample := Sample(table, log))
    log.notes = [str(plan), *log.notes, *["no header"] * (not sample.header)]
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
            raise sample.log.refusal(
                "it has a second table beside the valuations",
                remedy="give it a sheet or a file of its own",
            )
    return one_each(sample.entries([owners], [column]), labels, kind, sample.log)


def _other_sheets(titles: list[str], builder: Builder) -> None:
    """Budgets or supply in further sheets or variables of the same file."""
    log, reading, unread = builder.log, builder.reading, []
    ignored, reading.ignore = reading.ignore, [x for x in reading.ignore if x not in titles]
    for title in (title for title in titles if title not in ignored):
        free = [kind for kind in names.OWNERS if reading.sources[kind] in (None, title)]
        if kinds := [k for k in free if reading.sources[k] or names.meaning(title) == (k, True)]:
            shared: Any = {"decimal": reading.decimal, "spellings": reading.spellings}
            read = partial(read_amounts, log.file, kind=kinds[0], sheet=title, **shared)
            builder.holders[kinds[0]][title] = read
        elif reading.sheet is None or names.mentioned(title):
            unread.append(title)
    reading.sources |= {kind: None for kind, name in reading.sources.items() if name in titles}
    if unread:
        uses = ({name: unread[0]} for name in ("budgets_from", "supply_from", "sheet"))
        log.assume(f"{listing(unread)} in this file is not read", {"ignore": unread}, *uses)
