"""Rows and columns that are no buyers or goods: totals, budgets and supply."""

import re
import warnings
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np

from sparsewlcp.arrays import Indices, Mask, Matrix, with_int32_indices
from sparsewlcp.tables import names
from sparsewlcp.tables.amounts import one_each
from sparsewlcp.tables.labels import Labels
from sparsewlcp.tables.valuations import Included, Valuations

_TOTAL = "(?:grand ?|sub-?)?totals?|sum|summe|gesamt(?:ergebnis)?"
_MARGIN = re.compile(rf"(?<![^\W_])(?:{_TOTAL})(?![^\W_])|^(?:all|overall|mean|average|avg)$")
_HINT = re.compile("total|sum|gesamt|all|mean|av[eg]|budget|suppl")
# What a stacked or melted table makes of its margins. Its labels are too many for a pattern.
_STACKED = {
    spell(name)
    for name in ("all", "total", "totals", "subtotal", "grand total", "sum", "budget", "supply")
    for spell in (str.lower, str.upper, str.title, str.capitalize)
}
_ROUNDING = 0.01  # exported margins are often rounded
_LINES, _OWNERS, _AMOUNTS = ("row", "column"), ("buyer", "good"), ("supply", "budget")


def without_margins(table: Valuations, source: str, *, wide: bool, guessed: bool) -> Valuations:
    """Drop totals and set amounts aside. Unless the layout was `guessed`, doubtful lines stay."""
    labels = table.buyers, table.goods
    suspects = [_suspects(each, wide) for each in labels]
    if not any(suspects):
        return table
    sides = table.values, table.values.T.tocsr()
    ordinary = [np.ones(len(each), dtype=bool) for each in labels]
    for mask, found in zip(ordinary, suspects, strict=True):
        mask[[k for k, name in found.items() if _is_margin(name) or names.amount(name)]] = False
    crossed = bool({*suspects[0].values()} & {*suspects[1].values()} & {"all"})

    kept = [np.ones(len(each), dtype=bool) for each in labels]
    notes, amounts = "", []
    for axis, found in enumerate(suspects):
        inner = np.flatnonzero(ordinary[axis])
        for k, name in found.items():
            place = f"{_LINES[axis] if wide else _OWNERS[axis]} {names.quoted(labels[axis][k])}"
            at_edge = inner.size and not inner[0] < k < inner[-1]
            if _is_margin(name) and _summarises(sides[axis], k, inner, ordinary[1 - axis]):
                notes += f"; {place} left out as a summary of the others"
                kept[axis][k] = False
            elif wide and guessed and at_edge and names.amount(name) == _AMOUNTS[axis]:
                amounts.append((axis, k, place))
                kept[axis][k] = False
            elif guessed or (wide and names.amount(name)):
                certain = names.amount(name) or re.fullmatch(_TOTAL, name)
                stop = wide and guessed and bool(certain or (crossed and name == "all"))
                _doubt(source, labels[axis][k], _OWNERS[axis], wide, guessed, stop)

    buyers, goods = (tuple(compress(*pair)) for pair in zip(labels, kept, strict=True))
    included = [each.among(kept[each.kind == "supply"]) for each in table.included]
    for axis, k, place in amounts:
        line, kind = sides[axis][[k]][:, kept[1 - axis]], _AMOUNTS[axis]
        owners = Labels(line.indices, list((goods, buyers)[axis]))
        included.append(Included(kind, place, partial(one_each, owners, line.data, kind, source)))
    return replace(
        table,
        values=with_int32_indices(table.values[kept[0]][:, kept[1]].sorted_indices()),
        buyers=buyers,
        goods=goods,
        description=table.description + notes,
        included=tuple(included),
    )


def _suspects(labels: Sequence[Hashable], wide: bool) -> dict[int, str]:
    """The positions and plain spellings of the labels that are worth a look."""
    if not wide:
        return {
            labels.index(label): _plain(label) for label in sorted(_STACKED.intersection(labels))
        }
    if not _HINT.search("\0".join(map(str, labels)).casefold()):
        return {}
    hinted = compress(range(len(labels)), map(_HINT.search, map(str.casefold, map(str, labels))))
    plain = {k: _plain(labels[k]) for k in hinted}
    return {k: name for k, name in plain.items() if _is_margin(name) or names.mentioned(name)}


def _plain(label: Hashable) -> str:
    parts = label if isinstance(label, tuple) else [label]  # pandas pads a margin: ("All", "")
    return " ".join(names.words(next((part for part in parts[::-1] if part != ""), "")))


def _is_margin(name: str) -> bool:
    return bool(_MARGIN.search(name)) and not names.mentioned(name)


def _summarises(matrix: Matrix, k: int, rows: Indices, columns: Mask) -> bool:
    """Whether row `k` holds the sums or the means of `rows`."""
    others, margin = matrix[rows][:, columns], matrix[[k]][:, columns].toarray()[0]
    if 0 in others.shape:
        return False
    count = partial(np.bincount, others.indices, minlength=margin.size)
    sums = count(others.data)
    # A mean may or may not count the empty cells and the zeros.
    divisors = 1, len(rows), count(), count(others.data != 0)
    candidates = [sums / np.maximum(divisor, 1) for divisor in divisors]
    return any(np.allclose(margin, each, rtol=_ROUNDING, atol=0) for each in candidates)


def _doubt(source: str, label: Hashable, owner: str, wide: bool, guessed: bool, stop: bool) -> None:
    subject, layout = f"{source}: {names.quoted(label)}", "wide" if wide else "long"
    if stop:
        raise ValueError(
            f"{subject} does not look like a {owner}; remove that row or column, or set the "
            "layout option to wide to keep it"
        )
    remedy = f"if it is one, set the layout option to {layout}, and if not, remove it"
    reason = f"; {remedy}" if guessed else ", because the layout option is set"
    warnings.warn(f"{subject} is read as a {owner}{reason}", stacklevel=2)
