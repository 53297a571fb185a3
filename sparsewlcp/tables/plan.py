"""A role for every column of a long or a wide table."""

from typing import NamedTuple

from sparsewlcp.tables import names
from sparsewlcp.tables.columns import Column, signs_of_row_labels
from sparsewlcp.tables.diagnostics import Choice, listing
from sparsewlcp.tables.numerals import MOST_WORDS, worth_of
from sparsewlcp.tables.options import SOURCES
from sparsewlcp.tables.sample import Sample
from sparsewlcp.tables.triples import Triple, triples

_SHAPES = "matrix (no labels", "wide table (labels in {}", "long table (buyer = {}, good = {}"


class Plan(NamedTuple):
    labels: list[Column]  # buyers and goods if long; else those of the rows, if they have any
    values: list[Column]
    others: dict[Column, str]  # "budget", "supply", or why the column is not read

    def __str__(self) -> str:
        shape = _SHAPES[len(self.labels)] + ", value = {}" * (len(self.labels) == 2)
        left = (f"{c} ignored: {why}" for c, why in self.others.items() if why not in names.OWNERS)
        return "; ".join([shape.format(*self.labels, self.values[0]), *left]) + ")"


def long_plan(sample: Sample, *layouts: Choice, found: Triple | None = None) -> Plan:
    """Buyer, good and value by name, or else by contents and order. `layouts` may fit it too."""
    log, stated = sample.log, sample.log.reading.columns
    buyer, good, value = chosen = found or [*map(sample.require, stated)] or _long_columns(sample)
    if len({*chosen}) < 3:
        raise ValueError(f"columns must be three different columns, not {listing(stated)}")
    unnamed = not (stated or sample.stated["buyer"] or buyer.role == "buyer" or good.role == "good")
    log.sides_named = not unnamed
    lean = names.side_of_labels(buyer.cells) - names.side_of_labels(good.cells) if unnamed else 0
    buyer, good = (good, buyer) if lean >= 2 else (buyer, good)
    # Without a header the order is the convention. Names that are not known may say otherwise.
    worded = [column for column in chosen if column.name and not column.name.isdecimal()]
    swappable = (unnamed and (bool(worded) or lean > 0) and abs(lean) < 3) or good.role == "buyer"
    valued = value.role == "value" or value.name.casefold() == "weight" or log.reading.words
    unknown = value in worded and not valued
    if not stated and (layouts or swappable or unknown):
        b, g, v = map(sample.key, (buyer, good, value))
        ranks = worth_of(sorted({*value.numbers})[:30] * (unknown and 1 in value.ids))
        problem = f"buyers are read from {buyer}, goods from {good} and values from {value}"
        choices = [{"columns": [b, g, v]}, *[{"columns": [g, b, v]}] * swappable, *layouts, *ranks]
        log.assume(problem + ", where more is better" * unknown, *choices)
    others = {column: why for column, why in sample.spare.items() if column not in chosen}
    others |= {c: _further(c, buyer, good, sample) for c in sample.live if c not in chosen}
    return Plan([buyer, good], [value], others)


def _long_columns(sample: Sample) -> list[Column]:
    found, free = _named_columns(sample)
    count = 2 - len(found.keys() - {"value"})  # of labels that have to be found by other means
    reserve = [column for column, why in sample.spare.items() if why != "as asked" and count]
    free += reserve[::-1][: max(3 - len(free) - len(found), 0)]
    if len(free) + len(found) < 3:
        problem = "a long table needs buyer, good and value columns, but there are only "
        raise sample.log.refusal(
            problem + ", ".join(map(str, sample.live)), remedy="add what is missing"
        )
    free.sort(key=lambda column: column.position)
    valued = "value" in found or not all(column.text for column in free[count:])
    in_order = valued and all(column.may_label for column in free[:count])
    best = sorted(free, key=lambda c: () if in_order else (not c.text, not c.ids))[:count]
    labels, rest = ([c for c in free if (c in best) == wanted] for wanted in (True, False))
    numeric = [c for c in rest if c.filled and not c.text and not c.times(unix=True)] or rest
    values = [found["value"]] if "value" in found else numeric
    buyer, good = (found.get(role) or labels.pop(0) for role in names.ROLES[:2])
    # Left-over words, or numbers before the value, might be the real labels.
    rivals = [c for c in rest if count and c.position < values[0].position and c.may_label]
    if len(values) > 1 or rivals:
        choices = readings(sample, triples(sample.live)) or [{"columns": ...}]
        if buyer.distinct or not any(column.text for column in sample.live):
            choices.append({"layout": "wide" if buyer.distinct else "matrix"})
        raise sample.log.refusal("cannot tell the buyer, good and value columns", *choices)
    return [buyer, good, values[0]]


def readings(sample: Sample, found: list[Triple]) -> list[Choice]:
    """The options for the best few. A pair that comes twice would be refused without the second."""
    last: Choice = {"duplicates": "last"} if sample.log.reading.duplicates == "error" else {}
    return [{"columns": [*map(sample.key, t)]} | (last if t.repeats() else {}) for t in found[:4]]


