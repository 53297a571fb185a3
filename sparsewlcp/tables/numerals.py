"""Numbers as people write them: with either decimal mark, grouped, with a unit, or in words."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sparsewlcp.arrays import Vector
from sparsewlcp.tables.diagnostics import Choice, ParseLog, Refusal, listing, quoted

CURRENCIES = "usd|eur|gbp|chf|jpy|cny|inr|cad|aud|nzd|sek|nok|dkk|pln|czk|brl|mxn|krw|zar"
MOST_WORDS = 8  # a column with more different words holds no answers to a question
_NUMERALS = {
    mark: re.compile(
        rf"(?P<sign>[-+−]?)(?={re.escape(mark)}?\d)"
        rf"(?P<whole>\d*|[1-9]\d{{0,2}}(?P<group>[{other} \xa0\u2009\u202f'’])"
        r"(?:\d{2,3}(?P=group))*\d{3})"
        rf"(?:{re.escape(mark)}(?P<fraction>\d*))?(?P<exponent>[eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_UNIT = re.compile(rf"\s*([A-Z]{{0,2}}[$¢-¥฿₠-₿]|%$|{CURRENCIES.upper()}|kr\.?$|zł|Kč)\s*")
_ELSEWHERE = {"budgets_from": ...}, {"supply_from": ...}  # those may have a unit of their own
_START = re.compile(rf"[-+−]?(?:{_UNIT.pattern})?[-+−]?[.,]?\d")  # of anything that is a number
_STAND_IN = re.compile(r"[-–—.]+|n/?a|n\.a\.|<na>|nan|null|none", re.IGNORECASE)
_FAULT = re.compile(r"|\?+|[-+]?(nan|inf|infinity)|#.*[!?]|#n/a|=.*", re.IGNORECASE | re.DOTALL)


def split_unit(text: str) -> tuple[str, str]:
    """`-$5` is `-5` in `$`."""
    if (found := _UNIT.search(text)) and (found.start() <= 1 or found.end() == len(text)):
        return text[: found.start()] + text[found.end() :], found[1]
    return text, ""


def parse(text: str, mark: str) -> float:
    """The number that `text` spells with this decimal mark; NaN if none."""
    if not (numeral := _NUMERALS[mark].fullmatch(text)):
        return math.nan
    sign, whole, group, fraction, exponent = numeral.groups("")
    return float(f"{sign.replace('−', '-')}{whole.replace(group, '')}.{fraction}{exponent}")


def is_number(text: str) -> bool:
    """Whether `text` is meant as a number, under either mark."""
    return text.replace(".", "", 1).isdecimal() or not math.isnan(size(text))


def size(text: str) -> float:
    bare = split_unit(text)[0] if _START.match(text) else ""
    return math.nan if not bare else parse(bare, "." if _NUMERALS["."].fullmatch(bare) else ",")


def is_word(text: str) -> bool:
    """Whether `text` is neither a number nor a stand-in for one, such as n/a or #DIV/0!."""
    return not (is_number(text) or _FAULT.fullmatch(text) or _STAND_IN.fullmatch(text))


def evident_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark under which more of `texts` are numbers, if there is one."""
    point, comma = (numeral.fullmatch for numeral in _NUMERALS.values())
    lead = sum(bool(point(text)) - bool(comma(text)) for text in texts)
    return "." if lead > 0 else "," if lead < 0 else None


def to_numbers(cells: NDArray[Any], place: Callable[[int], str], log: ParseLog) -> Vector:
    """The cells as floats, with NaN for those that are empty. Each spelling is converted once."""
    import pandas as pd

    def refusal(k: int, problem: str, *choices: Choice) -> Refusal:
        at = place(int(np.argmax(codes == k)))
        return log.refusal(f"{quoted(distinct[k])} {problem}", *choices, at=at, remedy="correct it")

    if cells.dtype != object and not np.isinf(cells).any():
        return cells
    try:
        codes, distinct = pd.factorize(cells)
    except TypeError:  # a list, say, which is refused below as its text
        codes, distinct = pd.factorize(np.array(list(map(str, cells)), object))
    words, values = log.reading.words, np.full(len(distinct) + 1, np.nan)
    texts, units, stand_ins, endless = {}, {}, [], words.get("inf")
    for k, cell in enumerate(distinct.tolist()):
        if isinstance(cell, float | bool):
            values[k], units[k] = cell, ""
        elif (text := str(cell).strip()).casefold() in words and not is_number(text):
            values[k] = words[text.casefold()]
        elif _STAND_IN.fullmatch(text):
            stand_ins += [text] * (text != "NA")
        elif text:
            texts[k], units[k] = split_unit(text)
    evident = log.reading.decimal or evident_mark(texts.values())
    evident = evident or ("." if {"$", "£"} & {*units.values()} else None)
    values[list(texts)] = [parse(text, evident or ".") for text in texts.values()]
    if bad := [k for k in units if not (math.isfinite(values[k]) or values[k] == endless)]:
        if math.isfinite(size(texts.get(bad[0], ""))):
            raise refusal(bad[0], f"does not have the decimal mark {evident or '.'!r} of the rest")
        unknown = [texts[k] for k in bad[:MOST_WORDS] if is_word(texts.get(k, ""))]
        raise refusal(bad[0], "is not a finite number", *worth_of(unknown))
    if not evident and (twofold := _ambiguous(texts, log.delimiter)):
        raise refusal(twofold[0], "is ambiguous", {"decimal": "."}, {"decimal": ","})
    used = {unit: k for k, unit in reversed(units.items()) if values[k]}  # 0 is 0 in any unit
    if len(used) > 1:
        first, other, *_ = sorted(used.values())
        raise refusal(other, f"is not in the unit of {quoted(distinct[first])}", *_ELSEWHERE)
    if stand_ins:
        log.assume(f"{listing(stand_ins)} is read as empty", *worth_of(stand_ins, 0))
    log.notes += ["decimal comma"] * (evident == ",") + [f"in {unit}" for unit in used if unit]
    return values[codes]


def worth_of(words: Sequence[str], worth: Any = ...) -> list[Choice]:
    return [{"words": dict.fromkeys(words, worth)}] if words else []


def _ambiguous(texts: dict[int, str], delimiter: str) -> list[int]:
    """Where no mark is evident: the texts, like 1,234, whose mark may group thousands."""
    twofold = [k for k, text in texts.items() if abs(parse(text, ".") - parse(text, ",")) > 0]
    # Whoever writes 1.200 beside a bare 950 is not padding to three decimals.
    grouped = any(texts[k][-1] == "0" for k in twofold) and any(map(str.isdecimal, texts.values()))
    point_is_ambiguous = delimiter == ";" or (grouped and delimiter not in (",", ""))
    return [k for k in twofold if point_is_ambiguous or "," in texts[k]]
