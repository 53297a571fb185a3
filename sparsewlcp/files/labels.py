"""Words for people to read. Their own labels stay plain text, wherever they are shown."""

import re

# Control characters, line separators, overrides of the writing direction, and lone surrogates.
INVISIBLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
# Apostrophes before a formula get one more too, so that the escape can be undone.
FORMULA = re.compile(r"'*[\s\x00-\x1f]*[=+\-@].", re.DOTALL)
NUMBER = re.compile(r"[+-]([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
# In much of the world a spreadsheet splits a .csv file at semicolons.
NEEDS_QUOTES = re.compile(r'[,;"\x00-\x1f]|^\s|\s$')


def visible(text: str) -> str:
    r"""Spell out the characters that would steer a terminal, as in \x1b."""
    return INVISIBLE.sub(lambda match: ascii(match[0])[1:-1], text)


def shortened(label: object, width: int) -> str:
    """A visible label of at most `width` characters."""
    text = visible(str(label))
    return text if len(text) <= width else text[: width - 3] + "..."


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def csv_cell(label: object) -> str:
    """A label as a CSV field that a spreadsheet does not evaluate."""
    text = str(label)
    if FORMULA.match(text) and not NUMBER.fullmatch(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if NEEDS_QUOTES.search(text) else text