def _named_columns(sample: Sample) -> tuple[dict[str, Column], list[Column]]:
    """The columns whose names give them a role, and those that could take the other roles."""
    free = [column for column in sample.live if column not in sample.stated.values()]
    found = {"buyer": stated} if (stated := sample.stated["buyer"]) else {}
    for role in (role for role in names.ROLES if role not in found):
        named = [c for c in free if c.role == role and (role == "value" or c.may_label)]
        # A project or a course may be the buyer, unless another column is.
        named = [c for c in named if c.sure] or named * (role != "good" or bool(found))
        named = [c for c in named if names.words(c.name) == [role]] or named
        # A user id beside a user name is one thing twice; two ratings are not.
        if len(named) == 1 or (named and role != "value"):
            found[role] = free.pop(free.index(named[0]))
    taken = (*names.OWNERS, *found)
    extra = [c for c in free if c.role in taken or (c.role == "label" and c.distinct)]
    extra.sort(key=lambda column: column.name.casefold() == "weight")  # as edges have weights
    return found, [c for c in free if c not in extra[: max(len(free) + len(found) - 3, 0)]]


def _further(column: Column, buyer: Column, good: Column, sample: Sample) -> str:
    """A further column of a long table holds amounts, labels, or numbers that need a word."""
    key, free = sample.key(column), [kind for kind in names.OWNERS if not sample.stated[kind]]
    uses: list[Choice] = []
    for kind, owner in ("budget", buyer), ("supply", good):
        if sample.stated[kind] is column or (column.sure and column.role == kind in free):
            return kind
        pairs = {pair for pair in zip(owner.cells, column.cells, strict=True) if pair[1]}
        uses += [{SOURCES[kind]: key}] * (kind in free and len(pairs) == owner.count)
    if column.holds_labels or column.role == "buyer" or not column.filled or column.times(True):
        return "labels"
    if not sample.log.reading.columns or names.mentioned(column.name):
        sample.log.assume(f"the numbers in {column} are not read", {"ignore": [key]}, *uses)
    return "numbers"


def wide_plan(sample: Sample) -> Plan:
    """One column of labels, or none. Every other is a good, unless it cannot be."""
    log, labels = sample.log, _row_labels(sample)
    others = {column: why for column, why in sample.spare.items() if column not in labels}
    for column in (c for c in sample.live if c.holds_labels and c not in (*labels, *sample.asked)):
        if column.role in ("buyer", "label") or (labels and "@" in column.cells[0]):
            others[column] = "labels"
        elif len(column.words) == column.filled:  # among numbers, a word is a bad cell
            others[column] = "words"
    used = [0 if sample.table.numbered else c.position for c in (*sample.live, *sample.spare)]
    ends = slice(None) if sample.header or not any(used) else slice(min(used), max(used) + 1)
    values = [c for c in sample.columns[ends] if c not in others and c not in labels]
    worded = [column for column, why in others.items() if why == "words"]
    answers = worth_of([word for c in worded if c.count <= MOST_WORDS for word in c.words])
    if not any(column.filled or (column.name and not worded) for column in values):
        raise log.refusal("it holds no values in numbers", *answers)
    if worded:
        problem = f"the words in {', '.join(map(str, worded[:6]))} are not read"
        log.assume(problem, {"ignore": list(map(sample.key, worded))}, *answers)
    truths, start = all(c.truth for c in values if c.filled), labels[0].position if labels else 0
    for column in (c for c in values if c not in sample.asked and c.role not in names.OWNERS):
        ids = column.position < start and column.ids and column.distinct and not sample.header
        if ids or (column.truth and not truths):
            key = sample.key(column)
            log.assume(f"{column} is read as a good", {"keep": [key]}, {"ignore": [key]})
    return Plan(labels, values, others)


def _row_labels(sample: Sample) -> list[Column]:
    reading, table = sample.log.reading, sample.table
    first, *values = [c for c in sample.live if c.role != "budget" or c.text] or sample.live
    if (stated := sample.stated["buyer"]) or reading.layout == "matrix":
        return [stated] if stated else []
    corner = [first] * (first.role in ("buyer", "row number", "label" if first.sure else None))
    labels = [c for c in sample.live if (c.holds_labels or c in corner) and c not in sample.asked]
    # Words after the first numbers are answers or remarks, unless their name says otherwise.
    end = next((c.position for c in sample.live if c not in labels), sample.width)
    named = [c for c in labels if c.position < end or c.role in ("buyer", "label")]
    if labels := named or [column for column in labels if column.distinct]:
        labels.sort(key=lambda c: (-c.count, c.position >= table.index, -c.text, c.role != "buyer"))
        return labels[:1]
    spare = [c for c, why in sample.spare.items() if why != "as asked" and c.position < end]
    if not (first.ids and first.distinct and values) or first in sample.asked:
        return [column for column in spare if column.distinct][-1:]
    # A table that has labels for its rows already needs more reason to take others.
    signs, own = signs_of_row_labels(first, values), spare or table.numbered or table.array
    hinted = reading.layout == "wide" or (signs > 0 and first.rising and bool(first.name))
    taken = signs >= 2 or (hinted and not own)
    if signs or not (spare or table.array):
        choices: list[Choice] = [{"keep": [sample.key(first)]}, {"buyers_from": sample.key(first)}]
        problem = f"the numbers in {first} are read as {'labels' if taken else 'values'}"
        sample.log.assume(problem, choices[taken], choices[not taken])
    return [first] if taken else spare[-1:]
