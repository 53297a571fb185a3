"""The column names that tables use for buyers, goods and values."""

import re
from collections.abc import Hashable, Sequence

from sparsewlcp.tables.labels import label_key

ROLES = ("buyer", "good", "value")
_WORDS = {
    "buyer": "buyer user customer agent bidder advertiser person consumer client shopper player "
    "participant student household member käufer kunde acheteur comprador cliente",
    "good": "good item product resource article commodity sku gut produkt artikel produit bien "
    "producto",
    "value": "value valuation rating utility score bid weight preference wtp val wert bewertung "
    "valeur valor",
}
_ROLE_OF = {word: role for role, words in _WORDS.items() for word in words.split()}
# Alone, these could be the goods of a wide table.
_GOOD_ID = re.compile(r"(movie|film|book|song|course|slot|keyword)[ _-]?(id|name)", re.IGNORECASE)
_ROW_NUMBERS = re.compile(
    r"|#|index|idx|obs|no\.|nr\.?|s/n|level_0|row|unnamed: \d+(\.\d+)?|\.\.\.1", re.IGNORECASE
)
_CORNERS = {"", "id", "name", "index", "label", "rowlabel", "who"}
_AMOUNTS = {"budget": "budget", "budgets": "budget", "supply": "supply", "supplies": "supply"}
# What may stand beside "budget" or "supply" without making it the name of a good.
_QUALIFIERS = re.compile(
    "in|of|per|total|max|available|initial|amount|(dai|week|month|year)ly|annual|day|week|month|"
    r"year|\d{4}|campaign|lifetime|account|s|"
    "units?|qty|quantity|pcs|pieces|kg|k|tons|tonnes|litres|liters|hours|euros?|dollars?|"
    "usd|eur|gbp|chf|jpy|cny|inr|cad|aud|nzd|sek|nok|dkk|pln|czk|brl|mxn|krw|zar"
)


def stem(name: Hashable) -> str:
    """`userId`, `Users` and `user name (short)` are all `user`."""
    return re.sub(r"(?<=...)(id|name|no|number|code|s)$", "", _bare(name))


def _bare(name: Hashable) -> str:
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", label_key(str(name)).casefold())


def role(name: Hashable) -> str | None:
    """Buyer, good or value, if `name` is a usual word for one."""
    found = "good" if _GOOD_ID.fullmatch(str(name)) else _ROLE_OF.get(stem(name))
    return None if found == "value" and _is_value_id(name) else found


def _is_value_id(name: Hashable) -> bool:
    """Whether `name`, like `bid_id`, numbers the values and does not hold them."""
    return _ROLE_OF.get(stem(name)) == "value" and _bare(name).removesuffix("s") != stem(name)


def is_spare(name: Hashable) -> bool:
    """Whether a further column of a long table with this name is no buyer, good or value."""
    return bool(amount(name)) or _is_value_id(name)


def is_corner(name: str) -> bool:
    """Whether `name` is what people put above the buyers of a wide table."""
    first = re.split(r"[/\\]", name)[0]  # as in buyer/good
    return role(first) == "buyer" or stem(first) in _CORNERS


def words(name: Hashable) -> list[str]:
    """`budgetUSD`, `budget_usd` and `Budget USD (net)` all have the words budget and usd."""
    spaced = re.sub(r"\(.*\)|\[.*\]|(?<=[a-z])(?=[A-Z\d])", " ", str(name))
    return re.findall(r"[^\W_]+", spaced.casefold())


def mentioned(name: Hashable) -> str | None:
    """Budget or supply, if that is a word of `name`."""
    return next((_AMOUNTS[word] for word in words(name) if word in _AMOUNTS), None)


def amount(name: Hashable) -> str | None:
    """Budget or supply, if `name` says no more: `Budget in EUR` does, `Budget hotel` does not."""
    rest = (word for word in words(name) if word not in _AMOUNTS and word not in _ROLE_OF)
    return mentioned(name) if all(map(_QUALIFIERS.fullmatch, rest)) else None


def is_row_numbers(name: Hashable) -> bool:
    """Whether `name` is what pandas, R or a person puts above the numbers of the rows."""
    return bool(_ROW_NUMBERS.fullmatch(str(name)))


def is_label(name: Hashable) -> bool:
    """Whether `name` heads labels, and so is no good even if the labels are numbers."""
    parts = words(name)
    if role(name) == "buyer":  # a bare "student" could be a kind of ticket
        return len(parts) > 1 or stem(name) in {"buyer", "user", "customer", "agent", "bidder"}
    return parts[-1:] == ["id"] or parts == ["name"]


def has_side_table(tops: Sequence[Hashable]) -> bool:
    """Whether budgets or supply have labels of their own, in a table beside the valuations."""
    plain = [re.sub(r"^unnamed: \d+$|\.1$", "", str(top).casefold()) for top in tops]
    last = max((k for k, top in enumerate(tops) if amount(top)), default=0)
    return any(
        top and not amount(top) and (not plain[k - 1] or (role(top) and top in plain[:k]))
        for k, top in enumerate(plain[:last])
        if k > 2
    )


def is_remarks(name: str) -> bool:
    """Whether `name` heads a column of free text."""
    return stem(name) in {"remark", "note", "comment", "description"}


def named_roles(names: Sequence[Hashable]) -> dict[str, int]:
    """The column that the names give to each role, where they leave no doubt."""
    found, roles = {}, list(map(role, names))
    for wanted in ROLES:
        stems = {k: stem(names[k]) for k, each in enumerate(roles) if each == wanted}
        columns = [k for k in stems if stems[k] == wanted] or list(stems)
        # A user id beside a user name is one thing twice; two ratings are not.
        if len(columns) == 1 or (wanted != "value" and len({stems[k] for k in columns}) == 1):
            found[wanted] = columns[0]
    return found


def find_column(names: Sequence[Hashable], wanted: Hashable) -> int | None:
    """The column with this name, in any case."""
    if wanted in names:
        return names.index(wanted)
    folded = [label_key(str(name)).strip().casefold() for name in names]
    key = label_key(str(wanted)).strip().casefold()
    return folded.index(key) if key in folded else None


def choose_columns(source: str, names: Sequence[Hashable], wanted: Sequence[Hashable]) -> list[int]:
    """Turn the columns option, which holds names or positions from 1, into indices."""
    chosen = []
    for each in wanted:
        column = find_column(names, each) if isinstance(each, str) else None
        if column is None and str(each).isdecimal() and 1 <= int(str(each)) <= len(names):
            column = int(str(each)) - 1
        if column is None:
            raise ValueError(f"{source} has no column {each!r}; it starts with {listing(names)}")
        chosen.append(column)
    if len(set(chosen)) < len(chosen):
        raise ValueError(f"columns must be three different columns, but they are {listing(wanted)}")
    return chosen


def listing(items: Sequence[object], most: int = 6) -> str:
    """The first few items, for a message."""
    shown = ", ".join(quoted(item) for item in items[:most])
    return shown + (f" and {len(items) - most:,} more" if len(items) > most else "")


def quoted(item: object) -> str:
    """One item, short enough for a message."""
    if isinstance(item, str):
        return repr(item if len(item) <= 60 else f"{item[:57]}...")
    return str(item)
