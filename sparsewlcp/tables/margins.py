"""Which side is the buyers, and which lines are totals, budgets or supply instead."""

import re
from collections.abc import Hashable, Iterator, Sequence
from itertools import compress
from typing import Any, TypeAlias

import numpy as np

from sparsewlcp.arrays import Indices, Matrix
from sparsewlcp.tables import names
from sparsewlcp.tables.doubts import Account, quoted
from sparsewlcp.tables.labels import Labels, loose_key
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
_ROUNDING = 0.01  # exported totals are often rounded


def is_transposed(entries: Entries, corner: str, account: Account) -> bool:
    """Whether the rows are goods, by the names above and beside the values."""
    rows, columns = (side.names for side in entries.sides)
    signs = [names.side(re.split(r"[/\\]", corner)[0])]  # as in good/buyer
    signs += names.side_of_labels(rows), -names.side_of_labels(columns)
    for labels, held in zip((rows, columns), HELD, strict=True):
        edges = map(names.meaning, {labels[0], labels[-1]})
        signs += ((1 + sure) * (-1 if role == held else 1) for role, sure in edges if role in HELD)
    transposed = sum(signs) >= 2 and account.reading.layout != "wide"
    sure = min(signs) >= 0 and (signs[0] == 2 or sum(signs) > 2) if transposed else sum(signs) < 0
    if max(signs) > 0 and not sure:
        problem = f"{entries.lines[0]} {quoted(rows[0])} is read as a {names.ROLES[transposed]}"
        account.assume(problem, {"transposed": transposed}, {"transposed": not transposed})
    return transposed


def odd_labels(side: Labels, wide: bool, account: Account) -> Odd:
    """The labels that do not sound like a buyer or a good, and what they sound like."""
    if not wide:
        labels = sorted(_STACKED.intersection(side.names))
    else:
        joined = side.joined().lower()
        texts = joined.split("\0") if any(hint in joined for hint in _HINTS) else []
        hinted = compress(side.names, map(re.compile("|".join(_HINTS)).search, texts))
        labels = [*side.names[:_EDGE], *hinted, *side.names[-_EDGE:]]
    meanings = {x: names.meaning(x) for x in labels if find(account.reading.keep, x) is None}
    odd = ("total", "label", "time", "value")
    return {x: found for x, found in meanings.items() if found.role in odd or names.mentioned(x)}


def amount_lines(entries: Entries, axis: int, odd: Odd, account: Account) -> list[Hashable]:
    """The labels of the lines that hold budgets or supply."""
    kind, labels = HELD[axis], entries.sides[axis].names
    if (stated := account.reading.sources[kind]) is not None:
        if (label := find(labels, stated)) is None:
            raise account.refusal(f"it has no {entries.lines[axis]} {quoted(stated)}")
        return [label]
    guessing = entries.wide and account.reading.layout != "wide" and len(labels) > 1
    named = [label for label in odd if odd[label].role == kind and guessing]
    for label in (named := [label for label in named if odd[label].sure] or named):
        ends = labels[: labels.index(label)], labels[labels.index(label) :]
        if not odd[label].sure or not any(odd.keys() >= {*end} for end in ends):
            line, keep, ignore, use = _about(entries, axis, label)
            account.assume(f"{line} is read as the {kind}", use, keep, ignore)
    return named


def totals(matrix: Matrix, entries: Entries, odd: list[Odd], account: Account) -> Iterator[Any]:
    """The lines that are named for the sums or means of the others, and are. Others are doubted."""
    inner = []
    for (_, labels), each in zip(entries.sides, odd, strict=True):
        summaries = [labels.index(label) for label in each if each[label].role == "total"]
        inner.append(np.delete(np.arange(len(labels)), summaries))
    stated = account.reading.layout or account.reading.columns
    for axis, label in [(k, label) for k in (0, 1) for label in odd[k]]:
        (role, sure), (line, keep, ignore, use) = odd[axis][label], _about(entries, axis, label)
        k, side = entries.sides[axis].names.index(label), matrix.T if axis else matrix
        if role == "total" and _summarises(side.tocsr()[:, inner[1 - axis]], k, inner[axis]):
            account.notes.append(f"{line} left out as a summary of the others")
            yield axis, label
        elif entries.wide and not stated and sure and role in ("total", *HELD):
            raise account.refusal(f"{line} does not look like a {names.ROLES[axis]}", keep, ignore)
        elif role != "total" or not stated:
            account.assume(f"{line} is read as a {names.ROLES[axis]}", keep, ignore, use)


def doubt_unnamed(matrix: Matrix, entries: Entries, odd: list[Odd], account: Account) -> None:
    """Whatever its name, a line needs a word if it is a sum, off the scale, or a footnote."""
    for axis, (codes, labels) in enumerate(entries.sides):
        k, last, reason = codes[entries.values.argmax()], len(labels) - 1, ""
        cells = (matrix[:, k : k + 1] if axis else matrix[k : k + 1]).toarray().ravel()
        # Buyers may well have scales of their own, so only the first and the last are doubted.
        if last > 1 < cells.size and (axis or k in (0, last)):
            if cells.size + last > 3 and np.allclose(2 * cells, matrix.sum(axis=axis), atol=0):
                reason = "is the sum of the others"
            elif cells.min() > 0 and (2 * matrix.data > cells.min()).sum() == cells.size:
                reason = "is off the scale of the others"
        if not reason and entries.lines[axis] == "row" and codes.max() < last:
            k, reason = last, "has no values" * is_word(str(labels[last]))
        if reason and find([*account.reading.keep, *odd[axis]], labels[k]) is None:
            line, *choices = _about(entries, axis, labels[k])[: 3 + (k in codes)]
            account.assume(f"{line} is read as a {names.ROLES[axis]}, but {reason}", *choices)


def find(labels: Sequence[Hashable], name: Hashable) -> Hashable:
    """The label that an option names, or None."""
    key = loose_key(name).removeprefix("row ")  # as against a column
    alike = (label for label in labels if loose_key(label).removeprefix("row ") == key)
    return name if name in labels else next(alike, None)


def _about(entries: Entries, axis: int, label: Hashable) -> tuple[Any, ...]:
    line, use = f"{entries.lines[axis]} {quoted(label)}", SOURCES[HELD[axis]]
    twofold = str(label).isdecimal() or label in entries.sides[1 - axis].names
    key = f"row {label}" if entries.lines[axis] == "row" and twofold else label
    return line, {"keep": [key]}, {"ignore": [key]}, {use: key}


def _summarises(matrix: Matrix, k: int, rows: Indices) -> bool:
    """Whether row `k` holds the sums or the means of `rows`."""
    others, margin = matrix[rows], matrix[[k]].toarray()[0]
    # A mean may or may not count the empty cells and the zeros.
    counts = np.bincount(others.indices, minlength=margin.size), (others != 0).sum(axis=0)
    means = (others.sum(axis=0) / np.maximum(divisor, 1) for divisor in (1, len(rows), *counts))
    return others.nnz > 0 and any(np.allclose(margin, m, rtol=_ROUNDING, atol=0) for m in means)
