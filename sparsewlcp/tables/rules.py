"""Whether a table is long or wide. The first rule that applies gives the plan."""

from sparsewlcp.tables.columns import APART, FEW_ROWS, Column, signs_of_pairs
from sparsewlcp.tables.names import OWNERS, ROLES
from sparsewlcp.tables.plan import Plan, long_plan, readings, wide_plan
from sparsewlcp.tables.sample import Sample
from sparsewlcp.tables.triples import Triple, triples


def make_plan(sample: Sample) -> Plan:
    log, amounts = sample.log, [sample.stated[kind] for kind in OWNERS]
    columns = [c for c in sample.live if c not in amounts and not (c.sure and c.role in OWNERS)]
    if sample.width < 2 and log.delimiter and not log.reading.layout:
        raise log.refusal("it has only one column", {"delimiter": ...}, {"layout": "matrix"})
    if not columns:
        raise log.refusal("it has no column of values", remedy="add one")
    rules = stated, named_columns, keyed_pairs, two_labels, repeated_buyers, numbered_pairs
    return next(filter(None, (rule(sample, columns) for rule in rules)), None) or wide_plan(sample)


def stated(sample: Sample, columns: list[Column]) -> Plan | None:
    """The options, or a line of sizes, say which."""
    layout = sample.log.reading.layout
    if sample.log.reading.columns or layout == "long" or (sample.sized and not layout):
        return long_plan(sample)
    return wide_plan(sample) if layout else None


def named_columns(sample: Sample, columns: list[Column]) -> Plan | None:
    """The header names two of buyer, good and value; or a value after two other columns."""
    buyers, goods, values = ([c for c in columns if c.role == role] for role in ROLES)
    goods = [column for column in goods if column.holds_labels or (values and column.may_label)]
    by_good = not buyers and goods == columns[:1] and goods[0].distinct and len(columns) > 3
    if goods and not by_good and (values or (buyers and len(columns) <= 3)):
        return long_plan(sample)
    if len(values) == 1 and any(2 * column.count <= len(column.cells) for column in buyers):
        return long_plan(sample)
    if len(columns) == 3 and values == columns[2:] and columns[1].may_label:
        ambiguous = columns[0].distinct and not columns[1].holds_labels
        return long_plan(sample, *[{"layout": "wide"}] * ambiguous)
    return None


def keyed_pairs(sample: Sample, columns: list[Column]) -> Plan | None:
    """A database's export: a key for each row, identifiers that repeat, and a value."""
    key = next((c for c in columns if c.distinct and c.may_label), None)
    others, rows = [column for column in columns if column is not key], len(sample.rows)
    found = list(filter(Triple.has_identifiers, triples(others))) if key else []
    if not (key and found and (key.holds_labels or key is columns[0])):
        return None
    keys, best = found[0].buyer.distinct + found[0].good.distinct, found[0]
    alone = sum(not column.holds_labels for column in others) == 1  # so wide, it has one good
    if alone and keys < 2:
        wide = {"layout": "wide", "buyers_from": sample.key(key)}
        return long_plan(sample, *readings(sample, found[1:3]), wide, found=best)
    crossed = not keys and rows >= max(FEW_ROWS, 10 * best.repeats())
    return _wide_but_maybe_long(sample, found) if alone or crossed else None


def two_labels(sample: Sample, columns: list[Column]) -> Plan | None:
    """Two columns of labels are buyers and goods, unless both describe the buyer of a row."""
    labels = [c for c in columns if c.holds_labels or (c.role == "row number" and c.may_label)]
    if labels[:1] == columns[1:2] != [] and columns[0].ids and labels[0].role in ("", "good"):
        labels.insert(0, columns[0])  # whole numbers before words
    values = [column for column in columns if column not in labels]
    if len(labels) == len(values) == 1 and not labels[0].distinct:  # goods may be dates
        labels += [column for column, why in sample.spare.items() if why == "times"]
    if len(labels) < 2:
        return None
    if not values and (len(labels) > 3 or {*labels[-1].words} & {*labels[-2].words}):
        return wide_plan(sample)  # answers in words, such as yes and no
    first, second, *_ = labels
    pairs = len({*zip(*(column.cells for column in labels), strict=True)})
    crossed = pairs > max(len({*column.cells}) for column in labels)
    if crossed or (second.role == "good" and not first.distinct):
        return long_plan(sample)
    one_side = all(c.role in ("buyer", "label") or "@" in c.cells[0] for c in labels)
    one_value = len(values) <= 1 or any(column.role == "value" for column in values)
    # Words that come after numbers, or among them, may be the odd cells of a wide table.
    odd = second.numbers or any(first.position < c.position < second.position for c in values)
    wide = first.distinct and odd and sample.header and not second.role
    return long_plan(sample) if one_value and not (one_side or wide) else None


def repeated_buyers(sample: Sample, columns: list[Column]) -> Plan | None:
    """One column of labels before whole numbers. A wide table has each label once."""
    first, *values = columns
    labelled = first.holds_labels or first.role in ("buyer", "row number")
    if not labelled or sample.table.index or not 2 <= len(values) <= 3 or not values[0].ids:
        return None
    if first.distinct and len(values) == 2 and not sample.header:
        if max(values[0].ids) > APART * values[1].largest():
            return long_plan(sample, {"layout": "wide", "header": False})
        return _wide_but_maybe_long(sample, [Triple(*columns[:3])])
    if not first.distinct and first.count == len(first.cells) - 1 and values[0].name[:1].isalpha():
        problem = "cannot tell whether it is long or wide (if two rows share a name, rename one)"
        raise sample.log.refusal(problem, {"layout": "long"}, {"layout": "wide"})
    return None if first.distinct else long_plan(sample)


def numbered_pairs(sample: Sample, columns: list[Column]) -> Plan | None:
    """Nothing but numbers: a matrix, unless the first two columns look like buyers and goods."""
    labelled = any(column.holds_labels or column.role == "buyer" for column in columns)
    if labelled or not 3 <= len(columns) <= 5 or (signs := signs_of_pairs(*columns[:3])) is None:
        return None
    table, one_each = sample.table, bool(sample.header) and columns[0].distinct
    timed = "times" in sample.spare.values() and not sample.header
    rated = timed or sample.log.delimiter == "::"  # as public ratings come
    # A table that has labels for its rows or columns needs more reason to take others.
    needed = 1 + bool(table.numbered or table.array or sample.spare or sample.header) + one_each
    if len(columns) == 3 and (rated or signs >= needed):
        settled = rated or (signs >= 3 and len(sample.rows) >= FEW_ROWS**2)
        return long_plan(sample, *[{"layout": "matrix"}] * (not settled))
    needed = 2 if len(columns) > 3 or one_each or table.array else bool(sample.spare)
    return _wide_but_maybe_long(sample, [Triple(*columns[:3])]) if signs >= needed else None


def _wide_but_maybe_long(sample: Sample, found: list[Triple]) -> Plan:
    plan, others = wide_plan(sample), readings(sample, found)
    layout = {"layout": "wide" if plan.labels else "matrix", "header": bool(sample.header)}
    sample.log.assume("each row is read as a buyer, but could be a valuation", layout, *others)
    return plan
