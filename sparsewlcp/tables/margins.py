"""Which side is the buyers, and which lines are totals, budgets or supply instead."""

import re
from collections.abc import Hashable, Sequence
from functools import partial
from itertools import compress
from typing import Any, TypeAlias

import numpy as np

from sparsewlcp.arrays import Mask
from sparsewlcp.tables import names
from sparsewlcp.tables.columns import FEW_ROWS
from sparsewlcp.tables.diagnostics import ParseLog, quoted
from sparsewlcp.tables.labels import Labels, loose_key
from sparsewlcp.tables.names import ROLES
from sparsewlcp.tables.numerals import is_word
from sparsewlcp.tables.options import SOURCES
from sparsewlcp.tables.table import Entries

Odd: TypeAlias = dict[Hashable, names.Meaning]
HELD = ("supply", "budget")  # a line among the buyers may be the supply, and likewise for goods
_HINTS = "total", "sum", "gesamt", "budget", "suppl"
# What a stacked or melted table makes of its margins. Its labels are too many for a pattern.
_MARGINS = "all", "total", "totals", "subtotal", "grand total", "sum", "budget", "supply"
_STACKED = {spell(x) for x in _MARGINS for spell in (str, str.upper, str.title, str.capitalize)}
_EDGE = 50  # lines at either end of a wide table whose names are always looked at
_SUMMARY, _EMPTY = "is the sum or the mean of the others", "has no values"
_ROUNDING = 0.01  # exported totals are often rounded


def is_transposed(entries: Entries, corner: str, log: ParseLog) -> bool:
    """Whether the rows are goods, by the names above and beside the values."""
    rows, columns = (side.names for side in entries.sides)
    signs = [names.side(re.split(r"[/\\]", corner)[0])]  # as in good/buyer
    log.sides_named = bool(signs[0])
    signs += names.side_of_labels(rows), -names.side_of_labels(columns)
    for labels, held in zip((rows, columns), HELD, strict=True):
        edges = map(names.meaning, {labels[0], labels[-1]})
        signs += ((1 + sure) * (-1 if role == held else 1) for role, sure in edges if role in HELD)
    transposed, stated = sum(signs) >= 2, log.reading.layout in ("wide", "matrix")
    transposed &= log.reading.layout != "wide"
    sure = min(signs) >= 0 and sum(signs) > 2 if transposed else sum(signs) < 0
    unknown = is_word(corner) and not names.meaning(corner).role and not stated
    if (max(signs) > 0 or unknown) and not sure:
        buyer, good = [quoted(rows[0]), quoted(columns[0])][:: -1 if transposed else 1]
        problem = f"{buyer} is read as a buyer and {good} as a good"
        log.assume(problem, {"transposed": transposed}, {"transposed": not transposed})
    return transposed


def odd_labels(side: Labels, wide: bool, log: ParseLog) -> Odd:
    """The labels that do not sound like a buyer or a good, and what they sound like."""
    if not wide:
        labels = sorted(_STACKED.intersection(side.names))
    else:
        joined = side.joined().lower()
        texts = joined.split("\0") if any(hint in joined for hint in _HINTS) else []
        hinted = compress(side.names, map(re.compile("|".join(_HINTS)).search, texts))
        labels = [x for x in (*side.names[:_EDGE], *hinted, *side.names[-_EDGE:]) if x != ""]
    odd = {x: names.meaning(x) for x in labels}
    # A word such as "price" sets a line at the edge apart, unless most lines have one.
    edges = [x for x in labels[:2] + labels[-2:] if names.is_statistic(x)] if wide else []
    edges *= 2 * sum(map(names.is_statistic, odd)) <= len(odd) if edges else 0
    roles = ("total", "label", "time", "value")
    found = (x for x in odd if odd[x].role in roles or x in edges or names.mentioned(x))
    return {x: odd[x] for x in found if not _is_kept(x, log)}


def amount_lines(entries: Entries, axis: int, odd: Odd, log: ParseLog) -> list[Hashable]:
    """The labels of the lines that hold budgets or supply."""
    kind, labels = HELD[axis], entries.sides[axis].names
    if (stated := log.reading.sources[kind]) is not None:
        if (label := find(labels, stated)) is None:
            raise log.refusal(
                f"it has no row or column {quoted(stated)} for the {kind}", remedy="check the name"
            )
        return [label]
    guessing = entries.wide and log.reading.layout != "wide" and len(labels) > 1
    named = [label for label in odd if odd[label].role == kind and guessing]
    inner = [k for k, x in enumerate(labels if named else ()) if x not in odd and x != ""] or [-1]
    ends = [label for label in named if not inner[0] < labels.index(label) < inner[-1]]
    likely = ends * (len(inner) > 1 and kind not in log.given)
    for label in (named := [label for label in named if odd[label].sure] or likely):
        if not odd[label].sure or label not in ends:
            line, keep, ignore, use = _about(entries, axis, label)
            log.assume(f"{line} is read as the {kind}", use, keep, ignore)
    return named


