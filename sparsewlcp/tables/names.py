"""What the name of a row or a column says that it holds."""

import re
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from sparsewlcp.tables.labels import as_text, label_key
from sparsewlcp.tables.numerals import CURRENCIES

ROLES = ("buyer", "good", "value")
OWNERS = {"budget": "buyer", "supply": "good"}
# For each role, the words that are sure; and after the bar, those that could also name a good.
_WORDS = {
    "buyer": "buyer user customer agent bidder advertiser käufer kunde acheteur comprador cliente "
    "| person consumer client shopper player participant student household member respondent "
    "reviewer voter employee team campaign owner who",
    "good": "good item product resource article commodity sku gut produkt artikel produit bien "
    "producto | movie film book song course slot keyword project paper task game what",
    "value": "value valuation rating utility utilities score bid preference wtp val wert bewertung "
    "valeur valor | amount price point star",
    "budget": "budget | income weight wealth endowment entitlement allowance",
    "supply": "supply supplies | capacity capacities stock quantity qty seat copies inventory",
    "label": "id name label rowlabel email emailaddress | address phone zip age year disagreement",
    "time": "timestamp datetime | time date",
    "total": "total grandtotal subtotal sum summe gesamt | all overall mean average avg std",
    "remark": "| remark note comment description",
}
_QUALIFIER = re.compile(
    r"in|of|per|total|max|available|initial|amount|(dai|week|month|year)ly|annual|day|week|month|"
    r"year|\d{4}|campaign|lifetime|account|s|units?|qty|quantity|pcs|pieces|kg|k|tons|tonnes|"
    rf"litres|liters|hours|euros?|dollars?|{CURRENCIES}"
)
_TOTAL = re.compile(r"\b((sub)?totals?|sum|summe|gesamt(ergebnis)?)\b")
_TAGS = "id", "name", "no", "nr", "number", "code"
_TAG = re.compile(f"({'|'.join(_TAGS)})$")
_TAGGED = re.compile(r"(\w+?)(?: ?\d+| \w)")
_ROW_NUMBERS = re.compile(r"|#|index|idx|obs|no\.?|nr\.?|s/n|level_0|row|\.\.\.1", re.IGNORECASE)


class Meaning(NamedTuple):
    role: str = ""
    sure: bool = False


_MEANINGS = {
    word + plural: Meaning(role, tier == 0)
    for role, tiers in _WORDS.items()
    for tier, words in enumerate(tiers.split("|"))
    for word in words.split()
    for plural in ("", "s")
}


def words(name: Hashable) -> list[str]:
    """`budgetUSD`, `budget_usd` and `Budget USD (net)` all have the words budget and usd."""
    if isinstance(name, tuple):  # pandas pads a margin: ("All", "")
        name = next((part for part in name[::-1] if part != ""), "")
    spaced = re.sub(r"\(.*\)|\.1$|(?<=[a-z])(?=[A-Z\d])", " ", label_key(as_text(name)))
    return re.findall(r"[^\W_]+", spaced.casefold())


def is_called(name: Hashable, kind: str) -> bool:
    """`Max total` and `max_totals` are both called max_total."""
    return "_".join(words(name)).removesuffix("s") == kind


def meaning(name: Hashable) -> Meaning:
    if _ROW_NUMBERS.fullmatch(str(name)):
        return Meaning("row number", True)
    parts = words(name) or [""]
    if known := _MEANINGS.get(joined := "".join(parts)):
        return known
    if (tagged := _MEANINGS.get(_TAG.sub("", joined))) and tagged.role in ROLES:  # as in userId
        return Meaning("label" if tagged.role == "value" else tagged.role, True)
    if _TOTAL.search(" ".join(parts)) and not {"budget", "supply"} & {*parts}:
        return Meaning("total", False)
    if parts[-1] in ("time", "date"):
        return Meaning("time", False)
    if parts[-1] in (*_TAGS, "email", "mail"):
        return Meaning("label", parts[-1] not in _TAGS[2:])
    # "Weekly budget" and "user rating" say no more than one word does; "Budget hotel" says more.
    rest = [_MEANINGS.get(word, Meaning()) for word in parts if not _QUALIFIER.fullmatch(word)]
    others = [each for each in rest if each.role not in ROLES]
    found = others or [each for each in rest if each.role == "value"]
    alone = len({each.role for each in found}) == 1 and found[0].role in ("value", *OWNERS)
    return max(found) if alone else Meaning()


def mentioned(name: Hashable) -> str | None:
    """Budget or supply, if `name` could mean that."""
    if (role := meaning(name).role) in OWNERS:
        return role
    hint = re.search(r"\b(?:(budget|money$|cash$|funds$)|suppl(y|ies))s?\b", " ".join(words(name)))
    return hint and ("budget" if hint[1] else "supply")


def is_statistic(name: Hashable) -> bool:
    """Whether a word of `name` speaks of a number, as in `Reserve price` and `Max enrolment`."""
    roles = {_MEANINGS.get(word, Meaning()).role for word in words(name)}
    limit = re.match(r"[Mm](ax|in)\.?[ _][a-z]", str(name))  # and not Max Weber
    return bool(limit or roles & {"value", "total", *OWNERS})


def side(name: Hashable) -> int:
    """2 for a sure word for goods and 1 for a likely one; likewise below 0 for buyers."""
    role, sure = meaning(name)
    return {"good": 1, "buyer": -1}.get(role, 0) * (1 + sure)


def _side_of_stem(stem: str) -> int:
    """A likely side, where all the words that begin so agree: `U` is a user, and `A` either."""
    sides = {side(word) > 0 for word in _MEANINGS if word.startswith(stem) and side(word)}
    return (True in sides) - (False in sides)


def side_of_labels(labels: Sequence[Hashable]) -> int:
    """The side that most of the first labels name, as `Agent 1`, `item_B` and e-mail do."""
    tagged = (_TAGGED.fullmatch(" ".join(words(label))) for label in labels[:20])
    sides = sorted(side(each[1]) or _side_of_stem(each[1]) if each else 0 for each in tagged)
    mail = re.fullmatch(r"\S+@\S+\.\w+", str(labels[0]))
    return -2 if mail else min(sides[len(sides) // 2], sides[~(len(sides) // 2)], key=abs)
