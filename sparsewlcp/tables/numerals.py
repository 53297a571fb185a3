"""Numbers as people write them: with a decimal point or comma, and grouped thousands."""

import math
import re
from collections.abc import Sequence

MARK_NAMES = {".": "decimal point", ",": "decimal comma"}

_NUMERALS = {
    mark: re.compile(
        rf"(?P<sign>[-+−]?)(?={re.escape(mark)}?\d)"
        rf"(?P<whole>\d*|[1-9]\d{{0,2}}(?P<group>[{other} \xa0\u2009\u202f'’])"
        r"(?:\d{2,3}(?P=group))*\d{3})"
        rf"(?:{re.escape(mark)}(?P<fraction>\d*))?(?P<exponent>[eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_NO_VALUE = re.compile(r"|[-–—?.]+|n/?a|[-+]?(nan|inf|infinity)|null|none|#.*[!?]|#n/a", re.I)


def parse(text: str, mark: str) -> float:
    """The number that `text` spells with this decimal mark; NaN if none, or not finite."""
    if not (numeral := _NUMERALS[mark].fullmatch(text)):
        return math.nan
    sign, whole, group, fraction, exponent = numeral.groups("")
    value = float(f"{sign.replace('−', '-')}{whole.replace(group, '')}.{fraction}{exponent}")
    return value if math.isfinite(value) else math.nan


def is_number(text: str) -> bool:
    """Whether `text` is meant as a number, under either mark and even with a unit sign."""
    bare = text.strip("$€£¥% \xa0")
    return any(numeral.fullmatch(bare) for numeral in _NUMERALS.values())


def is_word(text: str) -> bool:
    """Whether `text` is neither a number nor a stand-in for one, such as n/a."""
    return not is_number(text) and not _NO_VALUE.fullmatch(text)


def evident_mark(texts: Sequence[str]) -> str | None:
    """The decimal mark under which more of `texts` are numbers, if there is one."""
    lead = sum(
        bool(_NUMERALS["."].fullmatch(text)) - bool(_NUMERALS[","].fullmatch(text))
        for text in texts
    )
    return "." if lead > 0 else "," if lead < 0 else None


def first_ambiguous(texts: Sequence[str], delimiter: str) -> int | None:
    """Where no mark is evident: the first text, like 1,234, whose mark may group thousands."""
    twofold = [k for k, text in enumerate(texts) if abs(parse(text, ".") - parse(text, ",")) > 0]
    # Whoever writes 1.200 beside a bare 950 is not padding to three decimals.
    grouped = any(texts[k].endswith("0") for k in twofold) and any(map(str.isdecimal, texts))
    point_in_doubt = delimiter == ";" or (grouped and delimiter != ",")
    return next((k for k in twofold if point_in_doubt or "," in texts[k]), None)


def counts_rows(cells: Sequence[object]) -> bool:
    """Whether several cells count up from 0 or 1."""
    texts = list(map(str, cells))
    return len(texts) > 1 and any(texts == list(map(str, range(k, k + len(texts)))) for k in (0, 1))