def without_totals(entries: Entries, odd: list[Odd], log: ParseLog) -> Entries:
    """Drop the lines that are named for sums or means, and are. Warn of others that stand out."""
    stated, rest, summed = log.reading.layout or log.reading.columns, entries, []
    for (codes, labels), each in zip(entries.sides, odd, strict=True):
        summed.append(np.isin(codes, [labels.index(x) for x in each if each[x].role == "total"]))
    for axis, (codes, labels) in enumerate(entries.sides):
        ends = [0, -1, codes[entries.values.argmax()] * axis] if entries.wide else []
        unkept = (labels[k] for k in ends if not _is_kept(labels[k], log))
        for label in dict.fromkeys([*odd[axis], *unkept]):
            role, sure = odd[axis].get(label, names.Meaning())
            line, *choices = _about(entries, axis, label)
            own = entries.sides[axis].having(label) & ~summed[1 - axis]
            reason = _oddity(entries, axis, own, ~(own | summed[0] | summed[1]), role == "total")
            if entries.lines[axis] == "row" and label == labels[-1] and not own.any():
                reason = _EMPTY * is_word(str(label))  # a footnote, perhaps
            if role == "total" and reason == _SUMMARY:
                log.notes.append(f"{line} left out as a summary of the others")
                rest = rest.without(axis, label)
            elif entries.wide and not stated and sure and role in ("total", *HELD):
                raise log.refusal(f"{line} does not look like a {ROLES[axis]}", *choices)
            elif (reason or label in odd[axis]) and not (stated and role == "total"):
                problem = f"{line} is read as a {ROLES[axis]}" + f", but {reason}" * bool(reason)
                log.assume(problem, *choices[: 2 + (reason != _EMPTY)])
    return rest


def _oddity(entries: Entries, axis: int, own: Mask, rest: Mask, named: bool) -> str:
    """What sets the entries of one line apart from the rest, by their numbers alone."""
    (codes, _), (across, opposite) = entries.sides[axis], entries.sides[1 - axis]
    if not named and 2 * np.count_nonzero(own) < len(opposite):  # such a line would be full
        return ""
    cells, others = entries.values[own], entries.values[rest]
    if min(cells.size, count := int(np.count_nonzero(np.bincount(codes[rest])))) < 2 - named:
        return ""
    total = partial(np.bincount, across[rest], minlength=len(opposite))
    line, sums, filled = np.bincount(across[own], cells, len(opposite)), total(others), total()
    # A mean may or may not count the empty cells and the zeros.
    means = sums, sums / count, sums / filled.clip(1), sums / total(others != 0).clip(1)
    telling = named or (count + cells.size > 3 and not {*others[:100]} <= {*cells[:100]})
    if telling and any(np.allclose(line, mean, rtol=_ROUNDING, atol=0) for mean in means):
        return _SUMMARY
    full, many = cells.size >= np.count_nonzero(filled), cells.size >= FEW_ROWS
    if full and cells.min() > (1 if many else 2) * others.max() > 0:
        return "is off the scale of the others"
    if not (axis and full and many):  # buyers have habits of their own
        return ""
    fractions = abs(np.mean(cells[:1000] % 1 > 0) - np.mean(others[:1000] % 1 > 0)) > 0.8
    steady = np.ptp(np.diff(cells)) == 0 and np.ptp(others) > 0
    return "has numbers of another kind than the others" if fractions or steady else ""


def find(labels: Sequence[Hashable], name: Hashable) -> Hashable:
    """The label that an option names, or None."""
    key = loose_key(name).removeprefix("row ")  # as against a column
    alike = (label for label in labels if loose_key(label).removeprefix("row ") == key)
    return name if name in labels else next(alike, None)


def _is_kept(label: Hashable, log: ParseLog) -> bool:
    return label in log.known or find(log.reading.keep, label) is not None


def _about(entries: Entries, axis: int, label: Hashable) -> tuple[Any, ...]:
    line, use = f"{entries.lines[axis]} {quoted(label)}", SOURCES[HELD[axis]]
    twofold = str(label).isdecimal() or label in entries.sides[1 - axis].names
    key = f"row {label}" if entries.lines[axis] == "row" and twofold else label
    return line, {"keep": [key]}, {"ignore": [key]}, {use: key}
