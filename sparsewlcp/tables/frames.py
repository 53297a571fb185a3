"""Valuations from a pandas table, long or wide."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from sparsewlcp.arrays import Vector
from sparsewlcp.tables import names
from sparsewlcp.tables.amounts import one_each
from sparsewlcp.tables.labels import Labels
from sparsewlcp.tables.margins import without_margins
from sparsewlcp.tables.numerals import counts_rows
from sparsewlcp.tables.series import cell_error, entries, holds_numbers, labels_of, numbers_of
from sparsewlcp.tables.valuations import Included, Valuations, assemble, check_options

if TYPE_CHECKING:
    import pandas as pd


def frame_valuations(
    frame: "pd.DataFrame | pd.Series",
    *,
    layout: str | None = None,
    columns: Sequence[Hashable] | None = None,
    duplicates: str = "error",
) -> Valuations:
    """Read a long or wide DataFrame, or a Series indexed by buyer and good.

    In a wide frame the index holds the buyers and NaN means "not wanted". Labels keep their
    Python values. The options are those of `read_valuations`.
    """
    import pandas as pd

    columns = check_options(layout, columns, duplicates)
    guessed = layout is None and columns is None
    if frame.empty:
        raise ValueError(f"the table is empty: its shape is {frame.shape}")
    if isinstance(frame, pd.Series):
        if frame.index.nlevels != 2:
            raise ValueError("a Series of valuations needs a two-level index: buyer and good")
        frame, layout = frame.to_frame("value"), "long"
    if frame.index.nlevels == 2 and frame.shape[1] == 1 and layout != "wide":
        roles = names.named_roles(frame.index.names)
        swapped = roles.get("buyer") == 1 or roles.get("good") == 0
        frame = frame.reset_index(allow_duplicates=True)
        columns = columns or ((2, 1, 3) if swapped else (1, 2, 3))
    elif layout != "wide" and _index_is_a_column(frame, columns or ()):
        frame = frame.reset_index(allow_duplicates=True)
    if columns is None:
        frame = _without_row_numbers(frame)
    wide = columns is None and (layout == "wide" or (layout is None and _is_wide(frame)))
    if wide:
        table = _wide(frame, duplicates)
    else:
        chosen = _long_columns(frame) if columns is None else _chosen(frame, columns)
        table = _long(frame, chosen, duplicates)
    table = without_margins(table, "the table", wide=wide, guessed=guessed)
    return table.without_side_table("the table", list(frame.columns))


def _index_is_a_column(frame: "pd.DataFrame", columns: Sequence[Hashable]) -> bool:
    levels = [name for name in frame.index.names if name is not None]
    chosen = any(name in columns for name in levels)
    return chosen or (bool(levels) and len(names.named_roles([*levels, *frame.columns])) == 3)


def _without_row_numbers(frame: "pd.DataFrame") -> "pd.DataFrame":
    """Drop what `read_csv` or `reset_index` left of an index, if the labels follow it."""
    while frame.shape[1] > 2 and names.is_row_numbers(frame.columns[0]):
        following = frame.columns[1]
        labelled = names.is_label(following) or names.is_row_numbers(following)
        if names.role(following) == "good" and frame.shape[1] == 3:
            break
        if frame.dtypes.iloc[0].kind != "i" or (holds_numbers(frame.iloc[:, 1]) and not labelled):
            break
        frame = frame.iloc[:, 1:]
    return frame


def _chosen(frame: "pd.DataFrame", columns: Sequence[Hashable]) -> list[int]:
    tops: list[Hashable] = list(frame.columns)
    if all(column in tops for column in columns):  # labels such as 0, 1, 2 go before positions
        columns = [tops.index(column) + 1 for column in columns]
    return names.choose_columns("the table", tops, columns)


def _has_row_labels(frame: "pd.DataFrame") -> bool:
    return frame.index.name is not None or frame.index.dtype.kind != "i"


def _is_wide(frame: "pd.DataFrame") -> bool:
    roles = names.named_roles(list(frame.columns))
    if len(roles) > 1:
        return False
    if _has_row_labels(frame):
        return all(holds_numbers(column) for _, column in frame.iloc[:, :2].items())
    if frame.shape[1] < 3:
        return True
    buyers, goods = frame.iloc[:, 0], frame.iloc[:, 1]
    if not holds_numbers(goods) or (frame.shape[1] == 3 and roles.keys() - {"buyer"}):
        return False
    could_be_ids = goods.dtype.kind in "iuO" and buyers.dtype.kind in "iuO"
    named = isinstance(frame.columns[0], str)
    if could_be_ids and named and frame.shape[1] <= 4 and not buyers.is_unique:
        raise ValueError(
            f"cannot tell whether the table with columns {names.listing(list(frame.columns))} is "
            "long (a row per buyer, good and value) or wide (a row per buyer); set the layout "
            "option"
        )
    return True


def _long_columns(frame: "pd.DataFrame") -> list[int]:
    tops = list(frame.columns)
    roles = names.named_roles(tops)
    spare = [k for k, top in enumerate(tops) if len(tops) > 3 and names.is_spare(top)]
    if len(roles) < 3 and len(tops) - len(spare) != 3:
        raise ValueError(
            f"cannot tell which of {names.listing(tops)} are the buyer, good and value; set the "
            "columns option, or the layout option if the table is wide"
        )
    free = [k for k in range(len(tops)) if k not in (*roles.values(), *spare)]
    return [roles[role] if role in roles else free.pop(0) for role in names.ROLES]


def _long(frame: "pd.DataFrame", chosen: list[int], duplicates: str) -> Valuations:
    buyers, goods, column = (frame.iloc[:, k] for k in chosen)
    values = numbers_of(column)
    if (missing := np.isnan(values)).any():
        raise cell_error(column, int(missing.argmax()), "the value is missing")
    roles = zip(names.ROLES, frame.columns[chosen], strict=True)
    shape = ", ".join(f"{role} = {names.quoted(top)}" for role, top in roles)
    owners = {"budget": labels_of(buyers, "buyer"), "supply": labels_of(goods, "good")}
    table = assemble(
        owners["budget"],
        owners["supply"],
        values,
        duplicates=duplicates,
        source="the table",
        place=lambda k: f"row {names.quoted(frame.index[k])}",
        description=f"long pandas table ({shape})",
    )

    def read(k: int, kind: str) -> Vector:
        return one_each(owners[kind], numbers_of(frame.iloc[:, k]), kind, "the table")

    included = (
        Included.named(top, "column", partial(read, k, kind))
        for k, top in enumerate(frame.columns)
        if k not in chosen and (kind := names.mentioned(top))
    )
    return replace(table, included=tuple(included))


def _wide(frame: "pd.DataFrame", duplicates: str) -> Valuations:
    index: Any = frame.index
    top = frame.columns[0]
    ids = [k for k, name in enumerate(frame.columns) if names.is_label(name)]
    if not holds_numbers(frame.iloc[:, 0]) or (
        isinstance(top, str) and top != "" and (names.is_corner(top) or names.is_row_numbers(top))
    ):
        ids = [] if _has_row_labels(frame) and not ids else sorted({0, *ids})
    if ids[:1] == [1] and frame.shape[1] > 2 and counts_rows(frame.iloc[:100, 0].tolist()):
        ids.insert(0, 0)
    note = ""
    if 0 < len(ids) < frame.shape[1]:
        unread = list(frame.columns[ids])
        if not _has_row_labels(frame):
            first = max(ids, key=lambda k: names.role(str(frame.columns[k])) == "buyer")
            index = frame.iloc[:, first]
            del unread[ids.index(first)]
        note = f"; {names.listing(unread)} ignored" if unread else ""
        frame = frame.iloc[:, np.delete(np.arange(frame.shape[1]), ids)]
    buyers, goods = labels_of(index, "buyer"), labels_of(frame.columns, "good")
    row_parts, value_parts = zip(*(entries(column) for _, column in frame.items()), strict=True)
    rows = np.concatenate(row_parts)
    columns = np.repeat(np.arange(frame.shape[1]), [len(part) for part in row_parts])
    return assemble(
        Labels(buyers.codes[rows], buyers.names),
        Labels(goods.codes[columns], goods.names),
        np.concatenate(value_parts),
        duplicates=duplicates,
        source="the table",
        place=lambda k: f"iloc[{rows[k]}, {columns[k]}]",
        description=f"wide pandas table (a row per buyer{note})",
    )
